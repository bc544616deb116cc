// SPDX-License-Identifier: GPL-3.0-or-later
// Unscaled transforms, by FFTW. Arrays are complex, aligned, and do not overlap.
#pragma once

#include <complex>
#include <cstddef>

struct fftwf_plan_s;

namespace ftnlsd {

class Fft {
public:
    explicit Fft(size_t size);
    Fft(const Fft&) = delete;
    ~Fft();

    void forward(const std::complex<float>* in, std::complex<float>* out) const;
    void inverse(const std::complex<float>* in, std::complex<float>* out) const;

private:
    fftwf_plan_s *forward_, *inverse_;
};

// One that all threads share. It is kept for good, so this is for powers of 2.
const Fft& fft_of(size_t size);

// The equaliser's size: a block and its spectrum stay in the nearest cache.
constexpr size_t kFftSize = 1024;

void forward_fft(const float* in, float* out);
void inverse_fft(const float* in, float* out);

}  // namespace ftnlsd
