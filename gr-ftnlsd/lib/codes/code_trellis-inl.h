// SPDX-License-Identifier: GPL-3.0-or-later
// The trellis that the two decoders of the code share.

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

inline void check_frames(const Rows& llr) {
    if (llr.length % 2 || llr.length < 2 * kCodeMemory) {
        throw std::invalid_argument("a frame has 2 * (bits + 6) LLRs");
    }
}

// Scales a frame to a typical magnitude near 1 and clamps outliers, which would otherwise round
// away their neighbours. Returns the power of two that undoes the scaling.
inline float normalise(const float* llr, size_t length, float* out) {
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

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
