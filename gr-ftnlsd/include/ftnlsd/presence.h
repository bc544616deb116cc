// SPDX-License-Identifier: GPL-3.0-or-later
// Whether there are pilots behind a header.
//
// A long burst is tracked in parts, each several times as long as the one before, and the last few
// pilots of each are looked for. So a burst that breaks off costs no more than what there is of it.
#pragma once

#include "ftnlsd/estimate.h"

namespace ftnlsd {

constexpr size_t kProbedPilots = 4;

struct Probe {
    Estimate estimate;      // of the pilots if it `is_whole`, or else of the training
    bool is_whole;          // then only the last pilots remain to be looked for
    int64_t present_until;  // the time of the first pilot that was last found
};

// The burst's samples end at the stream's sample `end`.
Probe probe_pilots(const Estimate::Burst& burst, const std::shared_ptr<const Opening>& opening,
                   const Stream& stream, double end);

// Whether the last few of the first `count` later pilots are there.
bool has_pilots(const Estimate& estimate, size_t count);

// The burst's power against its front's.
double loudness_of(const Estimate& estimate);

}  // namespace ftnlsd
