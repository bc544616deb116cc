// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/sync/residual.h"

#include <algorithm>
#include <stdexcept>

#include "sync/loops.h"

namespace ftnlsd {
namespace {

constexpr size_t kPhaseBlock = 48;
// Noise alone seldom makes the steps' squares this many times their mean, in a long burst.
constexpr double kChanceSteps = 1.3;

}  // namespace

Residual residual_of(Samples received, Samples symbols, const std::vector<Complex>& taps,
                     size_t skipped) {
    if (skipped >= symbols.count || symbols.count >= received.count) {
        throw std::invalid_argument("a residual needs symbols that count, and silence after them");
    }
    std::vector<Complex> errors(symbols.data, symbols.data + symbols.count);
    errors.resize(received.count);
    const std::vector<Complex> expected = convolve_centred(samples_of(errors), taps);
    for (size_t i = 0; i < received.count; ++i) errors[i] = received.data[i] - expected[i];

    const size_t count = symbols.count - skipped, blocks = count / kPhaseBlock;
    double fitted = 0, steps = 0, chances = 0, last_phase = 0, last_energy = 0;
    for (size_t block = 0; block < blocks; ++block) {
        const size_t first = skipped + block * kPhaseBlock;
        const Samples own{&expected[first], kPhaseBlock};
        const double energy = energy_of(own) + 1e-30;
        const double phase = inner_product(own, &errors[first]).imag() / energy;
        fitted += phase * phase * energy;
        if (block) {
            steps += (phase - last_phase) * (phase - last_phase);
            chances += (1 / energy + 1 / last_energy) / 2;
        }
        last_phase = phase, last_energy = energy;
    }
    const size_t silent = received.count - symbols.count;
    Residual residual{energy_of({&errors[skipped], count}) / double(count), 0, 0,
                      energy_of({&errors[symbols.count], silent}) / double(silent)};
    residual.within_blocks = (residual.all * double(count) - fitted) / (count - blocks / 2.0);
    if (blocks > 1) {
        // The means of two blocks differ as the ends of two thirds of one do.
        const double walked = steps - kChanceSteps * chances * residual.within_blocks;
        residual.walk = std::max(walked, 0.0) / double(blocks - 1) / (kPhaseBlock * 2 / 3.0);
    }
    return residual;
}

}  // namespace ftnlsd
