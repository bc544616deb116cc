// SPDX-License-Identifier: GPL-3.0-or-later
// NumPy arrays as the kernels take them.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "ftnlsd/rows.h"

namespace ftnlsd {

namespace py = pybind11;
using namespace pybind11::literals;

using Strided = py::array_t<float, py::array::forcecast>;
using Dense = py::array_t<float, py::array::forcecast | py::array::c_style>;
constexpr py::ssize_t kFloatSize = sizeof(float);

inline size_t extent(const py::array& array, py::ssize_t axis) {
    return static_cast<size_t>(array.shape(axis));
}

inline void require_axes(const py::array& array, py::ssize_t axes) {
    if (array.ndim() != axes) {
        throw py::value_error("expected an array with " + std::to_string(axes) + " axes");
    }
}

// Replaces `array` by a copy where the kernels cannot read it in place.
inline Rows rows_of(Strided& array, py::ssize_t axes = 2) {
    require_axes(array, axes);
    bool readable = array.strides(axes - 1) == kFloatSize &&
                    reinterpret_cast<uintptr_t>(array.py::array::data()) % alignof(float) == 0;
    for (py::ssize_t axis = 0; axis < axes; ++axis)
        readable &= array.strides(axis) % kFloatSize == 0;
    if (!readable) array = array.attr("copy")("C");
    return {array.data(), extent(array, 0), extent(array, axes - 1), array.strides(0) / kFloatSize};
}

inline std::vector<float> values_of(const Dense& array, py::ssize_t axes) {
    require_axes(array, axes);
    std::vector<float> values(static_cast<size_t>(array.size()));
    if (!values.empty())
        std::memcpy(values.data(), array.py::array::data(), sizeof(float) * values.size());
    return values;
}

inline size_t less(size_t count, size_t taken) { return count > taken ? count - taken : 0; }

// Runs kernel(output) into a new array with `length` items for each row.
template <typename T, typename Kernel>
py::array_t<T> map_rows(const Rows& rows, size_t length, Kernel kernel) {
    py::array_t<T> out({rows.count, length});
    T* data = out.mutable_data();
    {
        py::gil_scoped_release released;
        kernel(data);
    }
    return out;
}

void bind_sphere(py::module_& module);
void bind_codes(py::module_& module);
void bind_signals(py::module_& module);

}  // namespace ftnlsd
