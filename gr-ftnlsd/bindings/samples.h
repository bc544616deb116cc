// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's samples and tracks, as the kernels take them.
#pragma once

#include <pybind11/complex.h>

#include "arrays.h"
#include "ftnlsd/tracking.h"

namespace ftnlsd {

using Complexes = Packed<std::complex<float>>;

inline std::vector<Knot> knots_of(const Packed<double>& track) {
    require_shape(track, track.ndim() ? extent(track, 0) : 0, sizeof(Knot) / sizeof(double));
    std::vector<Knot> knots(extent(track, 0));
    if (!knots.empty()) {
        std::memcpy(static_cast<void*>(knots.data()), track.py::array::data(), track.nbytes());
    }
    return knots;
}

inline Samples view_of(Complexes& array) {
    const std::complex<float>* data = aligned(array);
    return {data, extent(array, 0)};
}

template <typename Kernel>
auto without_gil(Kernel kernel) {
    const WithoutGil released;
    return kernel();
}

inline Complexes array_of(const std::vector<std::complex<float>>& values) {
    return Complexes(static_cast<py::ssize_t>(values.size()), values.data());
}

inline Packed<double> array_of(const std::vector<Knot>& knots) {
    return Packed<double>({knots.size(), sizeof(Knot) / sizeof(double)}, &knots.at(0).time);
}

// Waiting to get the GIL back would take longer than a short kernel.
template <typename Kernel>
auto sized(size_t samples, Kernel kernel) {
    constexpr size_t kShort = 2000;
    return samples > kShort ? without_gil(kernel) : kernel();
}

// Runs kernel(output) into a new array.
template <typename Kernel>
Complexes filled(size_t count, Kernel kernel) {
    Complexes out(static_cast<py::ssize_t>(count));
    std::complex<float>* data = out.mutable_data();
    sized(count, [&] { kernel(data); });
    return out;
}

}  // namespace ftnlsd
