// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/convolutional.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/code_extrinsic.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd/lanes-inl.h"
#include "codes/code_trellis-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// Replaces each of `count` vectors, a multiple of kLanes, by its largest lane, packed in front.
HWY_INLINE void reduce_each_vector(float* values, size_t count) {
    for (size_t span = 1; span < kLanes; span *= 2, count /= 2) {
        for (size_t i = 0; i < count / 2; ++i) {
            Floats even, odd;
            deinterleave(hn::Load(df, values + 2 * i * kLanes),
                         hn::Load(df, values + (2 * i + 1) * kLanes), even, odd);
            hn::Store(hn::Max(even, odd), df, values + i * kLanes);
        }
    }
}

// Keeps the metrics before each step, split into even and odd states.
void forward_pass(const Labels& labels, const float* llr, size_t steps, float* alphas) {
    PathMetrics paths;
    for (size_t step = 0; step < steps; ++step, alphas += kStates) {
        Floats even[kHalf], odd[kHalf];
        paths.recentre(step);
        paths.split(even, odd);
#pragma GCC unroll 8
        for (size_t v = 0; v < kHalf; ++v) {
            hn::Store(even[v], df, alphas + 2 * v * kLanes);
            hn::Store(odd[v], df, alphas + (2 * v + 1) * kLanes);
            const Floats branch = labels.branch(v, llr + 2 * step);
            paths.of[v] = hn::Max(hn::Add(even[v], branch), hn::Sub(odd[v], branch));
            paths.of[v + kHalf] = hn::Max(hn::Sub(even[v], branch), hn::Add(odd[v], branch));
        }
    }
}

// Steps back, and writes four vectors: the best paths with each coded bit at 0 and at 1.
HWY_INLINE void backward_step(const Labels& labels, const float* llr, const float* alpha,
                              PathMetrics& paths, float* best_paths) {
    const PathMetrics later = paths;
    Floats best[4];
    for (Floats& path : best) path = hn::Set(df, -INFINITY);
#pragma GCC unroll 8
    for (size_t v = 0; v < kHalf; ++v) {
        const Floats branch = labels.branch(v, llr);
        const Floats low = later.of[v], high = later.of[v + kHalf];
        const Floats even0 = hn::Add(low, branch), even1 = hn::Sub(high, branch);
        const Floats odd0 = hn::Sub(low, branch), odd1 = hn::Add(high, branch);
        interleave(hn::Max(even0, even1), hn::Max(odd0, odd1), paths.of[2 * v],
                   paths.of[2 * v + 1]);
        const Floats even = hn::Load(df, alpha + 2 * v * kLanes);
        const Floats odd = hn::Load(df, alpha + (2 * v + 1) * kLanes);
        const Floats labelled = hn::Max(hn::Add(even, even0), hn::Add(odd, odd1));
        const Floats inverted = hn::Max(hn::Add(even, even1), hn::Add(odd, odd0));
        for (size_t output = 0; output < 2; ++output) {
            const auto is_one = hn::Gt(labels.sign[output][v], hn::Zero(df));
            const Floats zero = hn::IfThenElse(is_one, inverted, labelled);
            const Floats one = hn::IfThenElse(is_one, labelled, inverted);
            best[2 * output] = hn::Max(best[2 * output], zero);
            best[2 * output + 1] = hn::Max(best[2 * output + 1], one);
        }
    }
    for (size_t i = 0; i < 4; ++i) hn::Store(best[i], df, best_paths + i * kLanes);
}

void extrinsic_rows(const Rows& frames, float* extrinsic) {
    check_frames(frames);
    constexpr size_t kChunk = 32;  // steps whose lanes are reduced together
    const size_t steps = frames.length / 2, padded = whole_vectors(frames.length);
    thread_local Scratch<float> scratch;
    float* llr = scratch.reserve(padded + steps * kStates);
    float* alphas = llr + padded;
    HWY_ALIGN float best[4 * kChunk * kLanes] = {};
    const Labels labels;
    for (size_t row = 0; row < frames.count; ++row, extrinsic += frames.length) {
        const float scale = normalise(frames[row], frames.length, llr);
        forward_pass(labels, llr, steps, alphas);
        PathMetrics paths;
        for (size_t end = steps; end > 0;) {
            const size_t begin = end > kChunk ? end - kChunk : 0;
            for (size_t step = end; step-- > begin;) {
                paths.recentre(step);
                backward_step(labels, llr + 2 * step, alphas + step * kStates, paths,
                              best + 4 * (step - begin) * kLanes);
            }
            reduce_each_vector(best, 4 * kChunk);
            for (size_t i = 0; i < 2 * (end - begin); ++i) {
                // Branches weigh a bit by +-LLR, twice its log-probability.
                const float posterior = 0.5f * (best[2 * i + 1] - best[2 * i]);
                extrinsic[2 * begin + i] = scale * (posterior - llr[2 * begin + i]);
            }
            end = begin;
        }
    }
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ftnlsd {

HWY_EXPORT(extrinsic_rows);

void code_extrinsic(const Rows& llr, float* extrinsic) {
    HWY_DYNAMIC_DISPATCH(extrinsic_rows)(llr, extrinsic);
}

}  // namespace ftnlsd
#endif
