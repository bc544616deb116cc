// SPDX-License-Identifier: GPL-3.0-or-later
// Measurements of a burst that tell whether it is there, and what harms it other than noise.
//
// They decide nothing. The thresholds are in modem/sync/presence.py and modem/recovery/.
#pragma once

#include "ftnlsd/burst/estimate.h"

namespace ftnlsd {

// The share of the samples' energy that known symbols explain, with any gain and phase.
struct Match {
    double found;
    double expected;  // at the noise that the training showed
};

// Of the later pilots with the numbers from `first` up to `end`, on average. It is the best of
// three carriers: the track's, and those `step` cycles a symbol to each side.
Match pilot_match(const Estimate& estimate, size_t first, size_t end, double step);
// Of the payload's last symbols, which are these.
Match tail_match(const Estimate& estimate, Samples symbols);

// The payload's highest power over two cells in a row, against what the training predicts.
constexpr size_t kLevelSymbols = 256;
double peak_power(const Estimate& estimate);

// The data's power against what the pilots' gain predicts. An amplifier near saturation gives the
// pilots, which all have one amplitude, another gain than it gives the data.
struct PowerRatio {
    double ratio, deviation;  // the second is the standard deviation of the first
};
PowerRatio data_power(const Estimate& estimate);

// The highest noise along the track, against the training's.
double noise_rise(const Estimate& estimate);

// The strongest bin against the mean, in what the training and the header leave unexplained.
double header_tone_peak(const Estimate& estimate);

// By how many standard deviations the spectrum changes along the burst.
double spectrum_change(const Estimate& estimate);

}  // namespace ftnlsd
