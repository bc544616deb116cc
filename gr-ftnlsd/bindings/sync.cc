// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/carrier_trellis.h"
#include "ftnlsd/flattening.h"
#include "ftnlsd/impulses.h"
#include "ftnlsd/known_symbols.h"
#include "ftnlsd/opening.h"
#include "ftnlsd/preamble_search.h"
#include "ftnlsd/residual.h"
#include "ftnlsd/spectra.h"
#include "ftnlsd/tail_biting.h"
#include "samples.h"
#include "sync/loops.h"

namespace ftnlsd {
namespace {

py::list find_preambles(const PreambleSearch& search, Complexes array) {
    const Samples samples = view_of(array);
    const auto matches = without_gil([&] { return search.find(samples.data, samples.count); });
    py::list found;
    for (const PreambleMatch& each : matches) {
        found.append(py::make_tuple(each.start, each.frequency, each.is_inverted, each.correlation,
                                    each.is_jammed));
    }
    return found;
}

Complexes sample_symbols(const SymbolSampler& sampler, Complexes array, const Packed<double>& track,
                         int64_t first, size_t count) {
    const Samples samples = view_of(array);
    const std::vector<Knot> knots = knots_of(track);
    return filled(count, [&](auto* out) { sampler.sample(samples, knots, first, count, out); });
}

py::tuple measures_tuple(const std::vector<Knot>& knots, size_t sps) {
    const TrackMeasures found = measures_of(knots, sps);
    return py::make_tuple(found.start, found.end, found.frequency, found.final_frequency,
                          found.clock, found.gain);
}

// Returns (knots, their measures, how fast the phase wanders, its cost).
template <typename MakeGuide>
py::tuple follow_with(const SymbolSampler& sampler, Samples samples, const TrackStart& start,
                      double end, MakeGuide guide) {
    const auto [knots, steadiness] =
        without_gil([&] { return follow(sampler, samples, guide(), start, end); });
    return py::make_tuple(array_of(knots), measures_tuple(knots, sampler.sps()),
                          steadiness.phase_wander, steadiness.phase_cost);
}

py::tuple follow_pilots(const SymbolSampler& sampler, Complexes array, const Channel& channel,
                        Complexes front_array, Complexes pilot_array,
                        const Packed<int64_t>& time_array, double position, double frequency,
                        double noise, double end) {
    const Samples front = view_of(front_array), pilot = view_of(pilot_array);
    const std::vector<int64_t> times = values_of(time_array, 1);
    return follow_with(sampler, view_of(array), {position, frequency, noise}, end, [&] {
        std::vector<std::complex<float>> known(front.data, front.data + front.count);
        known.insert(known.end(), pilot.data, pilot.data + pilot.count);
        return pilot_guide(channel, samples_of(known), pilot, times);
    });
}

py::tuple follow_symbols(const SymbolSampler& sampler, Complexes array, const Channel& channel,
                         Complexes symbols, const Dense& variance_array, double position,
                         double frequency, double noise, double end) {
    const Samples means = view_of(symbols);
    const std::vector<float> variances = values_of(variance_array, 1);
    return follow_with(sampler, view_of(array), {position, frequency, noise}, end,
                       [&] { return soft_guide(channel, means, variances); });
}

// Less the power `outside` the band, and then held from `least` to `most`. NaN is the least.
Packed<double> noises_at(const Packed<double>& track, const Packed<double>& times, double outside,
                         double least, double most) {
    const std::vector<Knot> knots = knots_of(track);
    std::vector<double> values = values_of(times, 1);
    for (double& each : values) {
        each = std::fmin(std::fmax(noise_at(knots, each) - outside, least), most);
    }
    return Packed<double>(times.size(), values.data());
}

std::pair<double, double> pilot_match(const SymbolSampler& sampler, Complexes samples,
                                      const Packed<double>& track, const Channel& channel,
                                      Complexes pilot, const Packed<int64_t>& times) {
    const PilotMatch match = match_pilots(sampler, view_of(samples), knots_of(track),
                                          view_of(pilot), values_of(times, 1), channel.taps);
    return {match.share, match.energy};
}

py::tuple image_fits(const SymbolSampler& sampler, Complexes array, Complexes mirrored_array,
                     const Packed<double>& track, const Channel& channel, Complexes front_array,
                     size_t count) {
    const Samples samples = view_of(array), mirrored = view_of(mirrored_array);
    const Samples front = view_of(front_array);
    const std::vector<Knot> knots = knots_of(track);
    const auto [receiver, transmitter] = without_gil(
        [&] { return fit_images(sampler, samples, mirrored, knots, front, count, channel.taps); });
    return py::make_tuple(receiver.gain, receiver.explained, transmitter.gain,
                          transmitter.explained);
}

Channel sound(const Paths& paths, Complexes symbols, const Dense& variance_array, Complexes array,
              float noise, float interference_gain) {
    const Samples means = view_of(symbols), received = view_of(array);
    const std::vector<float> variances = values_of(variance_array, 1);
    return without_gil([&] {
        return Sounding(paths, means, sounding_weights(variances, noise, interference_gain))
            .channel(received, 1);
    });
}

py::tuple open_burst(const BurstOpener& opener, Complexes array, double position, double frequency,
                     double noise) {
    const Samples samples = view_of(array);
    Opening opening =
        without_gil([&] { return opener.open(samples, {position, frequency, noise}); });
    const TrackStart& start = opening.start;
    return py::make_tuple(array_of(opening.header), std::move(opening.channel),
                          py::make_tuple(start.position, start.frequency, start.noise),
                          opening.out_of_band, array_of(opening.knots));
}

py::bytes decode_header(const BurstOpener& opener, Complexes array, double phase_error) {
    const Samples symbols = view_of(array);
    const auto bytes = without_gil([&] { return opener.decode(symbols, phase_error); });
    return py::bytes(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

void bind_channels(py::module_& module) {
    py::class_<Channel>(module, "Channel", py::module_local())
        .def(py::init([](const Complexes& taps, const Complexes& slope, bool has_echoes) {
            if (!taps.size() || !slope.size()) throw py::value_error("a channel needs a tap");
            return Channel{values_of(taps, 1), values_of(slope, 1), has_echoes};
        }))
        .def_property_readonly("taps", [](const Channel& self) { return array_of(self.taps); })
        .def_property_readonly("energy",
                               [](const Channel& self) { return energy_of(samples_of(self.taps)); })
        .def_readonly("has_echoes", &Channel::has_echoes);
    py::class_<Paths>(module, "Paths", py::module_local())
        .def(py::init([](const Channel& direct, const Dense& taps, const Dense& slopes,
                         size_t main) {
            std::vector<float> values = values_of(taps, 2);
            return Paths(direct, std::move(values), values_of(slopes, 2), extent(taps, 1), main);
        }))
        .def("sound", &sound);
}

void bind_carrier_trellis(py::module_& module) {
    module.attr("CARRIER_PHASES") = CarrierTrellis::kPhases;
    py::class_<CarrierTrellis>(module, "CarrierTrellis", py::module_local())
        .def(py::init([](size_t frequencies, const Dense& circle, float slip, float bend,
                         float jump, size_t depth) {
            require_length(circle, CarrierTrellis::kPhases);
            return CarrierTrellis(frequencies, values_of(circle, 2), {slip, bend, jump}, depth);
        }))
        .def("push",
             [](CarrierTrellis& trellis, Strided array) {
                 require_length(array, trellis.frequencies() * trellis.terms());
                 const Rows blocks = rows_of(array);
                 const WithoutGil released;
                 for (size_t block = 0; block < blocks.count; ++block) trellis.push(blocks[block]);
             })
        .def("path", [](const CarrierTrellis& trellis) {
            std::vector<std::pair<int, int>> pairs;
            for (const auto [frequency, phase] : trellis.path())
                pairs.emplace_back(frequency, phase);
            return pairs;
        });
}

}  // namespace

void bind_sync(py::module_& module) {
    bind_carrier_trellis(module);
    module.def("convolve_centred", [](Complexes array, const Complexes& filter) {
        return array_of(convolve_centred(view_of(array), values_of(filter, 1)));
    });
    module.def("residual_of",
               [](Complexes samples, Complexes sent, const Complexes& filter, size_t skipped) {
                   const Samples received = view_of(samples), symbols = view_of(sent);
                   const std::vector<Complex> taps = values_of(filter, 1);
                   const Residual found =
                       without_gil([&] { return residual_of(received, symbols, taps, skipped); });
                   return py::make_tuple(found.all, found.within_blocks, found.walk, found.silence);
               });
    module.def("flattening_of", [](Complexes samples, Complexes sent, const Complexes& filter,
                                   size_t skipped,
                                   const std::vector<std::pair<Complexes, Complexes>>& pairs) {
        const Samples received = view_of(samples), symbols = view_of(sent);
        const std::vector<Complex> taps = values_of(filter, 1);
        std::vector<WaveformPhase> phases;
        for (const auto& [to, from] : pairs)
            phases.push_back({values_of(to, 1), values_of(from, 1)});
        const Flattening found =
            without_gil([&] { return flattening_of(received, symbols, taps, skipped, phases); });
        return py::make_tuple(found.compressed, found.clipped, found.sensitivity);
    });
    module.def("tone_peak", [](Complexes received, Complexes symbols, const Complexes& taps) {
        return tone_peak(view_of(received), view_of(symbols), values_of(taps, 1));
    });
    module.def("spectrum_change", [](Complexes array) {
        const Samples samples = view_of(array);
        return sized(samples.count, [&] { return spectrum_change(samples); });
    });
    module.def("isolated_burst", [](Complexes array, double symbols, double centre, bool invert) {
        const Samples samples = view_of(array);
        return filled(samples.count,
                      [&](auto* out) { isolate_burst(samples, symbols, centre, invert, out); });
    });
    module.def("without_impulses", [](Complexes array) {
        const auto blanked = without_impulses(view_of(array));
        return blanked.empty() ? array : array_of(blanked);
    });
    module.def("all_below", [](Dense array, float limit) {
        const float* values = aligned(array);
        const size_t count = extent(array, 0);
        constexpr size_t kChecksPerSample = 64;  // so many take as long as filtering one
        return sized(count / kChecksPerSample, [&] { return all_below(values, count, limit); });
    });
    module.def("measures_of", [](const Packed<double>& track, size_t sps) {
        return measures_tuple(knots_of(track), sps);
    });
    module.def("noises_at", &noises_at);
    module.def("mixed_down", [](Complexes array, double frequency) {
        const Samples samples = view_of(array);
        return filled(samples.count, [&](auto* out) { mix_down(samples, frequency, out); });
    });
    py::class_<PreambleSearch>(module, "PreambleSearch", py::module_local())
        .def(py::init<std::vector<Complex>, std::vector<float>, std::vector<size_t>, size_t, double,
                      float>())
        .def("find", &find_preambles);
    bind_channels(module);
    py::class_<SymbolSampler>(module, "SymbolSampler", py::module_local())
        .def(py::init([](const Dense& filters, size_t sps) {
            const std::vector<float> taps = values_of(filters, 2);
            return SymbolSampler(taps.data(), extent(filters, 0), extent(filters, 1), sps);
        }))
        .def("sample", &sample_symbols)
        .def("follow_pilots", &follow_pilots)
        .def("follow_symbols", &follow_symbols)
        .def("match_pilots", &pilot_match)
        .def("fit_images", &image_fits);
    module.attr("BURST_NOISE_RANGE") = py::make_tuple(kLeastBurstNoise, kMostBurstNoise);
    module.attr("TAIL_BITING_MEMORY") = kTailBitingMemory;
    module.attr("TAIL_BITING_GENERATORS") = py::tuple(py::cast(kTailBitingGenerators));
    module.attr("FINAL_KNOTS") = kFinalKnots;
    module.attr("OPENING_MARGIN") = BurstOpener::kMargin;
    py::class_<BurstOpener>(module, "BurstOpener", py::module_local())
        .def(
            py::init([](const SymbolSampler& sampler, const Paths& paths, const Complexes& training,
                        const Dense& signs, size_t hold, size_t copies, bool is_tail_biting) {
                return std::make_unique<BurstOpener>(
                    sampler, paths,
                    BurstFront{values_of(training, 1), values_of(signs, 1), hold, copies,
                               is_tail_biting});
            }),
            py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
        .def("open", &open_burst)
        .def("decode", &decode_header);
}

}  // namespace ftnlsd
