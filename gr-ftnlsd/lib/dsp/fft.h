// SPDX-License-Identifier: GPL-3.0-or-later
// Unscaled transforms of one size, by FFTW. Arrays are complex, aligned, and do not overlap.
#pragma once

#include <cstddef>

namespace ftnlsd {

// A block and its spectrum stay in the nearest cache.
constexpr size_t kFftSize = 1024;

void forward_fft(const float* in, float* out);
void inverse_fft(const float* in, float* out);

}  // namespace ftnlsd
