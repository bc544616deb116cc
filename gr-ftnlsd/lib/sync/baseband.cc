// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/sync/baseband.h"

#include <algorithm>
#include <stdexcept>

#include "ftnlsd/dsp/filter.h"
#include "ftnlsd/sync/impulses.h"
#include "simd/scratch.h"
#include "sync/loops.h"

namespace ftnlsd {

namespace {

constexpr size_t kPiece = 1024;  // samples, whose sum in floats is still exact enough

}  // namespace

float energy_of(Samples in) {
    double sum = 0;
    for (size_t i = 0; i < in.count; i += kPiece) {
        sum += sum_of_powers(in.data + i, std::min(kPiece, in.count - i));
    }
    return static_cast<float>(sum);
}

std::complex<double> inner_product(Samples a, const Complex* b) {
    float parts[2 * kPiece];
    auto* products = reinterpret_cast<Complex*>(parts);
    std::complex<double> sum;
    for (size_t i = 0; i < a.count; i += kPiece) {
        const size_t count = std::min(kPiece, a.count - i);
        multiply_conjugate(b + i, a.data + i, count, products);
        sum += sum_of(products, count);
    }
    return sum;
}

ShapeFit fit_shape(Samples shape, const Complex* samples) {
    const std::complex<double> match = inner_product(shape, samples);
    const double energy = energy_of(shape) + 1e-30;
    return {match / energy, std::norm(match) / energy};
}

void correlate_complex(Samples in, Samples taps, Complex* out) {
    const size_t outputs = 2 * (in.count - taps.count + 1);
    thread_local Scratch<float> memory;
    float *real = memory.reserve(2 * taps.count + outputs), *imaginary = real + taps.count;
    float *turned = imaginary + taps.count, *to = reinterpret_cast<float*>(out);
    int is_complex = 0;
    for (size_t k = 0; k < taps.count; ++k) {
        real[k] = taps.data[k].real(), imaginary[k] = taps.data[k].imag();
        is_complex |= imaginary[k] != 0;
    }
    const Rows parts{reinterpret_cast<const float*>(in.data), 1, 2 * in.count, 0};
    correlate(parts, real, taps.count, 2, to);
    if (!is_complex) return;
    correlate(parts, imaginary, taps.count, 2, turned);
    for (size_t i = 0; i < outputs; i += 2) to[i] += turned[i + 1], to[i + 1] -= turned[i];
}

std::vector<Complex> convolve_centred(Samples in, const std::vector<Complex>& taps) {
    if (taps.empty()) throw std::invalid_argument("a filter needs a tap");
    std::vector<Complex> out(in.count);
    const size_t count = taps.size(), before = (count - 1) / 2;
    thread_local Scratch<float> memory;
    auto* matched = reinterpret_cast<Complex*>(memory.reserve(4 * count + 2 * kPiece));
    Complex* padded = matched + count;
    std::transform(taps.rbegin(), taps.rend(), matched, [](Complex tap) { return std::conj(tap); });
    // In pieces, which stay in the nearest cache. Only those at the ends need zeros beside them.
    for (size_t first = 0; first < in.count; first += kPiece) {
        const size_t length = std::min(kPiece, in.count - first) + count - 1;
        const size_t zeros = before - std::min(before, first), from = first + zeros - before;
        const size_t own = std::min(length - zeros, in.count - from);
        if (own < length) {
            std::fill_n(padded, length, Complex{});
            std::copy_n(in.data + from, own, padded + zeros);
        }
        correlate_complex({own < length ? padded : in.data + from, length}, {matched, count},
                          &out[first]);
    }
    return out;
}

namespace {

void remove_dc(Samples in, double symbols, bool invert, Complex* out) {
    std::complex<double> mean;
    double power = 0;
    for (size_t i = 0; i < in.count; i += kPiece) {
        const size_t count = std::min(kPiece, in.count - i);
        power += sum_of_powers(in.data + i, count) / double(in.count);
        mean += std::complex<double>(sum_of(in.data + i, count)) / double(in.count);
    }
    const double variance = power - std::norm(mean);
    // The mean's power must be this many times what the symbols' own mean has on average.
    constexpr double kChance = 3;
    const double share = 1 - kChance * variance / symbols / (std::norm(mean) + 1e-60);
    const Complex offset(mean * std::clamp(share, 0.0, 1.0));
    const float sign = invert ? -1 : 1;
    const auto* from = reinterpret_cast<const float*>(in.data);
    auto* to = reinterpret_cast<float*>(out);
    for (size_t i = 0; i < 2 * in.count; i += 2) {
        to[i] = from[i] - offset.real();
        to[i + 1] = sign * (from[i + 1] - offset.imag());
    }
}

}  // namespace

void isolate_burst(Samples in, double symbols, double centre, bool invert, Complex* out) {
    const std::vector<Complex> blanked = without_impulses(in);
    if (!blanked.empty()) in = samples_of(blanked);
    if (centre == 0) return remove_dc(in, symbols, invert, out);
    // The receiver's DC lies at zero, and the transmitter's on the carrier.
    remove_dc(in, symbols, false, out);
    std::vector<Complex> mixed(in.count);
    mix_down({out, in.count}, centre, mixed.data());
    remove_dc(samples_of(mixed), symbols, invert, out);
}

void mix_down(Samples in, double frequency, Complex* out) {
    rotate(in.data, 1, 0, -kTurn * frequency, in.count, out);
}

}  // namespace ftnlsd
