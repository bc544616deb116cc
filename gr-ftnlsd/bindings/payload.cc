// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/payload.h"

#include "ftnlsd/ep.h"
#include "ftnlsd/mapping.h"
#include "samples.h"

namespace ftnlsd {
namespace {

Dense mapped_labels(const Bytes& bits, const Dense& level_array) {
    const std::vector<float> levels = values_of(level_array, 1);
    size_t each = 1;
    while (size_t{1} << each < levels.size()) ++each;
    if (bits.size() % each) throw py::value_error("expected the bits of whole labels");
    const size_t count = bits.size() / each;
    Dense out(static_cast<py::ssize_t>(count));
    sized(count, [&, data = out.mutable_data()] { map_labels(bits.data(), count, levels, data); });
    return out;
}

template <typename Item>
Packed<Item> with_pilots(Packed<Item> array, size_t codewords, const Packed<Item>& pilot_array,
                         const Packed<int64_t>& starts) {
    const Item* data = aligned(array);
    const std::vector<Item> pilot = values_of(pilot_array, 1);
    const size_t count = extent(array, 0);
    const auto runs = runs_between_pilots(count, codewords, pilot.size(), values_of(starts, 1));
    Packed<Item> out(
        static_cast<py::ssize_t>(count + (1 + codewords * runs.size()) * pilot.size()));
    put_in_pilots(data, codewords, pilot, runs, out.mutable_data());
    return out;
}

Dense payload_rows(Complexes array, Complexes front_array, Complexes pilot_array,
                   const Complexes& filter, std::complex<float> gain, size_t rails,
                   uint16_t codewords, uint32_t slots) {
    const Samples received = view_of(array), front = view_of(front_array);
    const Samples pilot = view_of(pilot_array);
    if (rails < 1 || rails > 2 || size_t{codewords} * slots > received.count) {
        throw py::value_error("rows have one or two rails, and a sample for each slot");
    }
    const std::vector<std::complex<float>> taps = values_of(filter, 1);
    const PayloadRows rows{rails, codewords, slots, pilot.count, kEpMargin};
    Dense out({rails, rows.codewords, rows.length()});
    sized(received.count, [&, data = out.mutable_data()] {
        cut_into_rows(rows, received, front, pilot, taps, gain, data);
    });
    return out;
}

}  // namespace

void bind_payload(py::module_& module) {
    module.def("mapped_labels", &mapped_labels);
    module.def("with_pilots", &with_pilots<std::complex<float>>);
    module.def("with_pilots", &with_pilots<int32_t>);
    module.def("with_pilots", &with_pilots<float>);
    module.def("payload_rows", &payload_rows);
}

}  // namespace ftnlsd
