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

// What a vector of checks has heard so far.
struct Checks {
    Shorts parity, weakest, others;  // the last is the box sum of all but the weakest

    // Turns a message into its edge's input, and returns the magnitude.
    HWY_INLINE Shorts listen(const int16_t* posterior, int16_t* message) {
        const Shorts input = hn::Sub(hn::LoadU(ds, posterior), hn::Load(ds, message));
        hn::Store(input, ds, message);
        parity = hn::Xor(parity, input);
        return hn::Abs(input);
    }

    // Of two inputs and the weakest so far, the strongest hardly matters, and is left out.
    HWY_INLINE void add(Shorts a, Shorts b) {
        const Shorts low = hn::Min(a, b);
        others = rough_box_plus(others, hn::Min(hn::Max(a, b), hn::Max(low, weakest)));
        weakest = hn::Min(weakest, low);
    }
};

// Notes the three values that answer all edges, for kVectors of checks from `lane` on. Returns how
// many of those have inputs of the wrong parity.
template <size_t kVectors>
HWY_INLINE size_t gather_inputs(const LdpcSchedule& schedule, const LdpcSchedule::Layer& layer,
                                size_t lane, const int16_t* HWY_RESTRICT posteriors,
                                int16_t* HWY_RESTRICT messages, int16_t* HWY_RESTRICT answers) {
    const size_t edges = layer.writes.size(), width = schedule.strips * kStrip;
    const uint32_t* reads = layer.reads.data() + lane / kStrip * edges;
    posteriors += lane % kStrip;
    messages += lane;
    Checks checks[kVectors];
    const auto listen = [&](size_t v, size_t e) HWY_ATTR {
        const size_t ahead = v * kShortLanes;
        return checks[v].listen(posteriors + reads[ahead / kStrip * edges + e] + ahead % kStrip,
                                messages + e * width + ahead);
    };
    for (size_t v = 0; v < kVectors; ++v) {
        checks[v].parity = hn::Zero(ds);
        const Shorts a = listen(v, 0), b = listen(v, 1);
        checks[v].weakest = hn::Min(a, b);
        checks[v].others = hn::Min(hn::Max(a, b), hn::Set(ds, schedule.largest_message));
    }
    size_t e = 2, doubts = 0;
    for (; e + 1 < edges; e += 2) {
        for (size_t v = 0; v < kVectors; ++v) checks[v].add(listen(v, e), listen(v, e + 1));
    }
    for (size_t v = 0; v < kVectors; ++v, lane += kShortLanes) {
        if (e < edges) checks[v].add(listen(v, e), hn::Set(ds, INT16_MAX));
        const auto [parity, weakest, others] = checks[v];
        doubts += count_negative(parity, schedule.circulant - lane);
        int16_t* answer = answers + 3 * lane;
        hn::Store(weakest, ds, answer);
        hn::Store(with_sign_of(others, parity), ds, answer + kShortLanes);
        hn::Store(with_sign_of(box_plus(others, weakest), parity), ds, answer + 2 * kShortLanes);
    }
    return doubts;
}

// Answers kEdges edges from `edge` on. Going along the lanes, no store's address waits for a load.
template <size_t kEdges>
HWY_INLINE void send_answers(const LdpcSchedule& schedule, const LdpcSchedule::Layer& layer,
                             size_t edge, const int16_t* HWY_RESTRICT answers,
                             int16_t* HWY_RESTRICT messages, int16_t* HWY_RESTRICT posteriors) {
    const size_t circulant = schedule.circulant, width = schedule.strips * kStrip;
    int16_t *groups[kEdges], *inputs[kEdges];
    for (size_t e = 0; e < kEdges; ++e) {
        groups[e] = posteriors + layer.writes[edge + e];
        inputs[e] = messages + (edge + e) * width;
    }
    for (size_t lane = 0; lane < circulant; lane += kShortLanes, answers += 3 * kShortLanes) {
        const Shorts weakest = hn::Load(ds, answers);
        const Shorts to_weakest = hn::Load(ds, answers + kShortLanes);
        const Shorts to_others = hn::Load(ds, answers + 2 * kShortLanes);
        for (size_t e = 0; e < kEdges; ++e) {
            const Shorts input = hn::Load(ds, inputs[e] + lane);
            const auto is_weakest = hn::Eq(hn::Abs(input), weakest);
            const Shorts answer =
                with_sign_of(hn::IfThenElse(is_weakest, to_weakest, to_others), input);
            hn::Store(answer, ds, inputs[e] + lane);
            hn::Store(hn::Add(input, answer), ds, groups[e] + lane);
        }
    }
    for (int16_t* group : groups) repeat_first_strip(group, circulant);
}

// Two at a time halves the bookkeeping.
HWY_INLINE size_t update_layer(const LdpcSchedule& schedule, const LdpcSchedule::Layer& layer,
                               int16_t* posteriors, int16_t* messages, int16_t* answers) {
    size_t doubts = 0, lane = 0, edge = 0;
    for (; lane + kShortLanes < schedule.circulant; lane += 2 * kShortLanes) {
        doubts += gather_inputs<2>(schedule, layer, lane, posteriors, messages, answers);
    }
    if (lane < schedule.circulant) {
        doubts += gather_inputs<1>(schedule, layer, lane, posteriors, messages, answers);
    }
    for (; edge + 1 < layer.writes.size(); edge += 2) {
        send_answers<2>(schedule, layer, edge, answers, messages, posteriors);
    }
    if (edge < layer.writes.size())
        send_answers<1>(schedule, layer, edge, answers, messages, posteriors);
    return doubts;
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
        const bool lacks_edge = schedule.last_parity_place && &layer == schedule.layers.data();
        const int16_t last_parity =
            lacks_edge ? std::exchange(posteriors[*schedule.last_parity_place], kKnownZero) : 0;
        doubts += update_layer(schedule, layer, posteriors, messages, answers);
        if (lacks_edge) {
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
    const int16_t last_parity =
        schedule.last_parity_place ? posteriors[*schedule.last_parity_place] : 0;
    const Shorts missing_edge = hn::IfThenElseZero(hn::FirstN(ds, 1), hn::Set(ds, last_parity));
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
