// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/burst/search.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "sync/loops.h"

namespace ftnlsd {
namespace {

// These are in symbols. Windows overlap by one, or both might miss a peak on their border.
constexpr int64_t kLead = PreambleSearch::kGuardSymbols + 1;
// A window also sees the main path behind the earliest echo.
constexpr int64_t kTrail = PreambleSearch::kGuardSymbols + 8;
// The shortest burst lasts 257 symbols longer than its preamble, which covers a hop and the trail.
// Four hops fill the block of the shortest preamble.
constexpr int64_t kHop = 212;

// The silence between two bursts has two whole cells, and a preamble has four or more.
constexpr int64_t kPowerSymbols = 16, kCellsBefore = 2, kCellsAfter = 4;
// At 2 samples a symbol, this is 3.5 standard deviations of the ratio in white noise.
constexpr float kPowerRise = 1.7f;

// The earliest from the window's sample `first` on, or a stronger one close behind that.
std::optional<Candidate> first_match(const PreambleSearch& search, Samples window, double first,
                                     const std::vector<double>& centres) {
    std::vector<Candidate> matches;
    std::vector<Complex> mixed;
    for (const double centre : centres) {
        if (centre != 0) mixed.resize(window.count), mix_down(window, centre, mixed.data());
        for (const PreambleMatch& match : search.find(centre != 0 ? samples_of(mixed) : window)) {
            if (match.start >= first) matches.push_back({match, 0, centre});
        }
    }
    if (matches.empty()) return {};
    std::stable_sort(matches.begin(), matches.end(),
                     [](const Candidate& a, const Candidate& b) { return a.start < b.start; });
    Candidate best = matches[0];
    for (const Candidate& each : matches) {
        const bool is_near = each.start - best.start <= double(kEchoSpread * search.sps());
        if (is_near && each.correlation > best.correlation) best = each;
    }
    return best;
}

}  // namespace

BurstSearch::BurstSearch(Kernel of_blocks, Kernel of_hops)
    : of_blocks_(std::move(of_blocks)),
      of_hops_(std::move(of_hops)),
      sps_(of_blocks_->sps()),
      hop_(kHop * sps_),
      reach_((of_blocks_->preamble_symbols() + kTrail) * sps_),
      period_(((of_blocks_->block_symbols() - kLead) * sps_ - reach_) / hop_ * hop_) {
    if (period_ <= 0 || (of_hops_->block_symbols() - kLead) * sps_ < hop_ + reach_) {
        throw std::invalid_argument("a window of the search must hold a hop");
    }
}

// `block` begins kLookBack symbols before its first hop, and `hop` so many samples after that one.
bool BurstSearch::power_rises(Samples block, int64_t hop) const {
    constexpr int64_t kBorders = kHop / kPowerSymbols + 4;  // from 2 cells before the hop
    float sums[kCellsBefore + kBorders + kCellsAfter] = {};
    const size_t cell = kPowerSymbols * sps_;
    size_t at = hop + kLookBack * sps_ - (kCellsBefore + 2) * cell;
    for (size_t i = 0; i < std::size(sums) && at + cell <= block.count; ++i, at += cell) {
        sums[i] = sum_of_powers(block.data + at, cell);
    }
    for (const float* border = sums + kCellsBefore; border + kCellsAfter <= std::end(sums);
         ++border) {
        const float before = std::accumulate(border - kCellsBefore, border, 0.0f) / kCellsBefore;
        const float after = std::accumulate(border, border + kCellsAfter, 0.0f) / kCellsAfter;
        if (after > kPowerRise * before) return true;
    }
    return false;
}

SearchResult BurstSearch::next(const Stream& stream, int64_t place, int64_t until,
                               const Tuning& tuning) const {
    std::vector<Complex> room;
    while (sample_number(double(place)) < std::min(until, stream.end())) {
        const int64_t first = place - (place % period_ + period_) % period_;
        const int64_t margin = kLookBack * sps_;
        const Samples block = stream.view(first - margin, first + period_ + reach_, room);
        // These count from the block's first sample.
        const int64_t own_hop = (place - first) / hop_ * hop_;
        bool is_short = false;
        for (int64_t hop = 0; hop < period_ && !is_short; hop += hop_) {
            const int64_t needed = first + std::max(hop, own_hop) + hop_ + reach_;
            if (needed > stream.end() && !stream.has_ended) return {double(place), {}};
            is_short = power_rises(block, hop);
        }
        const int64_t begin = (is_short ? own_hop : 0) - kLead * sps_;
        const int64_t end = is_short ? own_hop + hop_ : period_;
        const int64_t stop = std::min(int64_t(block.count) - margin, end + reach_);
        const Samples window{block.data + margin + begin, size_t(stop - begin)};
        const int64_t origin = first + begin;
        auto found = first_match(is_short ? *of_hops_ : *of_blocks_, window,
                                 double(place - sps_ - origin), tuning.centres(double(first)));
        if (found && found->start < double(end - begin)) {
            found->origin = origin + int64_t(found->start) - margin;
            found->start -= double(found->origin - origin);
            return {found->place(), found};
        }
        place = first + end;
    }
    return {double(place), {}};
}

}  // namespace ftnlsd
