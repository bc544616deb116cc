// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/complex.h>

#include "arrays.h"
#include "ftnlsd/preamble_search.h"
#include "ftnlsd/tracking.h"

namespace ftnlsd {
namespace {

template <typename T>
using Packed = py::array_t<T, py::array::forcecast | py::array::c_style>;
using Complexes = Packed<std::complex<float>>;

// Copies an array whose rows, or else whose items, have the layout of a Record.
template <typename Record, typename T>
std::vector<Record> records_of(const Packed<T>& array) {
    if (sizeof(Record) == sizeof(T)) {
        require_axes(array, 1);
    } else {
        require_shape(array, array.ndim() ? extent(array, 0) : 0, sizeof(Record) / sizeof(T));
    }
    std::vector<Record> records(extent(array, 0));
    if (!records.empty()) {
        std::memcpy(static_cast<void*>(records.data()), array.py::array::data(), array.nbytes());
    }
    return records;
}

Samples samples_of(Complexes& array) {
    require_axes(array, 1);
    if (reinterpret_cast<uintptr_t>(array.py::array::data()) % alignof(float)) {
        array = array.attr("copy")();
    }
    return {array.data(), extent(array, 0)};
}

py::list find_preambles(const PreambleSearch& search, Complexes array) {
    const Samples samples = samples_of(array);
    std::vector<PreambleMatch> matches;
    {
        py::gil_scoped_release released;
        matches = search.find(samples.data, samples.count);
    }
    py::list found;
    for (const PreambleMatch& each : matches) {
        found.append(py::make_tuple(each.start, each.frequency, each.is_inverted, each.share,
                                    each.is_jammed));
    }
    return found;
}

// Runs kernel(output) into a new array.
template <typename Kernel>
Complexes filled(size_t count, Kernel kernel) {
    Complexes out(static_cast<py::ssize_t>(count));
    std::complex<float>* data = out.mutable_data();
    // Waiting to get the GIL back would take longer than a short kernel.
    std::optional<py::gil_scoped_release> released;
    if (count > 2000) released.emplace();
    kernel(data);
    released.reset();
    return out;
}

Complexes sample_symbols(const SymbolSampler& sampler, Complexes array, const Packed<double>& track,
                         int64_t first, size_t count) {
    const Samples samples = samples_of(array);
    const std::vector<Knot> knots = records_of<Knot>(track);
    return filled(count, [&](auto* out) { sampler.sample(samples, knots, first, count, out); });
}

Packed<double> follow_burst(const SymbolSampler& sampler, Complexes array, const Guide& guide,
                            double position, double frequency, double noise, double end) {
    const Samples samples = samples_of(array);
    std::vector<Knot> knots;
    {
        py::gil_scoped_release released;
        knots = follow(sampler, samples, guide, {position, frequency, noise}, end);
    }
    return Packed<double>({knots.size(), sizeof(Knot) / sizeof(double)}, &knots[0].time);
}

}  // namespace

void bind_sync(py::module_& module) {
    using Complex = std::complex<float>;
    module.def("convolve_centred", [](Complexes array, const Complexes& filter) {
        const Samples samples = samples_of(array);
        const std::vector<Complex> taps = records_of<Complex>(filter);
        return filled(samples.count, [&](auto* out) { convolve_centred(samples, taps, out); });
    });
    module.def("without_dc", [](Complexes array, double symbols, bool invert) {
        const Samples samples = samples_of(array);
        return filled(samples.count, [&](auto* out) { remove_dc(samples, symbols, invert, out); });
    });
    py::class_<PreambleSearch>(module, "PreambleSearch", py::module_local())
        .def(py::init<std::vector<Complex>, std::vector<float>, std::vector<size_t>, size_t, double,
                      float>())
        .def("find", &find_preambles);
    py::class_<Guide>(module, "Guide", py::module_local())
        .def(py::init([](const Packed<int64_t>& stretches, const Complexes& expected,
                         const Complexes& slope, const Dense& interference) {
            return Guide{records_of<Guide::Stretch>(stretches), records_of<Complex>(expected),
                         records_of<Complex>(slope), values_of(interference, 1)};
        }));
    py::class_<SymbolSampler>(module, "SymbolSampler", py::module_local())
        .def(py::init([](const Dense& filters, size_t sps) {
            const std::vector<float> taps = values_of(filters, 2);
            return SymbolSampler(taps.data(), extent(filters, 0), extent(filters, 1), sps);
        }))
        .def("sample", &sample_symbols)
        .def("follow", &follow_burst);
}

}  // namespace ftnlsd
