// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/sync/flattening.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "ftnlsd/sync/sounding.h"
#include "sync/loops.h"

namespace ftnlsd {
namespace {

// A peak has this many times the mean power. From 1.1 to 2, the evidence hardly changes.
constexpr float kPeak = 1.5f;
// Against the RMS of I or Q. QPSK seldom goes higher, and a clipper there ruins 256-QAM.
constexpr float kClippingLevel = 1.7f;
// Twice a log-likelihood, which chance gives to about one burst in 1300, and to one in 30.
constexpr double kSureEvidence = 10, kLeastEvidence = 3.5;
constexpr double kOneIn40 = 1.96;  // standard deviations

void add_matched(const std::vector<Complex>& waveform, const WaveformPhase& phase,
                 std::vector<Complex>& sums) {
    const std::vector<Complex> matched = convolve_centred(samples_of(waveform), phase.matched);
    add_scaled(reinterpret_cast<const float*>(matched.data()), 1, 2 * matched.size(),
               reinterpret_cast<float*>(sums.data()));
}

}  // namespace

Flattening flattening_of(Samples received, Samples symbols, const std::vector<Complex>& taps,
                         size_t skipped, const std::vector<WaveformPhase>& phases) {
    if (skipped >= symbols.count || symbols.count > received.count) {
        throw std::invalid_argument("a residual needs symbols that count, and a sample for each");
    }
    std::vector<Complex> peaks(symbols.count), tips(symbols.count), cut(symbols.count);
    for (const WaveformPhase& phase : phases) {
        std::vector<Complex> waveform = convolve_centred(symbols, phase.sent);
        const auto* parts = reinterpret_cast<const float*>(waveform.data());
        std::transform(parts, parts + 2 * symbols.count, reinterpret_cast<float*>(cut.data()),
                       [](float part) {
                           return part - std::min(std::max(part, -kClippingLevel), kClippingLevel);
                       });
        for (Complex& each : waveform) {
            const float power = each.real() * each.real() + each.imag() * each.imag();
            each *= std::max(power - kPeak * float(kSymbolEnergy), 0.0f);
        }
        add_matched(waveform, phase, peaks);
        add_matched(cut, phase, tips);
    }
    const std::vector<Complex> all_expected = convolve_centred(symbols, taps);
    const size_t count = symbols.count - skipped;
    const Complex* expected = &all_expected[skipped];
    Complex* missing = cut.data();
    for (size_t i = 0; i < count; ++i) missing[i] = expected[i] - received.data[skipped + i];
    const double energy = energy_of({expected, count});
    const double chance = energy_of({missing, count}) / (2.0 * count);
    const std::complex<double> lost = inner_product({expected, count}, missing);
    // (how much of a shape is missing, its energy), without the gain that the track has taken up
    const auto fit = [&](const Complex* shape) {
        const std::complex<double> along = inner_product({expected, count}, shape);
        const double own = energy_of({shape, count}) - std::norm(along) / energy;
        const double match = inner_product({shape, count}, missing).real() -
                             (lost * std::conj(along)).real() / energy;
        return std::pair(std::max(match, 0.0) / own, own);
    };
    const auto [of_peaks, peak_energy] = fit(&peaks[skipped]);
    const auto [of_tips, tip_energy] = fit(&tips[skipped]);
    const double explained = of_peaks * of_peaks * peak_energy;
    const double sensitivity = tip_energy / chance;
    // A clipper takes all of the tips, so one is likelier than none where half are missing.
    const double needed = std::min(std::max(sensitivity / 4, kLeastEvidence), kSureEvidence);
    return {explained > kSureEvidence * chance ? explained / energy : 0,
            of_tips * of_tips * sensitivity > needed ? of_tips : 0, sensitivity,
            (1 - of_tips) * std::sqrt(sensitivity) > kOneIn40};
}

}  // namespace ftnlsd
