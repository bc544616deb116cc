// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/interleaving.h"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "ftnlsd/alphabet.h"
#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/interleaving.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd/lanes-inl.h"
#include "simd/compress-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// Copies the items whose keys are from `least` up to `end`, and returns how many they are. `out`
// needs room for all.
size_t select_items(const int32_t* items, const int32_t* keys, size_t count, int32_t least,
                    int32_t end, int32_t* out) {
    size_t i = 0, found = 0;
    for (; i + kLanes <= count; i += kLanes) {
        const auto key = hn::LoadU(di, keys + i);
        const auto is_in =
            hn::AndNot(hn::Lt(key, hn::Set(di, least)), hn::Lt(key, hn::Set(di, end)));
        const Compressor compress(hn::RebindMask(df, is_in));
        const Words chosen = compress(hn::BitCast(du, hn::LoadU(di, items + i)));
        hn::StoreU(hn::BitCast(di, chosen), di, out + found);
        found += compress.count();
    }
    for (; i < count; ++i) {
        if (keys[i] >= least && keys[i] < end) out[found++] = items[i];
    }
    return found;
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ftnlsd {
namespace {

HWY_EXPORT(select_items);

// Of the bits that the code sends, at least up to `end`, and last of lane 0 of group 0.
std::vector<uint16_t> windows_of_bits(const LdpcCode& code, const std::vector<uint64_t>& turns,
                                      size_t windows, size_t end) {
    const size_t size = code.circulant;
    std::vector<uint16_t> of_lane(2 * size), of_bit(code.length() + 1);
    for (uint32_t lane = 0; lane < size; ++lane) {
        of_lane[lane] = of_lane[size + lane] = lane * windows / size;
    }
    std::vector<const uint16_t*> of_group;
    of_group.reserve(turns.size());
    for (const uint64_t turn : turns) of_group.push_back(&of_lane[turn % size]);
    uint16_t* next = of_bit.data();
    for (size_t group = 0; group * size < code.info_bits; ++group) {
        next = std::copy_n(of_group[group], std::min(size, code.info_bits - group * size), next);
    }
    const uint16_t* const* of_layer = &of_group[code.addresses.size()];
    if (end > code.info_bits) {
        code.for_sent_parity([&](size_t layer, size_t lane) { *next++ = of_layer[layer][lane]; });
    }
    of_bit.back() = of_group[0][0];
    return of_bit;
}

template <uint32_t kPlanes>
void write_levels(const int32_t* signs, const int32_t* places, uint32_t levels, uint32_t amplitudes,
                  int32_t* out) {
    for (uint32_t level = 0; level < levels; ++level) {
        *out++ = kPlanes * amplitudes + signs[level];
        const uint32_t place = places[level];
        const bool is_shaped = place < amplitudes;
        const uint32_t first =
            is_shaped ? (kPlanes - 1) * amplitudes + place : levels + place * kPlanes;
        const uint32_t step = is_shaped ? -amplitudes : 1;
        for (uint32_t bit = 0; bit != kPlanes; ++bit) *out++ = first + bit * step;
    }
}

}  // namespace

std::vector<int32_t> sorted_into_windows(const LdpcCode& code, size_t first, size_t end,
                                         const int32_t* shuffled, size_t count, size_t length,
                                         const std::vector<uint64_t>& turns, size_t windows) {
    if (!windows || windows > UINT16_MAX || turns.size() < code.addresses.size() + code.layers ||
        length > count || count > INT32_MAX || first > end || end > code.length()) {
        throw std::invalid_argument("the code, its turns and the windows do not fit together");
    }
    const auto select = HWY_DYNAMIC_DISPATCH(select_items);
    thread_local Scratch<int32_t> scratch;
    int32_t* const kept = scratch.reserve(count + 3 * length + 1);
    int32_t *const keys = kept + count, *const sorted = keys + length;
    if (select(shuffled, shuffled, count, 0, length, kept) != length) {
        throw std::invalid_argument("each item must come once");
    }
    if (windows == 1) return {kept, kept + length};
    std::vector<uint16_t> of_bit = windows_of_bits(code, turns, windows, end);
    const uint16_t of_filler = of_bit.back();
    of_bit.resize(end);
    of_bit.resize(first + length, of_filler);
    const uint16_t* of_item = of_bit.data() + first;
    std::transform(kept, kept + length, keys, [of_item](int32_t item) { return of_item[item]; });
    // A frame has so few windows that a pass of vectors for each beats a counting sort.
    int32_t* next = sorted;
    for (int32_t window = 0; window < int32_t(windows); ++window) {
        next += select(kept, keys, length, window, window + 1, next);
    }
    return {sorted, next};
}

std::vector<int32_t> shaped_order(const std::vector<int32_t>& signs,
                                  const std::vector<int32_t>& places, size_t amplitudes,
                                  size_t planes) {
    const size_t levels = signs.size();
    if (places.size() != levels || amplitudes > levels || planes >= kMaxLevelBits) {
        throw std::invalid_argument("each level needs a sign, and a place of at most 3 bits");
    }
    std::vector<int32_t> order(levels * (planes + 1));
    constexpr std::array kWriters{write_levels<0>, write_levels<1>, write_levels<2>,
                                  write_levels<3>};
    kWriters.at(planes)(signs.data(), places.data(), levels, amplitudes, order.data());
    return order;
}

}  // namespace ftnlsd
#endif
