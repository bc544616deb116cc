// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ftnlsd/rows.h"

namespace ftnlsd {

constexpr size_t kMaxTrellisMemory = 10;

// Max-log BCJR for symbols a = +-1 whose log-probability is, up to a constant,
//     sum_k a[k] * (drive[k] - sum_{j=1..memory} coupling[j-1] * a[k-j]).
//
// A trellis forgets its start within a few memory lengths. So each row is cut into short
// stretches that begin `warmup` steps early, and every SIMD lane runs a stretch of its own.
// Writes drive.length - 2 * warmup LLRs a row.
void trellis_llr(const Rows& drive, const float* coupling, size_t memory, size_t warmup,
                 float* llr);

}  // namespace ftnlsd
