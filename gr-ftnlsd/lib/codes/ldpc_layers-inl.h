// SPDX-License-Identifier: GPL-3.0-or-later
// The check nodes of a layer, and the test for a codeword.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

using ShortTag = hn::CappedTag<int16_t, kStrip>;
using Shorts = hn::Vec<ShortTag>;
constexpr ShortTag ds;
constexpr hn::RebindToUnsigned<ShortTag> dus;
constexpr size_t kShortLanes = hn::MaxLanes(ds);

// ln(1 + exp(-x)) in steps of 1/4, from x = 4 down to 0. The first entry must be zero, because the
// high byte of every lane looks it up.
alignas(16) constexpr uint8_t kSoftplus[16] = {0, 1, 1, 1, 2, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 20};

HWY_INLINE Shorts floored_difference(Shorts a, Shorts b) {
    return hn::BitCast(ds, hn::SaturatedSub(hn::BitCast(dus, a), hn::BitCast(dus, b)));
}

HWY_INLINE Shorts softplus(Shorts x) {
    const Shorts index = hn::ShiftRight<3>(floored_difference(hn::Set(ds, 4 * kLdpcUnit - 1), x));
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(ds, kSoftplus[hn::GetLane(index)]);
#else
    const hn::Repartition<uint8_t, ShortTag> bytes;
    return hn::BitCast(
        ds, hn::TableLookupBytes(hn::LoadDup128(bytes, kSoftplus), hn::BitCast(bytes, index)));
#endif
}

// The magnitude of the LLR of the sum of two bits.
HWY_INLINE Shorts box_plus(Shorts a, Shorts b) {
    const Shorts low = hn::Min(a, b), sum = hn::Add(a, b);
    const Shorts gap = hn::Sub(sum, hn::Add(low, low));
    return floored_difference(hn::Add(low, softplus(sum)), softplus(gap));
}

// The same without the term that matters only if both are weak.
HWY_INLINE Shorts rough_box_plus(Shorts a, Shorts b) {
    return floored_difference(hn::Min(a, b), softplus(hn::Abs(hn::Sub(a, b))));
}

HWY_INLINE Shorts with_sign_of(Shorts value, Shorts sign) {
    return hn::IfThenElse(hn::Lt(sign, hn::Zero(ds)), hn::Neg(value), value);
}

HWY_INLINE size_t count_negative(Shorts values, size_t lanes) {
    const auto used = hn::FirstN(ds, std::min(lanes, kShortLanes));
    return hn::CountTrue(ds, hn::And(hn::Lt(values, hn::Zero(ds)), used));
}

HWY_INLINE void repeat_first_strip(int16_t* group, size_t circulant) {
    Shorts strip[kStrip / kShortLanes];
    for (size_t i = 0; i < kStrip / kShortLanes; ++i) {
        strip[i] = hn::Load(ds, group + i * kShortLanes);
    }
    for (size_t i = 0; i < kStrip / kShortLanes; ++i) {
        hn::StoreU(strip[i], ds, group + circulant + i * kShortLanes);
    }
}

// Turns each message into its edge's input, and notes the three values that answer them all.
// Returns how many checks have inputs of the wrong parity.
HWY_INLINE size_t gather_inputs(const LdpcSchedule& schedule, const LdpcSchedule::Layer& layer,
                                const int16_t* HWY_RESTRICT posteriors,
                                int16_t* HWY_RESTRICT messages, int16_t* HWY_RESTRICT answers) {
    const size_t edges = layer.writes.size(), circulant = schedule.circulant;
    const size_t width = schedule.strips * kStrip;
    size_t doubts = 0;
    for (size_t lane = 0; lane < circulant; lane += kShortLanes) {
        const uint32_t* reads = layer.reads.data() + lane / kStrip * edges;
        const int16_t* from = posteriors + lane % kStrip;
        Shorts parity = hn::Zero(ds);
        const auto next_magnitude = [&](size_t e) HWY_ATTR {
            int16_t* slot = messages + e * width + lane;
            const Shorts input = hn::Sub(hn::LoadU(ds, from + reads[e]), hn::Load(ds, slot));
            hn::Store(input, ds, slot);
            parity = hn::Xor(parity, input);
            return hn::Abs(input);
        };
        const Shorts first = next_magnitude(0), second = next_magnitude(1);
        Shorts weakest = hn::Min(first, second);
        Shorts others = hn::Min(hn::Max(first, second), hn::Set(ds, schedule.largest_message));
        size_t e = 2;
        // Of two inputs and the weakest so far, the strongest hardly matters, and is left out.
        for (; e + 1 < edges; e += 2) {
            const Shorts a = next_magnitude(e), b = next_magnitude(e + 1), low = hn::Min(a, b);
            others = rough_box_plus(others, hn::Min(hn::Max(a, b), hn::Max(low, weakest)));
            weakest = hn::Min(weakest, low);
        }
        if (e < edges) {
            const Shorts last = next_magnitude(e);
            others = rough_box_plus(others, hn::Max(last, weakest));
            weakest = hn::Min(weakest, last);
        }
        doubts += count_negative(parity, circulant - lane);
        int16_t* answer = answers + 3 * lane;
        hn::Store(weakest, ds, answer);
        hn::Store(with_sign_of(others, parity), ds, answer + kShortLanes);
        hn::Store(with_sign_of(box_plus(others, weakest), parity), ds, answer + 2 * kShortLanes);
    }
    return doubts;
}

// An edge at a time, so that no store's address waits for a load.
HWY_INLINE void send_answers(const LdpcSchedule& schedule, const LdpcSchedule::Layer& layer,
                             const int16_t* HWY_RESTRICT answers, int16_t* HWY_RESTRICT messages,
                             int16_t* HWY_RESTRICT posteriors) {
    const size_t circulant = schedule.circulant, width = schedule.strips * kStrip;
    for (uint32_t write : layer.writes) {
        int16_t* group = posteriors + write;
#pragma GCC unroll 2
        for (size_t lane = 0; lane < circulant; lane += kShortLanes) {
            const int16_t* options = answers + 3 * lane;
            const Shorts input = hn::Load(ds, messages + lane);
            const Shorts answer =
                with_sign_of(hn::IfThenElse(hn::Eq(hn::Abs(input), hn::Load(ds, options)),
                                            hn::Load(ds, options + kShortLanes),
                                            hn::Load(ds, options + 2 * kShortLanes)),
                             input);
            hn::Store(answer, ds, messages + lane);
            hn::Store(hn::Add(input, answer), ds, group + lane);
        }
        repeat_first_strip(group, circulant);
        messages += width;
    }
}

HWY_INLINE void add_repeat(const LdpcSchedule::Repeat& repeat, size_t circulant,
                           int16_t* posteriors) {
    int16_t* group = posteriors + repeat.group;
    for (size_t lane = 0; lane < circulant; lane += kShortLanes) {
        const auto turned = [&](size_t copy, size_t turn) HWY_ATTR {
            const size_t at = lane + turn;
            return hn::LoadU(ds, posteriors + copy + (at < circulant ? at : at - circulant));
        };
        const Shorts change = hn::Sub(turned(repeat.after, repeat.after_turn),
                                      turned(repeat.before, repeat.before_turn));
        hn::Store(hn::Add(hn::Load(ds, group + lane), change), ds, group + lane);
    }
    repeat_first_strip(group, circulant);
}

// One pass over all layers; returns the checks whose inputs had the wrong parity.
size_t iterate(const LdpcSchedule& schedule, int16_t* posteriors, int16_t* messages,
               int16_t* answers) {
    size_t doubts = 0;
    for (const LdpcSchedule::Layer& layer : schedule.layers) {
        for (const auto& repeat : layer.repeats) {
            std::copy_n(posteriors + repeat.group, schedule.stride, posteriors + repeat.before);
        }
        // The edge that does not exist reads a known zero, and its answer is thrown away.
        const bool is_first = &layer == schedule.layers.data();
        const int16_t last_parity = posteriors[schedule.last_parity_place];
        if (is_first) posteriors[schedule.last_parity_place] = kKnownZero;
        doubts += gather_inputs(schedule, layer, posteriors, messages, answers);
        send_answers(schedule, layer, answers, messages, posteriors);
        if (is_first) {
            messages[0] = 0;
            posteriors[layer.writes[0]] = last_parity;
            posteriors[layer.writes[0] + schedule.circulant] = last_parity;
        }
        for (const auto& repeat : layer.repeats) add_repeat(repeat, schedule.circulant, posteriors);
        messages += layer.reads.size() * kStrip;
    }
    return doubts;
}

// A posterior of zero decides nothing; without that rule, silence would be the all-zero codeword.
bool is_codeword(const LdpcSchedule& schedule, const int16_t* posteriors) {
    const Shorts missing_edge =
        hn::IfThenElseZero(hn::FirstN(ds, 1), hn::Set(ds, posteriors[schedule.last_parity_place]));
    for (const LdpcSchedule::Layer& layer : schedule.layers) {
        const size_t edges = layer.writes.size();
        for (size_t lane = 0; lane < schedule.circulant; lane += kShortLanes) {
            const uint32_t* reads = layer.rests.data() + lane / kStrip * edges;
            Shorts parity = !lane && &layer == schedule.layers.data() ? missing_edge : hn::Zero(ds);
            Shorts weakest = hn::Set(ds, 1);
            for (size_t e = 0; e < edges; ++e) {
                const Shorts value = hn::LoadU(ds, posteriors + reads[e] + lane % kStrip);
                parity = hn::Xor(parity, value);
                weakest = hn::Min(weakest, hn::Abs(value));
            }
            const Shorts failed = hn::Or(parity, hn::Sub(weakest, hn::Set(ds, 1)));
            if (count_negative(failed, schedule.circulant - lane)) return false;
        }
    }
    return true;
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
