// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

#include "ftnlsd/ldpc.h"

namespace ftnlsd {

// Layers are cut into strips of this many checks on every target.
constexpr size_t kStrip = 32;
// LLRs are held as this many times ln P(0)/P(1), so that a sign bit is a decision.
constexpr int kLdpcUnit = 32;
constexpr int16_t kLargestInput = kLargestLdpcLlr * kLdpcUnit;
constexpr int16_t kKnownZero = 100 * kLdpcUnit;

// Posteriors lie in groups, `stride` apart. A group holds `circulant` values, turned as the last
// layer left them, and then its first strip again. Offsets count from the first group.
struct LdpcSchedule {
    // A group that a layer meets again. That edge works on a copy, and its change is added after.
    struct Repeat {
        uint32_t group, before, after;
        uint32_t before_turn, after_turn;  // of the copies, against the group as it ends up
    };
    struct Layer {
        std::vector<uint32_t> reads;   // strips x edges
        std::vector<uint32_t> rests;   // the same between iterations
        std::vector<uint32_t> writes;  // an offset for each edge
        std::vector<Repeat> repeats;
    };

    size_t circulant, strips, stride;
    size_t groups, posteriors, messages;
    size_t decided_bits;
    int16_t largest_message;
    std::vector<Layer> layers;
    std::vector<uint32_t> turns;  // between iterations, a group starts with this bit
    // The input that each posterior hears. Two more follow the real ones: nothing, and a known
    // zero.
    std::vector<int32_t> sources;
    // For each half strip of those, whether they are consecutive, as with no interleaver.
    std::vector<uint8_t> is_run;
    // The posterior that each input hears of; two past the groups stand for a filling 0 and 1.
    std::vector<int32_t> places;
    // An accumulator is no ring: the first lane of the first layer's first edge does not exist.
    std::optional<uint32_t> last_parity_place;
};

}  // namespace ftnlsd
