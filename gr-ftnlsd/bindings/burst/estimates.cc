// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/burst/diagnostics.h"
#include "samples.h"

namespace ftnlsd {
namespace {

void bind_known_burst(py::module_& module) {
    SharedClass<KnownBurst>(module, "KnownBurst", py::module_local())
        .def(py::init([](Shared<Pulse> pulse, const HeaderFormat& format, std::string_view header,
                         Shared<PayloadLayout> layout) {
            return KnownBurst(given(pulse), format.symbols({header.begin(), header.end()}),
                              given(layout));
        }))
        .def_property_readonly(
            "preamble_and_header",
            [](const KnownBurst& self) { return array_of(self.preamble_and_header); })
        .def("symbols", [](const KnownBurst& self) { return arrays_of(self.symbols()); })
        .def("track_pilots",
             [](Shared<KnownBurst> self, const Complexes& array, Shared<Acquisition> acquisition,
                Shared<Channel> channel, Shared<PhaseTrajectory> trajectory) {
                 const Signal samples = signal_of(values_of(array, 1));
                 const WithoutGil released;
                 return Estimate::of_pilots(given(self), samples, given(acquisition),
                                            given(channel), trajectory);
             })
        // The same up to the time `until`, on the stream's samples up to `end`. Up to the time 0,
        // the training's track goes on straight.
        .def("track_in", [](Shared<KnownBurst> self, const HeldStream& held, double end,
                            Shared<Acquisition> acquisition, int32_t until) {
            const auto burst = given(self);
            const auto from = given(acquisition);
            const WithoutGil released;
            const size_t sps = burst->pulse->sampler.sps();
            const Signal samples = own_samples(held.stream, from->found, end, sps);
            if (!until) return Estimate::of_training(burst, samples, from);
            return Estimate::of_pilots(burst, samples, from, from->channel, {}, until);
        });
}

std::pair<double, double> pair_of(const Match& match) { return {match.found, match.expected}; }

}  // namespace

void bind_estimates(py::module_& module) {
    bind_known_burst(module);
    module.attr("LEVEL_SYMBOLS") = kLevelSymbols;
    const py::call_guard<WithoutGil> released;
    py::class_<Estimate>(module, "Estimate", py::module_local())
        .def(py::init([](Shared<KnownBurst> burst, Shared<Acquisition> acquisition,
                         Shared<Channel> channel, Shared<Track> track,
                         const std::vector<double>& noises) {
            return Estimate(given(burst), given(acquisition), given(channel), given(track), noises);
        }))
        .def_property_readonly("acquisition",
                               [](const Estimate& self) { return lent(self.acquisition); })
        .def_property_readonly("channel", [](const Estimate& self) { return lent(self.channel); })
        .def_property_readonly("track", [](const Estimate& self) { return lent(self.track); })
        .def_readonly("noises", &Estimate::noises)
        .def_property_readonly("snr", &Estimate::snr)
        .def_property_readonly("best_snr", &Estimate::best_snr)
        .def_property_readonly(
            "is_jammed", [](const Estimate& self) { return self.acquisition->found.is_jammed; })
        .def_property_readonly(
            "is_at_tracking_limit",
            [](const Estimate& self) { return self.track->is_at_tracking_limit(); })
        .def_property_readonly("placement",
                               [](const Estimate& self) {
                                   const auto [start, end, first, overall, last] = self.placement();
                                   return py::make_tuple(start, end, first, overall, last);
                               })
        .def_property_readonly("channel_energy", &Estimate::channel_energy)
        .def_property_readonly("has_echoes",
                               [](const Estimate& self) { return self.channel->has_echoes; })
        .def("symbol_samples",
             [](const Estimate& self, int64_t first, uint32_t count) {
                 return packed(sized(count, [&] { return self.symbol_samples(first, count); }));
             })
        .def("payload_samples",
             [](const Estimate& self) {
                 return array_of(without_gil([&] { return self.payload_samples(); }));
             })
        .def(
            "track_up_to",
            [](const Estimate& self, int32_t end, Shared<PhaseTrajectory> trajectory) {
                return self.track_up_to(end, trajectory);
            },
            released)
        .def("of_training",
             [](const Estimate& self) {
                 return Estimate::of_training(self.burst, self.track->samples(), self.acquisition);
             })
        .def("with_echoes", &Estimate::with_echoes, released)
        .def("without_image", &Estimate::without_image, released)
        .def("amplified", &Estimate::amplified)
        .def("refined",
             [](const Estimate& self, const Complexes& means, const Dense& variances) {
                 const SoftSymbols symbols = soft_symbols_of(means, variances);
                 return without_gil([&] { return self.refined(symbols); });
             })
        // Returns (the residual, its weights).
        .def("residual",
             [](const Estimate& self, const Complexes& means, const Dense& variances) {
                 const SoftSymbols symbols = soft_symbols_of(means, variances);
                 auto [left, weights] = without_gil([&] { return self.residual(symbols); });
                 return py::make_tuple(packed(std::move(left)), packed(std::move(weights)));
             })
        .def("pilot_match",
             [](const Estimate& self, size_t first, size_t end, double step) {
                 return pair_of(pilot_match(self, first, end, step));
             })
        .def("tail_match",
             [](const Estimate& self, Complexes symbols) {
                 return pair_of(tail_match(self, view_of(symbols)));
             })
        .def("peak_power", &peak_power)
        .def(
            "data_power",
            [](const Estimate& self) {
                const auto [ratio, deviation] = data_power(self);
                return std::pair(ratio, deviation);
            },
            released)
        .def("noise_rise", &noise_rise)
        .def("header_tone_peak", &header_tone_peak, released)
        .def("spectrum_change", py::overload_cast<const Estimate&>(&spectrum_change), released);
}

}  // namespace ftnlsd
