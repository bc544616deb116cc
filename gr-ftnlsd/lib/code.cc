// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/code.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <stdexcept>

#include "scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "code.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// A state holds the last six bits, the newest on top, so butterfly j takes states 2j and 2j + 1 to
// j and j + 32. Both generators tap the newest and the oldest bit: its four branches share one
// metric, up to sign. The 64 path metrics stay in registers.
constexpr size_t kStates = 64, kVectors = kStates / kLanes, kHalf = kVectors / 2;
constexpr size_t kRecentreEvery = 8;
constexpr float kImpossible = -1e30f;

// The two coded symbols on the branch from state 2j to state j.
struct Labels {
    Floats sign[2][kHalf];

    Labels() {
        for (size_t output = 0; output < 2; ++output) {
            HWY_ALIGN float signs[kStates / 2];
            for (size_t j = 0; j < kStates / 2; ++j) {
                signs[j] = (hwy::PopCount(2 * j & kCodeGenerators[output]) & 1) ? 1.0f : -1.0f;
            }
            for (size_t v = 0; v < kHalf; ++v) sign[output][v] = hn::Load(df, signs + v * kLanes);
        }
    }

    HWY_INLINE Floats branch(size_t v, const float* llr) const {
        return hn::MulAdd(sign[0][v], hn::Set(df, llr[0]),
                          hn::Mul(sign[1][v], hn::Set(df, llr[1])));
    }
};

struct PathMetrics {
    Floats of[kVectors];

    // Frames start and end in state 0.
    PathMetrics() {
        for (Floats& metric : of) metric = hn::Set(df, kImpossible);
        of[0] = hn::IfThenZeroElse(hn::FirstN(df, 1), of[0]);
    }

    HWY_INLINE void recentre(size_t step) {
        if (step % kRecentreEvery) return;
        const Floats level = hn::Set(df, hn::GetLane(of[0]));
        for (Floats& metric : of) metric = hn::Sub(metric, level);
    }

    HWY_INLINE void split(Floats (&even)[kHalf], Floats (&odd)[kHalf]) const {
        for (size_t v = 0; v < kHalf; ++v) deinterleave(of[2 * v], of[2 * v + 1], even[v], odd[v]);
    }
};

// Scales a frame to a typical magnitude near 1 and clamps outliers, which would otherwise round
// away their neighbours. Returns the power of two that undoes the scaling.
float normalise(const float* llr, size_t length, float* out) {
    const size_t padded = whole_vectors(length);
    copy_padded(llr, length, out, padded);
    Floats exponents = hn::Zero(df), count = hn::Zero(df);
    for (size_t i = 0; i < padded; i += kLanes) {
        const Floats size = hn::Abs(hn::Load(df, out + i));
        const auto usual =
            hn::And(hn::Gt(size, hn::Set(df, 1e-30f)), hn::Lt(size, hn::Set(df, 1e30f)));
        const Floats exponent = hn::ConvertTo(df, hn::ShiftRight<23>(hn::BitCast(di, size)));
        exponents =
            hn::Add(exponents, hn::IfThenElseZero(usual, hn::Sub(exponent, hn::Set(df, 127))));
        count = hn::Add(count, hn::IfThenElseZero(usual, hn::Set(df, 1)));
    }
    const float typical = hn::GetLane(hn::SumOfLanes(df, exponents)) /
                          std::max(1.0f, hn::GetLane(hn::SumOfLanes(df, count)));
    const float scale = std::ldexp(1.0f, static_cast<int>(typical));
    for (size_t i = 0; i < padded; i += kLanes) {
        const Floats scaled = hn::Mul(hn::Load(df, out + i), hn::Set(df, 1 / scale));
        hn::Store(tame(scaled, hn::Set(df, 16384)), df, out + i);
    }
    return scale;
}

constexpr size_t kMaskBytes = (kLanes + 7) / 8, kStepBytes = kVectors * kMaskBytes;

HWY_INLINE size_t came_from_odd(const uint8_t* choices, size_t state) {
    if (kStepBytes != 8) return choices[state / kLanes] >> state % kLanes & 1;
    uint64_t all;
    std::memcpy(&all, choices, 8);
    return all >> state & 1;
}

HWY_INLINE void add_compare_select(const Labels& labels, const float* llr, PathMetrics& paths,
                                   uint8_t* chosen) {
    Floats even[kHalf], odd[kHalf];
    paths.split(even, odd);
#pragma GCC unroll 8
    for (size_t v = 0; v < kHalf; ++v) {
        const Floats branch = labels.branch(v, llr);
        const Floats even0 = hn::Add(even[v], branch), odd0 = hn::Sub(odd[v], branch);
        const Floats even1 = hn::Sub(even[v], branch), odd1 = hn::Add(odd[v], branch);
        paths.of[v] = hn::Max(even0, odd0);
        paths.of[v + kHalf] = hn::Max(even1, odd1);
        hn::StoreMaskBits(df, hn::Gt(odd0, even0), chosen + v * kMaskBytes);
        hn::StoreMaskBits(df, hn::Gt(odd1, even1), chosen + (v + kHalf) * kMaskBytes);
    }
}

// Each step waits for the one before, so kFrames frames are decoded side by side.
template <size_t kFrames>
void viterbi_together(const Rows& frames, size_t first, float* llr, uint8_t* choices,
                      uint8_t* bits) {
    const size_t steps = frames.length / 2, padded = whole_vectors(frames.length);
    for (size_t f = 0; f < kFrames; ++f)
        normalise(frames[first + f], frames.length, llr + f * padded);
    const Labels labels;
    PathMetrics paths[kFrames];
    for (size_t step = 0; step < steps; ++step) {
#pragma GCC unroll 4
        for (size_t f = 0; f < kFrames; ++f) {
            paths[f].recentre(step);
            add_compare_select(labels, llr + f * padded + 2 * step, paths[f],
                               choices + (step * kFrames + f) * kStepBytes);
        }
    }
    const size_t info_bits = steps - kCodeMemory;
    size_t states[kFrames] = {};
    for (size_t bit = info_bits; bit-- > 0;) {
        for (size_t f = 0; f < kFrames; ++f) {
            const uint8_t* chosen = choices + ((bit + kCodeMemory) * kFrames + f) * kStepBytes;
            const size_t oldest = came_from_odd(chosen, states[f] % kStates);
            bits[(first + f) * info_bits + bit] = static_cast<uint8_t>(oldest);
            states[f] = 2 * states[f] + oldest;
        }
    }
}

void viterbi_rows(const Rows& frames, uint8_t* bits) {
    constexpr size_t kTogether = kLanes == 16 ? 3 : 1;  // as many as the registers hold
    Scratch<float> llr_scratch;
    Scratch<uint8_t> choice_scratch;
    const size_t together = std::min(kTogether, frames.count);
    float* llr = llr_scratch.reserve(together * whole_vectors(frames.length));
    uint8_t* choices = choice_scratch.reserve(together * frames.length / 2 * kStepBytes + 8);
    size_t row = 0;
    for (; row + kTogether <= frames.count; row += kTogether) {
        viterbi_together<kTogether>(frames, row, llr, choices, bits);
    }
    for (; row < frames.count; ++row) viterbi_together<1>(frames, row, llr, choices, bits);
}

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
namespace {

HWY_EXPORT(viterbi_rows);
HWY_EXPORT(extrinsic_rows);

void check_frames(const Rows& llr) {
    if (llr.length % 2 || llr.length < 2 * kCodeMemory) {
        throw std::invalid_argument("a frame has 2 * (bits + 6) LLRs");
    }
}

}  // namespace

void viterbi(const Rows& llr, uint8_t* bits) {
    check_frames(llr);
    HWY_DYNAMIC_DISPATCH(viterbi_rows)(llr, bits);
}

void code_extrinsic(const Rows& llr, float* extrinsic) {
    check_frames(llr);
    HWY_DYNAMIC_DISPATCH(extrinsic_rows)(llr, extrinsic);
}

}  // namespace ftnlsd
#endif
