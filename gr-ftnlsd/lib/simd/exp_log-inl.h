// SPDX-License-Identifier: GPL-3.0-or-later
// Powers and logarithms of 2, good to 1e-4. That is all that an LLR needs, and it takes a third of
// the instructions of Highway's own, which are exact to the last bit.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

constexpr float kLog2E = 1.44269504f;

HWY_INLINE Floats cubic(Floats x, float c0, float c1, float c2, float c3) {
    const Floats high = hn::MulAdd(x, hn::Set(df, c3), hn::Set(df, c2));
    return hn::MulAdd(x, hn::MulAdd(x, high, hn::Set(df, c1)), hn::Set(df, c0));
}

// For x from -125 to 125.
HWY_INLINE Floats exp2(Floats x) {
    const Floats rounder = hn::Set(df, kRounder), rounded = hn::Add(x, rounder);
    const Floats rest = hn::Sub(x, hn::Sub(rounded, rounder));
    const Floats power = cubic(rest, 0.9999289f, 0.6932763f, 0.2426047f, 0.0550888f);
    return hn::BitCast(
        df, hn::Add(hn::BitCast(du, power), hn::ShiftLeft<23>(hn::BitCast(du, rounded))));
}

// For positive, normal x.
HWY_INLINE Floats log2(Floats x) {
    const auto bits = hn::BitCast(di, x);
    const auto whole = hn::ShiftRight<23>(hn::Sub(bits, hn::BitCast(di, hn::Set(df, 0.70710678f))));
    const Floats rest =
        hn::Sub(hn::BitCast(df, hn::Sub(bits, hn::ShiftLeft<23>(whole))), hn::Set(df, 1));
    return hn::MulAdd(rest, cubic(rest, 1.4417462f, -0.7249541f, 0.5174731f, -0.3288856f),
                      hn::ConvertTo(df, whole));
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
