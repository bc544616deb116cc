// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

namespace ftnlsd {
namespace {

std::vector<Knot> knots_of(const Packed<double>& rows) {
    require_length(rows, sizeof(Knot) / sizeof(double));
    std::vector<Knot> knots(extent(rows, 0));
    if (!knots.empty()) {
        std::memcpy(static_cast<void*>(knots.data()), rows.py::array::data(), rows.nbytes());
    }
    return knots;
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

void bind_channels(py::module_& module) {
    SharedClass<Channel>(module, "Channel", py::module_local())
        .def(py::init([](const Complexes& taps, const Complexes& slope, bool has_echoes) {
            if (!taps.size() || !slope.size()) throw py::value_error("a channel needs a tap");
            return Channel{values_of(taps, 1), values_of(slope, 1), has_echoes};
        }))
        .def_property_readonly("taps", [](const Channel& self) { return array_of(self.taps); })
        .def_readonly("has_echoes", &Channel::has_echoes);
    py::class_<Paths>(module, "Paths", py::module_local())
        .def(py::init([](const Channel& direct, const Dense& taps, const Dense& slopes,
                         size_t main) {
            std::vector<float> values = values_of(taps, 2);
            return Paths(direct, std::move(values), values_of(slopes, 2), extent(taps, 1), main);
        }))
        .def("sound", &sound);
    SharedClass<Pulse>(module, "Pulse", py::module_local())
        .def(py::init([](const Dense& filters, size_t sps, const Paths& paths, double tau,
                         const PhaseArrays& halves) {
            const std::vector<float> taps = values_of(filters, 2);
            const SymbolSampler sampler(taps.data(), extent(filters, 0), extent(filters, 1), sps);
            return Pulse{sampler, paths, tau, phases_of(halves)};
        }));
}

template <double (Track::*kAt)(double) const>
Packed<double> at_times(const Track& track, const Packed<double>& times) {
    std::vector<double> values = values_of(times, 1);
    sized(values.size(), [&] {
        for (double& each : values) each = (track.*kAt)(each);
    });
    return packed(std::move(values));
}

template <double TrackMeasures::* kMeasure>
double measure(const Track& track) {
    return track.measures().*kMeasure;
}

}  // namespace

void bind_tracks(py::module_& module) {
    bind_channels(module);
    py::class_<TrackStart>(module, "TrackStart", py::module_local())
        .def(py::init<double, double, double>())
        .def_readonly("frequency", &TrackStart::frequency)
        .def_readonly("noise", &TrackStart::noise);
    SharedClass<PhaseTrajectory>(module, "PhaseTrajectory", py::module_local())
        .def(py::init([](const Packed<double>& positions, const Packed<double>& phases) {
            return PhaseTrajectory(values_of(positions, 1), values_of(phases, 1));
        }));
    SharedClass<Track>(module, "Track", py::module_local())
        .def(
            py::init([](Shared<Pulse> pulse, const Complexes& samples, const Packed<double>& rows) {
                return Track(given(pulse), signal_of(values_of(samples, 1)), knots_of(rows));
            }))
        .def_property_readonly("samples",
                               [](const Track& self) { return array_of(self.samples()); })
        .def_property_readonly("trajectory",
                               [](const Track& self) { return lent(self.trajectory()); })
        .def_property_readonly("sps", &Track::sps)
        .def_property_readonly("start", &measure<&TrackMeasures::start>)
        .def_property_readonly("end", &measure<&TrackMeasures::end>)
        .def_property_readonly("frequency", &measure<&TrackMeasures::frequency>)
        .def_property_readonly("final_frequency", &measure<&TrackMeasures::final_frequency>)
        .def_property_readonly("clock", &measure<&TrackMeasures::clock>)
        .def_property_readonly("gain", &measure<&TrackMeasures::gain>)
        .def_property_readonly("first_gain", [](const Track& self) { return self.knots()[0].gain; })
        .def_property_readonly("phase_cost",
                               [](const Track& self) { return self.phase_fit().phase_cost; })
        .def("position_at", &at_times<&Track::position_at>)
        .def("phase_at", &at_times<&Track::phase_at>)
        .def("symbol_samples",
             [](const Track& self, int64_t first, uint32_t count) {
                 return packed(sized(count, [&] { return self.symbol_samples(first, count); }));
             })
        .def("sampled",
             [](const Track& self, Complexes array, int64_t first, uint32_t count) {
                 const Samples others = view_of(array);
                 return packed(sized(count, [&] { return self.sampled(others, first, count); }));
             })
        .def("straightened", &Track::straightened)
        .def("steady", &Track::steady)
        .def("turned", &Track::turned);
}

}  // namespace ftnlsd
