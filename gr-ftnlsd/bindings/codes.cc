// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "ftnlsd/convolutional.h"

namespace ftnlsd {

void bind_codes(py::module_& module) {
    module.attr("CODE_MEMORY") = kCodeMemory;
    module.attr("CODE_GENERATORS") = py::make_tuple(kCodeGenerators[0], kCodeGenerators[1]);
    module.def("viterbi", [](Strided llr) {
        const Rows rows = rows_of(llr);
        return map_rows<uint8_t>(rows, less(rows.length / 2, kCodeMemory),
                                 [&](uint8_t* out) { viterbi(rows, out); });
    });
    module.def("code_extrinsic", [](Strided llr) {
        const Rows rows = rows_of(llr);
        return map_rows<float>(rows, rows.length, [&](float* out) { code_extrinsic(rows, out); });
    });
}

}  // namespace ftnlsd
