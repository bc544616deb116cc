// SPDX-License-Identifier: GPL-3.0-or-later
// Steps that the modem takes several times a burst.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

namespace ftnlsd {

struct Samples {
    const std::complex<float>* data;  // zeros lie beyond both ends
    size_t count;
};

inline Samples samples_of(const std::vector<std::complex<float>>& values) {
    return {values.data(), values.size()};
}

float energy_of(Samples in);
// The sum of conj(a[i]) * b[i].
std::complex<double> inner_product(Samples a, const std::complex<float>* b);
inline double decibels(double power) { return 10 * std::log10(power); }

// The least-squares gain of a shape in as many samples, and the energy that it explains.
struct ShapeFit {
    std::complex<double> gain;
    double explained;
};

ShapeFit fit_shape(Samples shape, const std::complex<float>* samples);

// out[i] = sum_k in[i + k] * conj(taps[k]), wherever the taps overlap the samples in full.
void correlate_complex(Samples in, Samples taps, std::complex<float>* out);

// A sample for each one read; tap taps.size() / 2 is its own.
std::vector<std::complex<float>> convolve_centred(Samples in,
                                                  const std::vector<std::complex<float>>& taps);

// Copies a burst's samples without impulses or DC, moves `centre`, in cycles a sample, to zero, and
// conjugates them if `invert`. So many `symbols` have a mean of their own, so one that chance could
// give is left.
void isolate_burst(Samples in, double symbols, double centre, bool invert,
                   std::complex<float>* out);

// Copies the samples, with `frequency`, in cycles a sample, moved to zero.
void mix_down(Samples in, double frequency, std::complex<float>* out);

}  // namespace ftnlsd
