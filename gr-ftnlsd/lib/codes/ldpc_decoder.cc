// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <utility>

#include "codes/ldpc_schedule.h"
#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "codes/ldpc_decoder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "simd/lanes-inl.h"
#include "codes/ldpc_layers-inl.h"

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

constexpr hn::Rebind<int16_t, FloatTag> narrow;
constexpr int kLargestExtrinsic = 30;

HWY_INLINE hn::Vec<decltype(narrow)> quantise(Floats llr) {
    const Floats scaled = tame(hn::Mul(llr, hn::Set(df, -kLdpcUnit)), hn::Set(df, kLargestInput));
    // Rounding away from zero lets a faint LLR keep its sign.
    const Floats outward = hn::Add(scaled, hn::CopySignToAbs(hn::Set(df, 0.499f), scaled));
    return hn::DemoteTo(narrow, nearest_small_int(outward));
}

// Scattered loads are several times as fast as scattered stores, so both ways use them. `from` must
// have an element to spare.
HWY_INLINE hn::Vec<IntTag> gather(const int16_t* from, const int32_t* indices) {
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(di, from[*indices]);
#else
    const auto offsets = hn::ShiftLeft<1>(hn::LoadU(di, indices));
    const auto pairs = hn::GatherOffset(di, reinterpret_cast<const int32_t*>(from), offsets);
    return hn::ShiftRight<16>(hn::ShiftLeft<16>(pairs));
#endif
}

int16_t* staging(const LdpcSchedule& schedule) {
    thread_local Scratch<int16_t> scratch;
    return scratch.reserve(std::max(schedule.places.size(), schedule.sources.size()) + 2 * kStrip);
}

void replace_inputs(const LdpcSchedule& schedule, const float* llr, int16_t* inputs,
                    int16_t* posteriors) {
    const size_t total = schedule.places.size(), whole = total / kLanes * kLanes;
    int16_t* received = staging(schedule);
    for (size_t i = 0; i < whole; i += kLanes) {
        hn::Store(quantise(hn::LoadU(df, llr + i)), narrow, received + i);
    }
    HWY_ALIGN float last[kLanes];
    copy_padded(llr + whole, total - whole, last, kLanes);
    hn::Store(quantise(hn::Load(df, last)), narrow, received + whole);
    received[total + 1] = kKnownZero;

    const size_t circulant = schedule.circulant, stride = schedule.stride;
    const int32_t* sources = schedule.sources.data();
    const uint8_t* is_run = schedule.is_run.data();
    for (size_t first = 0; first < schedule.sources.size(); first += stride) {
        for (size_t i = first; i < first + circulant; i += kLanes) {
            const auto input = is_run[i / (kStrip / 2)]
                                   ? hn::LoadU(narrow, received + sources[i])
                                   : hn::DemoteTo(narrow, gather(received, sources + i));
            const auto change = hn::Sub(input, hn::Load(narrow, inputs + i));
            hn::Store(input, narrow, inputs + i);
            hn::Store(hn::Add(hn::Load(narrow, posteriors + i), change), narrow, posteriors + i);
        }
        repeat_first_strip(posteriors + first, circulant);
    }
}

void read_extrinsic(const LdpcSchedule& schedule, const int16_t* inputs, const int16_t* posteriors,
                    float* llr) {
    const size_t held = schedule.sources.size(), total = schedule.places.size();
    const Shorts limit = hn::Set(ds, kLargestExtrinsic * kLdpcUnit);
    int16_t* answers = staging(schedule);
    for (size_t i = 0; i < held; i += kShortLanes) {
        const Shorts value = hn::Sub(hn::Load(ds, inputs + i), hn::Load(ds, posteriors + i));
        hn::Store(hn::Min(hn::Max(value, hn::Neg(limit)), limit), ds, answers + i);
    }
    answers[held] = -kLargestExtrinsic * kLdpcUnit;
    answers[held + 1] = kLargestExtrinsic * kLdpcUnit;

    const int32_t* places = schedule.places.data();
    size_t i = 0;
    for (; i + kLanes <= total; i += kLanes) {
        const Floats value = hn::ConvertTo(df, gather(answers, places + i));
        hn::StoreU(hn::Mul(value, hn::Set(df, 1.0f / kLdpcUnit)), df, llr + i);
    }
    for (; i < total; ++i) llr[i] = answers[places[i]] * (1.0f / kLdpcUnit);
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ftnlsd {

HWY_EXPORT(replace_inputs);
HWY_EXPORT(read_extrinsic);
HWY_EXPORT(iterate);
HWY_EXPORT(is_codeword);

// Frames that keep more of their doubts in an iteration mostly need better LLRs.
constexpr float kFastFall = 0.9f;

struct LdpcDecoder::Memory {
    hwy::AlignedFreeUniquePtr<int16_t[]> all;
    int16_t *posteriors, *messages, *answers, *inputs;
};

LdpcDecoder::LdpcDecoder(std::shared_ptr<const LdpcSchedule> schedule)
    : schedule_(std::move(schedule)), memory_(std::make_unique<Memory>()) {
    const size_t answers = 3 * schedule_->stride;
    const size_t size =
        schedule_->posteriors + schedule_->messages + answers + schedule_->sources.size();
    memory_->all = hwy::AllocateAligned<int16_t>(size);
    if (!memory_->all) throw std::bad_alloc();
    std::fill_n(memory_->all.get(), size, int16_t{0});
    memory_->posteriors = memory_->all.get();
    memory_->messages = memory_->posteriors + schedule_->posteriors;
    memory_->answers = memory_->messages + schedule_->messages;
    memory_->inputs = memory_->answers + answers;
}

LdpcDecoder::~LdpcDecoder() = default;

LdpcProgress LdpcDecoder::decode(const float* llr, size_t usual, size_t most) {
    const Memory& at = *memory_;
    HWY_DYNAMIC_DISPATCH(replace_inputs)(*schedule_, llr, at.inputs, at.posteriors);
    LdpcProgress progress;
    for (size_t done = 0, earlier = 0;; ++done) {
        progress.is_codeword = HWY_DYNAMIC_DISPATCH(is_codeword)(*schedule_, at.posteriors);
        const bool is_fast = progress.doubts < kFastFall * earlier;
        if (progress.is_codeword || done >= (is_fast ? most : usual)) return progress;
        earlier = progress.doubts;
        progress.doubts =
            HWY_DYNAMIC_DISPATCH(iterate)(*schedule_, at.posteriors, at.messages, at.answers);
    }
}

void LdpcDecoder::extrinsic(float* llr) const {
    HWY_DYNAMIC_DISPATCH(read_extrinsic)(*schedule_, memory_->inputs, memory_->posteriors, llr);
}

void LdpcDecoder::decisions(uint8_t* bits) const {
    const size_t size = schedule_->circulant, total = schedule_->decided_bits;
    for (size_t first = 0; first < total; first += size) {
        const int16_t* group = memory_->posteriors + first / size * schedule_->stride;
        const size_t turn = schedule_->turns[first / size], count = std::min(size, total - first);
        for (size_t i = 0; i < std::min(turn, count); ++i) {
            bits[first + i] = group[size - turn + i] < 0;
        }
        for (size_t i = turn; i < count; ++i) bits[first + i] = group[i - turn] < 0;
    }
}

}  // namespace ftnlsd
#endif
