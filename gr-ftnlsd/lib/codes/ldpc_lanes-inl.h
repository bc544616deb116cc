// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on vectors of LLRs, in 16 or in 8 bits.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

template <typename Lane>
struct LlrLanes : Scale<Lane> {
    static constexpr bool kIsBytes = sizeof(Lane) == 1;
    using Tag = hn::CappedTag<Lane, kIsBytes ? kByteStrip : kStrip>;
    using Llrs = hn::Vec<Tag>;
    static constexpr Tag d = {};
    // Magnitudes are unsigned, because a byte of -128 has one.
    static constexpr hn::RebindToUnsigned<Tag> dm = {};
    using Magnitudes = hn::Vec<hn::RebindToUnsigned<Tag>>;
    static constexpr size_t kCount = hn::MaxLanes(Tag{});

    static HWY_INLINE Llrs posterior_of(Llrs a, Llrs b) {
        if constexpr (kIsBytes) {
            const Llrs limit = hn::Set(d, Scale<Lane>::kLargestPosterior);
            return hn::Min(hn::Max(hn::SaturatedAdd(a, b), hn::Neg(limit)), limit);
        }
        return hn::Add(a, b);
    }
    static HWY_INLINE Magnitudes magnitude(Llrs llrs) { return hn::BitCast(dm, hn::Abs(llrs)); }

    static HWY_INLINE Llrs with_sign_of(Llrs value, Llrs sign) {
        return hn::IfThenElse(hn::Lt(sign, hn::Zero(d)), hn::Neg(value), value);
    }

    // ln(1 + exp(-x)), from a table in steps of 1/4 from x = 4 down to 0. The first entry must be
    // zero, because the high byte of a 16-bit lane looks it up.
    static HWY_INLINE Magnitudes softplus(Magnitudes x) {
        alignas(16) static constexpr uint8_t kTables[2][16] = {
            {0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 20},
            {0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5}};
        Magnitudes index;
        if constexpr (kIsBytes) {  // x86 has no shift for bytes
            index = hn::AverageRound(hn::SaturatedSub(hn::Set(dm, 30), x), hn::Zero(dm));
        } else {
            index = hn::ShiftRight<3>(hn::SaturatedSub(hn::Set(dm, 127), x));
        }
#if HWY_TARGET == HWY_SCALAR
        return hn::Set(dm, kTables[kIsBytes][hn::GetLane(index)]);
#else
        const hn::Repartition<uint8_t, Tag> bytes;
        return hn::BitCast(dm, hn::TableLookupBytes(hn::LoadDup128(bytes, kTables[kIsBytes]),
                                                    hn::BitCast(bytes, index)));
#endif
    }

    // The magnitude of the LLR of the sum of two bits. Their own sum must fit a lane.
    static HWY_INLINE Magnitudes box_plus(Magnitudes a, Magnitudes b) {
        const Magnitudes low = hn::Min(a, b), sum = hn::Add(a, b);
        const Magnitudes gap = hn::Sub(sum, hn::Add(low, low));
        return hn::SaturatedSub(hn::Add(low, softplus(sum)), softplus(gap));
    }

    // The same without the term that matters only if both are weak.
    static HWY_INLINE Magnitudes rough_box_plus(Magnitudes a, Magnitudes b) {
        return hn::SaturatedSub(hn::Min(a, b), softplus(magnitude(hn::BitCast(d, hn::Sub(a, b)))));
    }

    static HWY_INLINE size_t count_negative(Llrs values, size_t lanes) {
        const auto used = hn::FirstN(d, std::min(lanes, kCount));
        return hn::CountTrue(d, hn::And(hn::Lt(values, hn::Zero(d)), used));
    }

    // A group narrower than a strip overlaps its copy, so all is read before any is written.
    static HWY_INLINE void repeat_first_strip(Lane* group, const LdpcSchedule& schedule) {
        constexpr size_t kPart = kIsBytes ? kByteStrip : kStrip;
        for (size_t first = 0; first < (kIsBytes ? kPart : schedule.strip); first += kPart) {
            Llrs part[kPart / kCount];
            for (size_t i = 0; i < kPart / kCount; ++i) {
                part[i] = hn::Load(d, group + first + i * kCount);
            }
            for (size_t i = 0; i < kPart / kCount; ++i) {
                hn::StoreU(part[i], d, group + schedule.circulant + first + i * kCount);
            }
        }
    }
};

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
