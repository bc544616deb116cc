// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/dsp/filter.h"

#include <algorithm>
#include <stdexcept>

#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/filter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

constexpr size_t kSums = 8;
constexpr size_t kStrip = kSums * kLanes;

// Unaligned loads limit a FIR filter. Taps that are kApart, and so one vector apart, meet the same
// loads in neighbouring sums, so kShared of them are applied together.
template <size_t kShared, size_t kApart>
HWY_INLINE void add_taps(const float* in, const float* taps, Floats (&sums)[kSums]) {
#pragma GCC unroll 16
    for (size_t load = 0; load < kSums + kShared - 1; ++load) {
        const Floats samples = hn::LoadU(df, in + load * kLanes);
#pragma GCC unroll 4
        for (size_t tap = 0; tap < kShared; ++tap) {
            if (load < tap || load - tap >= kSums) continue;
            const Floats weight = hn::Set(df, taps[tap * kApart]);
            sums[load - tap] = hn::MulAdd(samples, weight, sums[load - tap]);
        }
    }
}

template <size_t kSpacing>
HWY_NOINLINE void correlate_strip(const float* in, const float* taps, size_t count, float* out) {
    // A vector of one lane is shorter than the taps' spacing, so there each tap goes alone.
    constexpr size_t kApart = kLanes / kSpacing;
    Floats sums[kSums];
    for (Floats& sum : sums) sum = hn::Zero(df);
    for (size_t phase = 0; phase < (kApart ? kApart : count); ++phase) {
        size_t k = phase;
        for (; kApart && k + 2 * kApart < count; k += 3 * kApart) {
            add_taps<3, kApart>(in + k * kSpacing, taps + k, sums);
        }
        if (kApart && k + kApart < count) {
            add_taps<2, kApart>(in + k * kSpacing, taps + k, sums);
        } else if (k < count) {
            add_taps<1, kApart>(in + k * kSpacing, taps + k, sums);
        }
    }
    for (size_t i = 0; i < kSums; ++i) hn::StoreU(sums[i], df, out + i * kLanes);
}

void correlate_rows(const Rows& in, const float* taps, size_t num_taps, size_t spacing,
                    float* out) {
    const size_t outputs = in.length - (num_taps - 1) * spacing;
    const size_t padded = whole_vectors(kStrip + num_taps * spacing);
    thread_local Scratch<float> scratch;
    float* last_in = scratch.reserve(padded + kStrip);
    float* last_out = last_in + padded;
    const auto strip = spacing == 1 ? correlate_strip<1> : correlate_strip<2>;
    for (size_t row = 0; row < in.count; ++row, out += outputs) {
        for (size_t i = 0; i < outputs; i += kStrip) {
            const bool whole = i + kStrip <= outputs;
            if (!whole) copy_padded(in[row] + i, in.length - i, last_in, padded);
            strip(whole ? in[row] + i : last_in, taps, num_taps, whole ? out + i : last_out);
            if (!whole) std::copy_n(last_out, outputs - i, out + i);
        }
    }
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ftnlsd {

HWY_EXPORT(correlate_rows);

void correlate(const Rows& in, const float* taps, size_t num_taps, size_t spacing, float* out) {
    if (spacing != 1 && spacing != 2) throw std::invalid_argument("the spacing must be 1 or 2");
    if (num_taps == 0 || (num_taps - 1) * spacing >= in.length) {
        throw std::invalid_argument("a filter needs from one tap to as many as a row has samples");
    }
    HWY_DYNAMIC_DISPATCH(correlate_rows)(in, taps, num_taps, spacing, out);
}

}  // namespace ftnlsd
#endif
