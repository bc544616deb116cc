// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/baseband.h"

#include <algorithm>
#include <stdexcept>

#include "ftnlsd/filter.h"
#include "sync/loops.h"

namespace ftnlsd {

void convolve_centred(Samples in, const std::vector<Complex>& taps, Complex* out) {
    if (taps.empty()) throw std::invalid_argument("a filter needs a tap");
    if (!in.count) return;
    std::vector<Complex> padded(in.count + taps.size() - 1);
    std::copy_n(in.data, in.count, padded.begin() + (taps.size() - 1) / 2);
    std::vector<float> reversed(taps.size());
    const auto filter = [&](auto part, Complex* into) {
        std::transform(taps.rbegin(), taps.rend(), reversed.begin(), part);
        correlate({reinterpret_cast<const float*>(padded.data()), 1, 2 * padded.size(), 0},
                  reversed.data(), reversed.size(), 2, reinterpret_cast<float*>(into));
    };
    filter([](Complex tap) { return tap.real(); }, out);
    if (std::all_of(taps.begin(), taps.end(), [](Complex tap) { return tap.imag() == 0; })) return;
    std::vector<Complex> turned(in.count);
    filter([](Complex tap) { return tap.imag(); }, turned.data());
    for (size_t i = 0; i < in.count; ++i) out[i] += Complex(-turned[i].imag(), turned[i].real());
}

void remove_dc(Samples in, double symbols, bool invert, Complex* out) {
    constexpr size_t kPiece = 512;
    float powers[kPiece] = {};
    std::complex<double> mean;
    for (size_t i = 0; i < in.count; i += kPiece) {
        const size_t count = std::min(kPiece, in.count - i);
        add_powers(in.data + i, count, powers);
        mean += std::complex<double>(sum_of(in.data + i, count)) / double(in.count);
    }
    double variance = -std::norm(mean);
    for (const float each : powers) variance += each / std::max<double>(in.count, 1);
    const double share = 1 - 3 * variance / symbols / (std::norm(mean) + 1e-60);
    const Complex offset(mean * std::clamp(share, 0.0, 1.0));
    const float sign = invert ? -1 : 1;
    for (size_t i = 0; i < in.count; ++i) {
        out[i] = {in.data[i].real() - offset.real(), sign * (in.data[i].imag() - offset.imag())};
    }
}

}  // namespace ftnlsd
