// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/pilot_turbo.h"

#include <algorithm>
#include <stdexcept>

namespace ftnlsd {
namespace {

// So many LLRs give a row's certainty to a few percent, and its change far better.
constexpr size_t kWatchedBits = 2048;
// A frame has stalled after so many passes that did not raise its best certainty by this share.
constexpr size_t kIdlePasses = 3;
constexpr float kLeastGain = 0.02f;
// A frame 1 dB below its threshold settles under this certainty within three passes. One that will
// be solved passes through here with larger gains than these, the one in all and the other as a
// share.
constexpr float kStarvedCertainty = 0.06f, kStarvedGain = 0.012f, kStarvedShare = 0.25f;

// In 8 bits the decoder trusts no input further, and a clipped sample may be wrong by far more.
constexpr float kTrustedLlr = 7;

// From 0 to 1; about the mean square of the soft bits. Pilots must be 0.
float certainty_of(const float* llrs, size_t count) {
    size_t step = count / kWatchedBits | 1;
    if (step % 3 == 0) step += 2;  // so that it meets every bit of a level
    float sum = 0;
    for (size_t i = 0; i < count; i += step) sum += llrs[i] * llrs[i] / (llrs[i] * llrs[i] + 4);
    return sum * float(step) / float(count);
}

}  // namespace

Ending run_between_pilots(TurboFrame& frame, EpRow& equaliser, const RowPilots& pilots, size_t bits,
                          size_t rounds, size_t most_passes, Patience patience, float* llr,
                          float* feedback, uint8_t* decisions) {
    for (const size_t start : pilots.starts) {
        if (start > bits || pilots.llrs.size() > bits - start) {
            throw std::invalid_argument("a pilot lies beyond its row");
        }
    }
    std::fill_n(feedback, bits, 0.0f);
    const auto put_in_pilots = [&] {
        for (const size_t start : pilots.starts) {
            std::copy(pilots.llrs.begin(), pilots.llrs.end(), feedback + start);
        }
    };
    float best = 0;
    for (size_t idle = 0;;) {
        put_in_pilots();
        equaliser.extrinsic(feedback, rounds, llr);
        if (frame.decode(llr, frame.passes() + 1 >= most_passes, decisions, feedback)) {
            if (!frame.is_codeword()) return Ending::kUnsolved;
            std::transform(llr, llr + bits, feedback, feedback, [](float own, float others) {
                return std::clamp(own, -kTrustedLlr, kTrustedLlr) + others;
            });
            put_in_pilots();
            return Ending::kSolved;
        }
        frame.feed_back(feedback);
        if (patience == Patience::kAllPasses || frame.is_codeword()) continue;
        for (const size_t start : pilots.starts) {
            std::fill_n(feedback + start, pilots.llrs.size(), 0.0f);
        }
        const float certainty = certainty_of(feedback, bits), gain = certainty - best;
        const bool is_slow = gain <= std::min(kStarvedGain, kStarvedShare * best);
        if (frame.passes() > 1 && certainty < kStarvedCertainty && is_slow) return Ending::kGivenUp;
        idle = gain > kLeastGain * best ? 0 : idle + 1;
        if (idle == kIdlePasses && patience == Patience::kWhileGaining) return Ending::kGivenUp;
        best = std::max(best, certainty);
    }
}

}  // namespace ftnlsd
