// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "ftnlsd/filter.h"
#include "ftnlsd/trellis.h"

namespace ftnlsd {

void bind_signals(py::module_& module) {
    py::class_<Alphabet>(module, "Alphabet", py::module_local())
        .def(py::init<const std::vector<float>&, const std::vector<size_t>&, float>());
    module.attr("MAX_TRELLIS_MEMORY") = kMaxTrellisMemory;
    module.def(
        "correlate",
        [](Strided samples, const Dense& taps, size_t spacing) {
            const Rows rows = rows_of(samples);
            const std::vector<float> weights = values_of(taps, 1);
            return map_rows<float>(
                rows, less(rows.length, less(weights.size(), 1) * spacing),
                [&](float* out) { correlate(rows, weights.data(), weights.size(), spacing, out); });
        },
        "samples"_a, "taps"_a, "spacing"_a = 1);
    module.attr("MAX_TRELLIS_BRANCHES") = kMaxTrellisBranches;
    module.def("level_trellis_llr", [](Strided drive, std::optional<Strided> prior,
                                       const Alphabet& alphabet, const Dense& coupling,
                                       float curvature, size_t warmup) {
        const size_t bits = alphabet.bits;
        const Rows rows = rows_of(drive);
        const Rows priors = prior ? rows_of(*prior, rows.count, rows.length * bits) : Rows{};
        const std::vector<float> taps = values_of(coupling, 1);
        return map_rows<float>(
            rows, less(less(rows.length, warmup), warmup) * bits, [&](float* out) {
                level_trellis_llr({alphabet, taps.size(), taps.data(), curvature}, rows, priors,
                                  warmup, out);
            });
    });
    module.def("trellis_llr", [](Strided drive, const Dense& coupling, size_t warmup) {
        const Rows rows = rows_of(drive);
        const std::vector<float> taps = values_of(coupling, 1);
        return map_rows<float>(rows, less(less(rows.length, warmup), warmup), [&](float* out) {
            trellis_llr(rows, taps.data(), taps.size(), warmup, out);
        });
    });
}

}  // namespace ftnlsd
