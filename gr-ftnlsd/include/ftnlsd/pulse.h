// SPDX-License-Identifier: GPL-3.0-or-later
// What the burst receiver knows of the link's pulse. modem/channel.py makes it.
#pragma once

#include "ftnlsd/flattening.h"
#include "ftnlsd/tracking.h"

namespace ftnlsd {

struct Pulse {
    SymbolSampler sampler;
    Paths paths;
    double tau;
    std::vector<WaveformPhase> halves;  // at the symbols' own times, and halfway to the next
};

}  // namespace ftnlsd
