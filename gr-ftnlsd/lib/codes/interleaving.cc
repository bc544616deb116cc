// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/interleaving.h"

#include <numeric>
#include <stdexcept>

#include "ftnlsd/ldpc.h"

namespace ftnlsd {

BitLayout accumulator_layout(size_t circulant, size_t layers, size_t info_groups, size_t info_bits,
                             size_t sent) {
    if (!circulant || !layers || circulant > kMaxLdpcBits || layers > kMaxLdpcBits / circulant ||
        info_groups > kMaxLdpcBits || info_bits > kMaxLdpcBits || sent > circulant * layers) {
        throw std::invalid_argument("these bits do not fit an LDPC code");
    }
    BitLayout layout{std::vector<int32_t>(info_bits + sent),
                     std::vector<int32_t>(info_bits + sent)};
    for (size_t bit = 0, group = 0, lane = 0; bit < info_bits; ++bit) {
        layout.groups[bit] = group, layout.lanes[bit] = lane;
        if (++lane == circulant) lane = 0, ++group;
    }
    // The i-th that is sent, from 1, is parity bit i * checks / sent - 1; here with no division.
    const size_t checks = circulant * layers, whole = sent ? checks / sent : 0;
    for (size_t i = 0, lane = 0, past = 0, remainder = 0; i < sent; ++i) {
        remainder += checks - whole * sent;
        const bool carries = remainder >= sent;
        remainder -= carries * sent;
        for (past += whole + carries; past > layers; past -= layers) ++lane;
        layout.groups[info_bits + i] = info_groups + past - 1, layout.lanes[info_bits + i] = lane;
    }
    return layout;
}

std::vector<int64_t> sorted_into_windows(const int64_t* shuffled, size_t count, size_t length,
                                         const BitLayout& layout, size_t circulant,
                                         const std::vector<uint64_t>& turns, size_t windows) {
    const size_t laid_out = layout.groups.size();
    if (!circulant || circulant > kMaxLdpcBits || !windows || windows > UINT16_MAX ||
        turns.empty() || length > count || laid_out > length || layout.lanes.size() != laid_out) {
        throw std::invalid_argument("the layout, its turns and the windows do not fit together");
    }
    std::vector<uint16_t> window_of_lane(2 * circulant), window_of_item(length);
    for (size_t lane = 0; lane < circulant; ++lane) {
        window_of_lane[lane] = window_of_lane[circulant + lane] = lane * windows / circulant;
    }
    std::vector<uint32_t> turn_of_group;
    for (const uint64_t turn : turns) turn_of_group.push_back(turn % circulant);
    std::vector<size_t> next(windows + 1, 0);
    for (size_t item = 0; item < length; ++item) {
        const size_t group = item < laid_out ? layout.groups[item] : 0;
        const size_t lane = item < laid_out ? layout.lanes[item] : 0;
        if (group >= turns.size() || lane >= circulant) {
            throw std::invalid_argument("a bit lies beyond the groups or the lanes");
        }
        ++next[1 + (window_of_item[item] = window_of_lane[lane + turn_of_group[group]])];
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    // With no branch, which would be a coin toss.
    std::vector<uint32_t> kept(count + 1);
    size_t found = 0;
    for (size_t i = 0; i < count; ++i) {
        kept[found] = shuffled[i];
        found += uint64_t(shuffled[i]) < length;
    }
    std::vector<int64_t> sorted(length);
    for (size_t i = 0; i < found; ++i) {
        const size_t place = next[window_of_item[kept[i]]]++;
        if (place >= length) throw std::invalid_argument("an item comes twice");
        sorted[place] = kept[i];
    }
    return sorted;
}

}  // namespace ftnlsd
