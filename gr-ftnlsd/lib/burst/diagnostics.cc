// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/burst/diagnostics.h"

#include <stdexcept>

#include "ftnlsd/dsp/ep.h"
#include "ftnlsd/burst/imbalance.h"
#include "ftnlsd/sync/spectra.h"
#include "sync/loops.h"

namespace ftnlsd {

namespace {

// `received` has the samples of the symbols at each of some places.
Match match_of(const Estimate& estimate, Samples symbols,
               const std::vector<std::vector<Complex>>& received, double step) {
    const std::vector<Complex> expected = convolve_centred(symbols, estimate.channel->taps);
    const double energy = energy_of(samples_of(expected));
    std::vector<Complex> turned(expected.size());
    double best = 0;
    for (const double frequency : {0.0, -step, step}) {
        mix_down(samples_of(expected), frequency, turned.data());
        double share = 0;
        for (const std::vector<Complex>& each : received) {
            const double own = fit_shape(samples_of(each), turned.data()).explained / energy;
            if (own > 0) share += own / double(received.size());  // never NaN
        }
        best = std::max(best, share);
        if (step == 0) break;
    }
    // Echoes bring unknown symbols in among about so many of the known ones.
    constexpr double kEdgeSymbols = 16;
    const Acquisition& acquisition = *estimate.acquisition;
    const double noise =
        (acquisition.start.noise + acquisition.out_of_band) * double(symbols.count);
    const double edges = estimate.channel->has_echoes ? kSymbolEnergy * kEdgeSymbols : 0;
    return {best, energy / (energy + noise + edges)};
}

}  // namespace

Match pilot_match(const Estimate& estimate, size_t first, size_t end, double step) {
    const PayloadLayout& layout = *estimate.burst->layout;
    if (first > end || end > layout.later_pilots.size()) {
        throw std::invalid_argument("the burst has no such pilots");
    }
    std::vector<std::vector<Complex>> received;
    for (size_t pilot = first; pilot < end; ++pilot) {
        received.push_back(
            estimate.track->symbol_samples(layout.later_pilots[pilot], layout.pilot_length()));
    }
    return match_of(estimate, samples_of(layout.modulation->pilot), received, step);
}

Match tail_match(const Estimate& estimate, Samples symbols) {
    if (symbols.count > estimate.burst->layout->length()) {
        throw std::invalid_argument("the payload has fewer symbols");
    }
    const auto end = estimate.payload_samples()->end() - kTailSymbols;
    return match_of(estimate, symbols, {std::vector(end - symbols.count, end)}, 0);
}

double peak_power(const Estimate& estimate) {
    const Complex* payload = estimate.payload_samples()->data() + kEpMargin;
    double peak = 0, later = -1;
    for (size_t end = estimate.burst->layout->length(); end >= kLevelSymbols;
         end -= kLevelSymbols) {
        const double own = energy_of({payload + end - kLevelSymbols, kLevelSymbols});
        peak = std::max(peak, later < 0 ? own : (own + later) / 2), later = own;
    }
    const Acquisition& acquisition = *estimate.acquisition;
    const double noise = acquisition.start.noise + acquisition.out_of_band;
    return peak / kLevelSymbols / (kSymbolEnergy * estimate.channel_energy() + noise);
}

PowerRatio data_power(const Estimate& estimate) {
    const PayloadLayout& layout = *estimate.burst->layout;
    const double length = layout.length(), symbols = layout.codewords * layout.symbols;
    const double snr = estimate.snr(), gain = estimate.channel_energy();
    const double energy =
        energy_of({estimate.payload_samples()->data() + kEpMargin, layout.length()});
    const double noise = length * (kSymbolEnergy / snr + estimate.acquisition->out_of_band);
    const double pilots = length - symbols, of_pilot = std::norm(layout.modulation->pilot[0]);
    // The known symbols leave errors in the gain and the noise, and the data's energy varies.
    const double known = double(layout.start) + pilots, weakness = 1 / (snr * gain);
    return {
        ((energy - noise) / gain - pilots * of_pilot) / (symbols * kSymbolEnergy),
        std::sqrt((2 + weakness) * weakness / known + (1 + weakness) * (1 + weakness) / symbols)};
}

double noise_rise(const Estimate& estimate) {
    double most = 0;
    for (const Knot& knot : estimate.track->knots()) {
        most = std::max(most, knot.noise / (knot.gain * knot.gain));
    }
    return most / estimate.acquisition->start.noise;
}

double header_tone_peak(const Estimate& estimate) {
    const Samples leading = samples_of(estimate.burst->preamble_and_header);
    const auto received = estimate.symbol_samples(0, leading.count - kDisturbedSymbols);
    return tone_peak(samples_of(received), leading, estimate.channel->taps);
}

double spectrum_change(const Estimate& estimate) {
    if (estimate.track->has_steady_gain()) {
        const std::vector<Complex>& payload = *estimate.payload_samples();
        return spectrum_change(Samples{payload.data(), payload.size() - kTailSymbols});
    }
    // The track would hide a fade.
    const Track straight = estimate.track->straightened(estimate.acquisition->start.frequency);
    const std::vector<Complex> received = straight.symbol_samples(0, estimate.burst->length());
    return spectrum_change(samples_of(received));
}

}  // namespace ftnlsd
