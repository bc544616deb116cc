// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/burst/estimate.h"

#include <cmath>
#include <numeric>
#include <stdexcept>

#include "ftnlsd/dsp/ep.h"
#include "ftnlsd/burst/imbalance.h"
#include "sync/loops.h"

namespace ftnlsd {
namespace {

// Taking off the power outside the band leaves a small difference of large numbers, so the result
// is held to this share of the noise that the training showed.
constexpr double kLeastShareOfTrainingNoise = 0.7;
// A symbol's samples end within so many symbols of its time, with a clock this much too slow.
constexpr double kSpareSymbols = 256, kMostClock = 2e-3;

std::vector<double> noises_along(const KnownBurst& burst, const Track& track,
                                 const Acquisition& acquisition) {
    const PayloadLayout& layout = *burst.layout;
    double least = kLeastBurstNoise;
    if (acquisition.out_of_band != 0) {
        least = std::max(least, kLeastShareOfTrainingNoise * acquisition.start.noise);
    }
    std::vector<double> noises(layout.codewords);
    for (size_t codeword = 0; codeword < noises.size(); ++codeword) {
        const double middle = double(layout.start) + (codeword + 0.5) * double(layout.slots);
        const double noise = noise_at(track.knots(), middle) - acquisition.out_of_band;
        noises[codeword] = std::fmin(std::fmax(noise, least), kMostBurstNoise);  // never NaN
    }
    return noises;
}

}  // namespace

KnownBurst::KnownBurst(std::shared_ptr<const Pulse> of_link, std::vector<Complex> known,
                       std::shared_ptr<const PayloadLayout> of_payload)
    : pulse(std::move(of_link)),
      preamble_and_header(std::move(known)),
      layout(std::move(of_payload)) {
    if (preamble_and_header.size() != layout->start || preamble_and_header.size() < kEpMargin) {
        throw std::invalid_argument("the payload must start behind a header that fills a margin");
    }
}

SoftSymbols KnownBurst::symbols() const {
    SoftSymbols known{preamble_and_header, std::vector<float>(preamble_and_header.size())};
    known.means.resize(length());
    known.variances.resize(length(), kSymbolEnergy);
    const std::vector<Complex>& pilot = layout->modulation->pilot;
    const auto put_in_pilot = [&](size_t time) {
        std::copy(pilot.begin(), pilot.end(), &known.means[time]);
        std::fill_n(&known.variances[time], pilot.size(), 0.0f);
    };
    put_in_pilot(preamble_and_header.size());
    std::for_each(layout->later_pilots.begin(), layout->later_pilots.end(), put_in_pilot);
    return known;
}

Track KnownBurst::track(Signal samples, const Channel& channel, const TrackStart& start,
                        int64_t end, std::shared_ptr<const PhaseTrajectory> trajectory) const {
    const std::vector<Complex>& pilot = layout->modulation->pilot;
    std::vector<Complex> known(preamble_and_header.size() + pilot.size());
    std::copy(pilot.begin(), pilot.end(),
              std::copy(preamble_and_header.begin(), preamble_and_header.end(), known.begin()));
    const std::vector<int64_t>& all = layout->later_pilots;
    const auto is_whole = [&](int64_t time) { return time + int64_t(pilot.size()) <= end; };
    const std::vector times(all.begin(), std::partition_point(all.begin(), all.end(), is_whole));
    const Reference reference =
        pilot_reference(channel, samples_of(known), samples_of(pilot), times);
    return Track(pulse, std::move(samples), reference, start, double(end), std::move(trajectory));
}

Estimate::Estimate(Burst known, std::shared_ptr<const Acquisition> opened,
                   std::shared_ptr<const Channel> paths, std::shared_ptr<const Track> path,
                   std::vector<double> variances)
    : burst(std::move(known)),
      acquisition(std::move(opened)),
      channel(std::move(paths)),
      track(std::move(path)),
      noises(std::move(variances)) {
    if (noises.size() != 1 && noises.size() != burst->layout->codewords) {
        throw std::invalid_argument("expected one noise, or one for each codeword");
    }
}

Estimate Estimate::of_pilots(Burst burst, Signal samples,
                             std::shared_ptr<const Acquisition> acquisition,
                             std::shared_ptr<const Channel> channel,
                             std::shared_ptr<const PhaseTrajectory> trajectory,
                             std::optional<int64_t> end) {
    auto track = std::make_shared<const Track>(
        burst->track(std::move(samples), *channel, acquisition->start,
                     end.value_or(burst->length()), std::move(trajectory)));
    std::vector<double> noises = noises_along(*burst, *track, *acquisition);
    return {std::move(burst), std::move(acquisition), std::move(channel), std::move(track),
            std::move(noises)};
}

Estimate Estimate::of_training(Burst burst, Signal samples,
                               std::shared_ptr<const Acquisition> acquisition) {
    auto track =
        std::make_shared<const Track>(burst->pulse, std::move(samples), acquisition->knots);
    return {std::move(burst),
            acquisition,
            acquisition->channel,
            std::move(track),
            {acquisition->start.noise}};
}

double Estimate::snr() const {
    const double sum = std::accumulate(noises.begin(), noises.end(), 0.0);
    return kSymbolEnergy * double(noises.size()) / sum;
}

Placement Estimate::placement() const {
    const Candidate& found = acquisition->found;
    const auto in_stream = [&](double own) {
        return found.centre + (found.is_inverted ? -own : own) / double(track->sps());
    };
    const TrackMeasures& own = track->measures();
    return {double(found.origin) + own.start, double(found.origin) + own.end,
            in_stream(acquisition->start.frequency), in_stream(own.frequency),
            in_stream(own.final_frequency)};
}

std::vector<Complex> Estimate::symbol_samples(int64_t first, size_t count) const {
    std::vector<Complex> received = track->symbol_samples(first, count);
    if (image_ != 0.0f) remove_image(image_, received);
    return received;
}

std::pair<std::vector<Complex>, std::vector<float>> Estimate::residual(
    const SoftSymbols& symbols) const {
    const std::vector<Complex> expected =
        convolve_centred(samples_of(symbols.means), channel->taps);
    std::vector<Complex> left = symbol_samples(0, expected.size());
    std::vector<float> weights = interference_of(*channel, symbols.variances);
    const auto noise = float(kSymbolEnergy / snr());
    for (size_t i = 0; i < left.size(); ++i) left[i] -= expected[i];
    for (float& each : weights) each = 1 / (noise + each);
    return {std::move(left), std::move(weights)};
}

const Signal& Estimate::payload_samples() const {
    if (!payload_) {
        payload_ = signal_of(symbol_samples(burst->preamble_and_header.size() - kEpMargin,
                                            kEpMargin + burst->layout->length() + kTailSymbols));
    }
    return payload_;
}

Track Estimate::track_up_to(int64_t end, std::shared_ptr<const PhaseTrajectory> trajectory) const {
    Signal samples = track->samples();
    const double span = (double(end) + kSpareSymbols) * double(track->sps()) * (1 + kMostClock);
    // Undoing a trajectory takes time for each sample.
    if (const double reach = acquisition->start.position + span;
        trajectory && reach >= 0 && reach < double(samples->size())) {
        samples = signal_of({samples->begin(), samples->begin() + ptrdiff_t(reach)});
    }
    return burst->track(std::move(samples), *channel, acquisition->start, end,
                        std::move(trajectory));
}

Estimate Estimate::with(std::shared_ptr<const Channel> other, Track path,
                        std::vector<double> variances) const {
    Estimate changed(burst, acquisition, std::move(other),
                     std::make_shared<const Track>(std::move(path)), std::move(variances));
    changed.image_ = image_;
    return changed;
}

std::shared_ptr<const Channel> Estimate::sounded(const Track& path,
                                                 const SoftSymbols& symbols) const {
    const Paths& paths = burst->pulse->paths;
    // The unknown symbols are crowded into a part of the band.
    const double interference_gain = channel_energy() / burst->pulse->tau;
    const std::vector<Complex> received =
        path.symbol_samples(-int64_t(paths.reach()), symbols.means.size() + 2 * paths.reach());
    const Sounding sounding(
        paths, samples_of(symbols.means),
        sounding_weights(symbols.variances, kSymbolEnergy / snr(), interference_gain));
    return std::make_shared<const Channel>(sounding.channel(samples_of(received), 1));
}

Estimate Estimate::with_echoes() const {
    const auto heard = sounded(*track, burst->symbols());
    if (!heard->has_echoes && !channel->has_echoes) return *this;
    return of_pilots(burst, track->samples(), acquisition, heard, track->trajectory());
}

Estimate Estimate::without_image() const {
    const Images images =
        find_images(*track, samples_of(burst->preamble_and_header), *channel, noises[0]);
    if (images.receiver != 0.0f) {
        std::vector<Complex> balanced = *track->samples();
        remove_image(images.receiver, balanced);
        return of_pilots(burst, signal_of(std::move(balanced)), acquisition, channel,
                         track->trajectory());
    }
    Estimate balanced = *this;
    if (images.transmitter != image_) balanced.image_ = images.transmitter, balanced.payload_ = {};
    return balanced;
}

Estimate Estimate::refined(const SoftSymbols& symbols) const {
    const Reference reference =
        soft_reference(*channel, samples_of(symbols.means), symbols.variances);
    Track path(burst->pulse, track->samples(), reference, acquisition->start,
               double(burst->length()), track->trajectory());
    auto heard = sounded(path, symbols);
    // Soft decisions share some of the noise, so the pilots' estimate of that stays.
    return with(std::move(heard), std::move(path), noises);
}

Estimate Estimate::amplified(double ratio) const {
    std::vector<double> variances = noises;
    for (double& each : variances) each /= ratio;
    return with(channel, track->amplified(std::sqrt(ratio)), std::move(variances));
}

}  // namespace ftnlsd
