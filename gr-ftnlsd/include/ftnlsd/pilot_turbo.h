// SPDX-License-Identifier: GPL-3.0-or-later
// The turbo loop of a burst's codeword, whose row also holds pilots.
//
// It can end when the decoder's feedback stops growing. That tells a codeword which is too weak
// within a few passes, whatever its mode and channel, while one near its threshold keeps gaining.
#pragma once

#include <vector>

#include "ftnlsd/ldpc_turbo.h"

namespace ftnlsd {

struct RowPilots {
    std::vector<size_t> starts;  // in bits, in order
    std::vector<float> llrs;     // of each pilot's bits, in place of the decoder's feedback
};

enum class Patience {
    kAllPasses,
    kWhileFed,      // it gives up where the feedback settles at next to nothing
    kWhileGaining,  // or wherever it settles
};

enum class Ending { kSolved, kUnsolved, kGivenUp };

// Runs `frame` on a row of `bits`. `llr` is room for as many, and `feedback` is left with the
// latest. If the frame is solved, it holds the row's a posteriori LLRs instead.
Ending run_between_pilots(TurboFrame& frame, EpRow& equaliser, const RowPilots& pilots, size_t bits,
                          size_t rounds, size_t most_passes, Patience patience, float* llr,
                          float* feedback, uint8_t* decisions);

}  // namespace ftnlsd
