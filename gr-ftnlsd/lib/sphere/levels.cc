// SPDX-License-Identifier: GPL-3.0-or-later
// Takes blocks with many levels through the stages of list decoding, a batch at a time.
#include "sphere/levels.h"

#include <algorithm>

#include "sphere/depth_first.h"
#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sphere/levels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>

#include "simd/lanes-inl.h"
#include "sphere/block_lanes-inl.h"
#include "sphere/paths-inl.h"
#include "sphere/interference-inl.h"
#include "sphere/passes-inl.h"
#include "sphere/level_batch-inl.h"
#include "sphere/level_search-inl.h"
#include "sphere/list_llr-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

uint32_t rank_in(const Lattice& lattice, const LevelPaths& list, size_t i, size_t symbol) {
    return list.word(lattice.word_of(symbol))[i] >> lattice.shift_of(symbol) &
           (lattice.levels() - 1);
}

void search_levels_depth_first(const Lattice& lattice, const LevelBatch& batch,
                               const Search& search, const SphereRadius* radii,
                               const LevelPaths* lists, Counters& counters) {
    for (size_t lane = 0; lane < batch.count; ++lane) {
        float target[kMaxColumns], pull[kMaxColumns * kMaxLevelBits];
        for (size_t k = 0; k < lattice.columns; ++k) target[k] = batch.target.at(k, lane);
        for (size_t bit = 0; batch.has_priors() && bit < lattice.columns * lattice.bits; ++bit) {
            pull[bit] = batch.pull(bit, lane);
        }
        const auto points = depth_first_levels(lattice, target, batch.has_priors() ? pull : nullptr,
                                               batch.curvature, search, radii[lane], counters);
        for (size_t i = 0; i < points.size(); ++i) {
            lists[lane].metric[i] = points[i].first;
            for (size_t w = 0; w < lattice.words(); ++w)
                lists[lane].word(w)[i] = points[i].second[w];
        }
    }
}

// As labels, each word of a list is a list of binary paths.
class LevelLlr {
public:
    LevelLlr(const Lattice& lattice, const Search& search, float noise_var, const Outputs& out)
        : lattice_(lattice),
          size_(search.list_size),
          out_(out),
          labels_(scratch_.reserve(whole_vectors(size_))) {
        const size_t bits = lattice.bits;
        for (size_t k = out.llr_first; k < out.llr_first + out.llr_count;) {
            const size_t count =
                std::min((32 - lattice.shift_of(k)) / bits, out.llr_first + out.llr_count - k);
            parts_.push_back(
                {k, ListLlr(size_, noise_var, lattice.shift_of(k), count * bits, out.formula)});
            k += count;
        }
    }

    void write(LevelBatch& batch, const LevelPaths* lists, float* llr) {
        const size_t bits = lattice_.bits, row = whole_vectors(lattice_.columns * bits);
        for (size_t k = 0; k < lattice_.columns; ++k) {
            for (size_t lane = 0; lane < batch.count; ++lane) {
                best_.values[k * kLanes + lane] = rank_in(lattice_, lists[lane], 0, k);
            }
        }
        const float* rivals = batch.rival_costs(best_);
        for (size_t lane = 0; lane < batch.count; ++lane) {
            float backwards[kMaxColumns * kMaxLevelBits];
            for (auto& [first, part] : parts_) {
                label(lists[lane].word(lattice_.word_of(first)), first);
                part.write({lists[lane].metric, labels_, nullptr},
                           rivals + lane * row + first * bits - lattice_.shift_of(first),
                           backwards + (first - out_.llr_first) * bits);
            }
            for (size_t k = 0; k < out_.llr_count * bits; k += bits) {
                llr = std::reverse_copy(backwards + k, backwards + k + bits, llr);
            }
        }
    }

private:
    // Turns the ranks in one word of a list into labels, for the symbols from `first` that are
    // wanted.
    HWY_INLINE void label(const uint32_t* word, size_t first) {
        const int bits = lattice_.bits, start = lattice_.shift_of(first);
        const int end =
            std::min<int>(33 - bits, start + (out_.llr_first + out_.llr_count - first) * bits);
        const auto mask = hn::Set(di, lattice_.levels() - 1);
        for (size_t i = 0; i < size_; i += kLanes) {
            const auto ranks = hn::BitCast(di, hn::LoadU(du, word + i));
            Words labels = hn::Zero(du);
            for (int shift = start; shift < end; shift += bits) {
                const auto found = look_up(lattice_.alphabet.labels,
                                           hn::And(hn::ShiftRightSame(ranks, shift), mask));
                labels = hn::Or(labels, hn::ShiftLeftSame(hn::BitCast(du, found), shift));
            }
            hn::Store(labels, du, labels_ + i);
        }
    }

    const Lattice& lattice_;
    const size_t size_;
    const Outputs& out_;
    Scratch<uint32_t> scratch_;
    uint32_t* labels_;
    std::vector<std::pair<size_t, ListLlr>> parts_;  // and the first symbol of each
    SymbolLanes best_;
};

void decode_level_blocks(const Lattice& lattice, const Observation& seen, const Search& search,
                         const Outputs& out, Counters& counters) {
    LevelBatch batch(lattice, seen);
    LevelSearch breadth_first(lattice, batch, search, counters);
    LevelLlr level_llr(lattice, search, seen.noise_var, out);
    const size_t room = whole_vectors(search.list_size + kSortSlack);
    LevelStore store;
    LevelPaths lists[kLanes] = {store.reserve(room * kLanes, lattice.words())};
    for (size_t lane = 1; lane < kLanes; ++lane) lists[lane] = lists[lane - 1] + room;

    for (size_t first = 0; first < seen.samples.count(); first += kLanes) {
        batch.load(first);
        SphereRadius radii[kLanes];
        choose_radii(batch, first, search, radii);
        if (search.method == Method::kBreadthFirst) {
            breadth_first.run(batch.count, radii, lists);
        } else {
            search_levels_depth_first(lattice, batch, search, radii, lists, counters);
        }
        if (out.llr) level_llr.write(batch, lists, out.llr + first * out.llr_count * lattice.bits);
        for (size_t lane = 0; out.ranks && lane < batch.count; ++lane) {
            const size_t at = (first + lane) * search.list_size;
            uint8_t* ranks = out.ranks + at * lattice.columns;
            for (size_t i = 0; i < search.list_size; ++i) {
                for (size_t k = 0; k < lattice.columns; ++k)
                    *ranks++ = rank_in(lattice, lists[lane], i, k);
            }
            std::copy_n(lists[lane].metric, search.list_size, out.metrics + at);
        }
    }
}

void describe_level_blocks(const Lattice& lattice, const Observation& seen, float* features,
                           const RadiusNet* net, float* squared_radius) {
    describe_all<LevelBatch>(lattice, seen, features, net, squared_radius);
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ftnlsd {

HWY_EXPORT(decode_level_blocks);
HWY_EXPORT(describe_level_blocks);

void decode_levels(const Lattice& lattice, const Observation& seen, const Search& search,
                   const Outputs& out, Counters& counters) {
    HWY_DYNAMIC_DISPATCH(decode_level_blocks)(lattice, seen, search, out, counters);
}

void describe_levels(const Lattice& lattice, const Observation& seen, float* features,
                     const RadiusNet* net, float* squared_radius) {
    HWY_DYNAMIC_DISPATCH(describe_level_blocks)(lattice, seen, features, net, squared_radius);
}

}  // namespace ftnlsd
#endif
