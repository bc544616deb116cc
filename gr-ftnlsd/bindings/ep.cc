// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/complex.h>

#include "ep_rows.h"

namespace ftnlsd {

void bind_ep(py::module_& module) {
    module.attr("EP_MARGIN") = kEpMargin;
    py::class_<EpLink>(module, "EpLink", py::module_local())
        .def(py::init([](const std::vector<std::complex<float>>& taps, size_t rails,
                         const Alphabet& alphabet, float unit) {
            return EpLink{ep_channel(taps, rails, alphabet, unit), rails * alphabet.bits};
        }));
    py::class_<EpRows>(module, "EpRows", py::module_local())
        .def(py::init<const EpLink&, Strided, std::optional<Strided>, float, bool>())
        .def_property_readonly("bits", &EpRows::bits)
        .def("extrinsic", &EpRows::extrinsic)
        .def("keep", &EpRows::keep);
}

}  // namespace ftnlsd
