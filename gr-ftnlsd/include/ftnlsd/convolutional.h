// SPDX-License-Identifier: GPL-3.0-or-later
// Decoders for the terminated K = 7 (171, 133) code. A row holds one frame's LLRs, two a step.
// NaN counts as an erasure and infinity as a certain bit.
#pragma once

#include <cstdint>

#include "ftnlsd/rows.h"

namespace ftnlsd {

constexpr size_t kCodeMemory = 6;
constexpr unsigned kCodeGenerators[2] = {0171, 0133};

// Writes the llr.length / 2 - kCodeMemory most likely information bits of each row.
void viterbi(const Rows& llr, uint8_t* bits);

// Max-log BCJR: writes what the rest of the frame says about each coded bit.
void code_extrinsic(const Rows& llr, float* extrinsic);

}  // namespace ftnlsd
