// SPDX-License-Identifier: GPL-3.0-or-later
// The interference of a path's symbols on the next one, by table look-up.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// Symbols whose interference one in-register table holds.
constexpr size_t kGroupBits = kLanes == 4 ? 2 : kLanes == 8 ? 3 : 4;
constexpr size_t kWordGroups = Lattice::groups_per_word(kGroupBits);

HWY_INLINE Floats look_up(const float* table, Words index) {
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(df, table[hn::GetLane(index) % 16]);
#else
#if HWY_TARGET != HWY_AVX2 && HWY_TARGET != HWY_AVX3 || HWY_IS_DEBUG_BUILD
    index = hn::And(index, hn::Set(du, kLanes - 1));  // the wide x86 permutes mask it themselves
#endif
    return hn::TableLookupLanes(hn::LoadU(df, table), hn::IndicesFromVec(df, index));
#endif
}

// The look-ups are unrolled for each count of groups, except in the rarer and narrower cases.
constexpr size_t kAnyGroups = kWordGroups + 1;

constexpr size_t groups_for(size_t symbols) { return (symbols + kGroupBits - 1) / kGroupBits; }

template <size_t kGroups>
HWY_INLINE Floats cancel(Floats residual, const float* tables, Words word, size_t groups) {
    if constexpr (kGroups == kAnyGroups) {
        for (size_t g = 0; g < groups; ++g, word = hn::ShiftRight<kGroupBits>(word)) {
            residual = hn::Sub(residual, look_up(tables + (g << kGroupBits), word));
        }
    } else if constexpr (kGroups > 0) {
        constexpr size_t kLast = kGroups - 1;
        const Floats last =
            look_up(tables + (kLast << kGroupBits), hn::ShiftRight<kLast * kGroupBits>(word));
        residual = hn::Sub(cancel<kLast>(residual, tables, word, groups), last);
    }
    return residual;
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
