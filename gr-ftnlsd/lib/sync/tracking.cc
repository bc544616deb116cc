// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/sync/tracking.h"

#include <algorithm>
#include <stdexcept>

#include "sync/kalman.h"

namespace ftnlsd {

struct StretchFit {
    double time;                             // the middle of what is known
    std::complex<double> gain;               // against the predicted phase
    double delay;                            // against the predicted one
    double gain_precision, delay_precision;  // at unit gain
    double residual, interference, weight;   // sums, for the noise
};

namespace {

using Precise = std::complex<double>;

// tools/tune_receiver.py shows what halving or doubling each number here does.
//
// The standard deviations of the Kalman filters' priors: of the delay in symbols, of the clock, and
// of the carrier in radians a symbol. The phase is as good as unknown.
constexpr double kDelayDoubt = 0.3, kClockDoubt = 1.5e-4, kFrequencyDoubt = 4e-3, kPhaseDoubt = 10;
constexpr KalmanState kDelay{0, 0, kDelayDoubt * kDelayDoubt, 0, kClockDoubt * kClockDoubt};
// A phase walk of 0.2 degrees a symbol has the variance 1.2e-5.
constexpr ProcessNoise kFollowedPhase{3e-5, 3e-11}, kFollowedDelay{1e-9, 1e-15};
// For the smoothers to choose from: from a perfect oscillator to a phase walk of 0.6 degrees a
// symbol, from a steady clock to a drifting one, and from a steady gain to slow fading.
constexpr std::initializer_list<ProcessNoise> kPhaseModels{
    {0, 0}, {1e-7, 1e-12}, {2e-6, 1e-11}, {1.5e-5, 3e-11}, {1e-4, 1e-9}};
static_assert(kPhaseModels.size() == kMostPhaseWander + 1);
constexpr std::initializer_list<ProcessNoise> kDelayModels{{0, 0}, {1e-8, 1e-14}};
constexpr std::initializer_list<ProcessNoise> kGainModels{{0, 0}, {1e-6, 1e-13}, {1e-5, 1e-11}};
// The gain's prior is relative to the first stretch's gain, which is only roughly right.
constexpr double kGainRateDoubt = 1e-7;
constexpr KalmanState kGain{1, 0, 1, 0, kGainRateDoubt * kGainRateDoubt};
// This floor on the relative gain raises a dropout's noise by 30 dB at most.
constexpr double kLeastGain = 0.03;
// The running gain moves toward a stretch's by that one's precision over this.
constexpr double kGainInertia = 300;
// Bounds on that step, and on the stretch's gain against it, so an impulse cannot take it far.
constexpr double kMostGainStep = 0.3, kMostGainRise = 2;
// A stretch loses weight once its residual is this many times the usual, or its power this many
// times too low. Noise alone seldom goes so far.
constexpr double kOutlierResidual = 3, kOutlierFade = 4;
// In symbols: several pilots to each side, since one has too few samples to measure the noise.
constexpr double kNoiseMemory = 3000;

// Symbols that come late by e add -e * slope to the expected samples.
StretchFit fit_stretch(const std::complex<float>* received, const Reference& reference,
                       const Reference::Stretch& stretch, double noise, double usual_gain) {
    const auto *expected = &reference.expected[stretch.entry],
               *slope = &reference.slope[stretch.entry];
    const float* interference = &reference.interference[stretch.entry];
    double energy = 1e-12, slope_energy = 1e-12, moment = 0;
    Precise match, slope_match, overlap;
    thread_local std::vector<double> weights;
    weights.resize(stretch.length);
    for (int64_t k = 0; k < stretch.length; ++k) weights[k] = 1 / (noise + interference[k]);
    for (int64_t k = 0; k < stretch.length; ++k) {
        const double weight = weights[k];
        const Precise level = expected[k], change = slope[k], sample = received[k];
        energy += weight * std::norm(level);
        moment += weight * std::norm(level) * double(k);
        slope_energy += weight * std::norm(change);
        match += weight * std::conj(level) * sample;
        slope_match += weight * std::conj(change) * sample;
        overlap += weight * std::conj(change) * level;
    }
    StretchFit fit{};
    fit.time = double(stretch.time) + moment / energy;
    fit.gain = match / energy;
    fit.gain_precision = 2 * energy;
    fit.delay_precision = 2 * std::max(slope_energy - std::norm(overlap) / energy, 1e-12);
    const double size = std::abs(fit.gain) + 1e-30;
    const double gradient = -2 * (std::conj(fit.gain) * (slope_match - fit.gain * overlap)).real();
    fit.delay = gradient / size / (usual_gain > 0 ? usual_gain : size) / fit.delay_precision;
    fit.delay = std::clamp(fit.delay, -1.0, 1.0);

    // The fit itself takes up one and a half of the samples' noise.
    const double unfitted = 1 + 1.5 / std::max(double(stretch.length) - 4, 4.0);
    for (int64_t k = 0; k < stretch.length; ++k) {
        const double weight = std::pow(noise * weights[k], 2);
        const Precise model = Precise(expected[k]) - fit.delay * Precise(slope[k]);
        fit.residual += weight * unfitted * std::norm(Precise(received[k]) - fit.gain * model);
        fit.interference += weight * interference[k];
        fit.weight += weight;
    }
    return fit;
}

// Below 1 for a stretch that is silent, or far from what was expected.
double reliability(const StretchFit& fit, double noise, double gain) {
    const double usual = gain * gain * (noise * fit.weight + fit.interference);
    return std::min({1.0, kOutlierResidual * usual / (fit.residual + 1e-60),
                     kOutlierFade * std::norm(fit.gain / gain)});
}

void fill_in_noise(const std::vector<StretchFit>& fits, std::vector<Knot>& knots) {
    std::vector<double> sums(fits.size()), weights(fits.size(), 1e-30);
    for (const bool is_forward : {true, false}) {
        double sum = 0, weight = 0, time = 0;
        for (size_t step = 0; step < fits.size(); ++step) {
            const size_t i = is_forward ? step : fits.size() - 1 - step;
            const double kept = std::exp(-std::abs(fits[i].time - time) / kNoiseMemory);
            const double own = fits[i].residual - std::pow(knots[i].gain, 2) * fits[i].interference;
            sums[i] += (sum = kept * sum + own) - own / 2;
            weights[i] += (weight = kept * weight + fits[i].weight) - fits[i].weight / 2;
            time = fits[i].time;
        }
    }
    for (size_t i = 0; i < fits.size(); ++i) knots[i].noise = std::max(sums[i] / weights[i], 0.0);
}

void check(const Reference& reference) {
    const auto entries = static_cast<int64_t>(reference.expected.size());
    bool is_valid = reference.slope.size() == reference.expected.size() &&
                    !reference.stretches.empty() &&
                    reference.interference.size() == reference.expected.size();
    int64_t time = 0;
    for (const Reference::Stretch& each : reference.stretches) {
        is_valid = is_valid && each.time >= time && each.time < int64_t{1} << 40 &&
                   each.entry >= 0 && each.length > 0 && each.length <= entries - each.entry;
        if (is_valid) time = each.time + each.length;
    }
    if (!is_valid) {
        throw std::invalid_argument("stretches must be in order, and lie within the reference");
    }
}

// What the stretches showed, one after another. Each list begins with an entry for time 0, which
// says nothing.
struct ForwardPass {
    TrackStart start;
    double sps, first_gain = 0;
    std::vector<StretchFit> fits{StretchFit{}};
    std::vector<Measurement> phases{Measurement{}}, delays{Measurement{}}, gains{Measurement{}};

    double position_at(double time, double late) const {
        return start.position + sps * (time + late);
    }
    KalmanState first_phase() const {
        return {0, kTurn * start.frequency, kPhaseDoubt * kPhaseDoubt, 0,
                kFrequencyDoubt * kFrequencyDoubt};
    }
};

ForwardPass forward_pass(const SymbolSampler& sampler, Samples samples, const Reference& reference,
                         const TrackStart& start) {
    ForwardPass pass{start, double(sampler.sps())};
    KalmanState phase = pass.first_phase(), delay = kDelay;
    std::vector<StretchFit>& fits = pass.fits;
    std::vector<Measurement>&phases = pass.phases, &delays = pass.delays, &gains = pass.gains;
    fits.reserve(reference.stretches.size() + 2);
    for (auto* each : {&phases, &delays, &gains}) each->reserve(fits.capacity());
    std::vector<std::complex<float>> received;
    double gain = 0, &first_gain = pass.first_gain;
    for (const Reference::Stretch& stretch : reference.stretches) {
        const double now = fits.back().time;
        const auto predicted = [&](double time) {
            return Knot{time, pass.position_at(time, delay.level + delay.rate * (time - now)),
                        phase.level + phase.rate * (time - now), 1, 0};
        };
        received.resize(stretch.length);
        sampler.sample_stretch(samples, predicted(stretch.time),
                               predicted(stretch.time + stretch.length), received.size(),
                               received.data());
        StretchFit fit = fit_stretch(received.data(), reference, stretch, start.noise, gain);
        fit.time = std::max(fit.time, now + 0.5);
        // Noise across the gain's direction adds to its size.
        const double size = std::abs(fit.gain) / (1 + 0.5 / std::max(fit.gain_precision, 1.0));
        if (!first_gain) gain = first_gain = size + 1e-30;
        const double share = reliability(fit, start.noise, gain);
        gain += std::min(kMostGainStep, share * fit.gain_precision / kGainInertia) *
                (std::min(size, kMostGainRise * gain) - gain);

        phase.predict(fit.time - now, kFollowedPhase);
        delay.predict(fit.time - now, kFollowedDelay);
        const double precision = share * fit.gain_precision;
        phases.push_back({fit.time, phase.level + std::arg(fit.gain), precision});
        delays.push_back({fit.time, delay.level + fit.delay, share * fit.delay_precision});
        gains.push_back({fit.time, size / first_gain, precision});
        phase.update(std::arg(fit.gain), precision);
        delay.update(fit.delay, delays.back().precision);
        fits.push_back(fit);
    }
    return pass;
}

}  // namespace

FittedKnots follow(const SymbolSampler& sampler, Samples samples, const Reference& reference,
                   const TrackStart& start, double end) {
    check(reference);
    ForwardPass pass = forward_pass(sampler, samples, reference, start);
    std::vector<StretchFit>& fits = pass.fits;
    const double last = std::max(end, fits.back().time + 0.5);
    fits.emplace_back().time = last;
    for (auto* each : {&pass.phases, &pass.delays, &pass.gains}) each->emplace_back().time = last;
    const auto smooth_phases = smoothed(pass.phases, pass.first_phase(), kPhaseModels);
    const auto smooth_delays = smoothed(pass.delays, kDelay, kDelayModels);
    const auto smooth_gains = smoothed(pass.gains, kGain, kGainModels);
    std::vector<Knot> knots;
    knots.reserve(fits.size());
    for (size_t i = 0; i < fits.size(); ++i) {
        knots.push_back({fits[i].time, pass.position_at(fits[i].time, smooth_delays.levels[i]),
                         smooth_phases.levels[i],
                         pass.first_gain * std::max(smooth_gains.levels[i], kLeastGain), 0});
    }
    fill_in_noise(fits, knots);
    return {std::move(knots), {smooth_phases.model, smooth_phases.cost}};
}

double noise_at(const std::vector<Knot>& knots, double time) {
    if (knots.size() < 2) throw std::invalid_argument("a track needs two knots");
    const auto after = std::upper_bound(knots.begin() + 1, knots.end() - 1, time,
                                        [](double at, const Knot& knot) { return at < knot.time; });
    const Knot &a = after[-1], &b = *after;
    const double share = std::clamp((time - a.time) / (b.time - a.time), 0.0, 1.0);
    return (1 - share) * a.noise / (a.gain * a.gain) + share * b.noise / (b.gain * b.gain);
}

double frequency_of(const std::vector<Knot>& knots, size_t first) {
    const Knot &from = knots.at(first), &to = knots.back();
    return (to.phase - from.phase) / (to.time - from.time) / kTurn;
}

}  // namespace ftnlsd
