// SPDX-License-Identifier: GPL-3.0-or-later
// Builds messages in one call. Through the pmt module, they took a tenth of the receiver's Python.
#pragma once

#include <pmt/pmt.h>
#include <pybind11/pybind11.h>

namespace ftnlsd {

namespace py = pybind11;

// From a bool, an int, a float, a str, bytes, a dict of those, or a PMT.
inline pmt::pmt_t to_message(const py::handle& value) {
    if (py::isinstance<py::bool_>(value)) return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value)) return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::float_>(value)) return pmt::from_double(value.cast<double>());
    if (py::isinstance<py::bytes>(value)) {
        const auto data = value.cast<std::string>();
        return pmt::init_u8vector(data.size(), reinterpret_cast<const uint8_t*>(data.data()));
    }
    if (py::isinstance<py::str>(value)) return pmt::intern(value.cast<std::string>());
    if (!py::isinstance<py::dict>(value)) return value.cast<pmt::pmt_t>();
    pmt::pmt_t entries = pmt::make_dict();
    for (const auto& [key, each] : value.cast<py::dict>()) {
        entries = pmt::dict_add(entries, to_message(key), to_message(each));
    }
    return entries;
}

}  // namespace ftnlsd
