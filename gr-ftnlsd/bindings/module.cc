// SPDX-License-Identifier: GPL-3.0-or-later
// The private Python face of the kernels. Every kernel runs without the GIL.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "ftnlsd/convolutional.h"
#include "ftnlsd/filter.h"
#include "ftnlsd/simd.h"
#include "ftnlsd/sphere.h"
#include "ftnlsd/trellis.h"

namespace py = pybind11;
using namespace pybind11::literals;

namespace ftnlsd {
namespace {

using Strided = py::array_t<float, py::array::forcecast>;
using Dense = py::array_t<float, py::array::forcecast | py::array::c_style>;
constexpr py::ssize_t kFloatSize = sizeof(float);

size_t extent(const py::array& array, py::ssize_t axis) {
    return static_cast<size_t>(array.shape(axis));
}

void require_axes(const py::array& array, py::ssize_t axes) {
    if (array.ndim() != axes) {
        throw py::value_error("expected an array with " + std::to_string(axes) + " axes");
    }
}

// Replaces `array` by a copy where the kernels cannot read it in place.
Rows rows_of(Strided& array, py::ssize_t axes = 2) {
    require_axes(array, axes);
    bool readable = array.strides(axes - 1) == kFloatSize &&
                    reinterpret_cast<uintptr_t>(array.py::array::data()) % alignof(float) == 0;
    for (py::ssize_t axis = 0; axis < axes; ++axis)
        readable &= array.strides(axis) % kFloatSize == 0;
    if (!readable) array = array.attr("copy")("C");
    return {array.data(), extent(array, 0), extent(array, axes - 1), array.strides(0) / kFloatSize};
}

Blocks blocks_of(Strided& array) {
    const Rows rows = rows_of(array, 3);
    return {rows, extent(array, 1), array.strides(1) / kFloatSize};
}

std::vector<float> values_of(const Dense& array, py::ssize_t axes) {
    require_axes(array, axes);
    std::vector<float> values(static_cast<size_t>(array.size()));
    if (!values.empty())
        std::memcpy(values.data(), array.py::array::data(), sizeof(float) * values.size());
    return values;
}

size_t less(size_t count, size_t taken) { return count > taken ? count - taken : 0; }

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

Observation observe(Strided& samples, std::optional<Strided>& prior, float noise_var) {
    return {blocks_of(samples), prior ? blocks_of(*prior) : Blocks{}, noise_var};
}

std::vector<float> per_block(const std::optional<Dense>& array, size_t blocks) {
    if (!array) return {};
    std::vector<float> values = values_of(*array, 1);
    if (values.size() != blocks) throw py::value_error("expected one radius and offset a block");
    return values;
}

// Returns (counters, llr) where `keep` names a range of symbols, else (counters, paths, metrics).
py::tuple decode(const Lattice& lattice, Strided samples, std::optional<Strided> prior,
                 float noise_var, Method method, size_t list_size, size_t width,
                 const RadiusNet* net, const std::optional<Dense>& radius,
                 const std::optional<Dense>& offset, float step,
                 std::optional<std::pair<size_t, size_t>> keep) {
    const Observation seen = observe(samples, prior, noise_var);
    const size_t blocks = seen.samples.count();
    const std::vector<float> radii = per_block(radius, blocks), offsets = per_block(offset, blocks);
    const Search search{method,
                        list_size,
                        width,
                        net,
                        radius ? radii.data() : nullptr,
                        offset ? offsets.data() : nullptr,
                        step};
    // Sizes past the limits are refused by the kernel, before it writes.
    const size_t listed = keep ? 0 : std::min(list_size, kMaxListSize);
    py::array_t<uint64_t> paths({blocks, listed});
    py::array_t<float> metrics({blocks, listed});
    py::array_t<float> llr({blocks, keep ? std::min(keep->second, kMaxColumns) : 0});
    const Outputs out =
        keep ? Outputs{nullptr, nullptr, llr.mutable_data(), keep->first, keep->second}
             : Outputs{paths.mutable_data(), metrics.mutable_data(), nullptr, 0, 0};
    Counters done;
    {
        py::gil_scoped_release released;
        done = sphere_decode(lattice, seen, search, out);
    }
    const py::dict counters("blocks"_a = done.blocks, "nodes"_a = done.nodes,
                            "points"_a = done.points, "retries"_a = done.retries,
                            "flops"_a = done.flops, "net_flops"_a = done.net_flops,
                            "bounded"_a = done.bounded);
    if (keep) return py::make_tuple(counters, llr);
    return py::make_tuple(counters, paths, metrics);
}

py::tuple describe(const Lattice& lattice, Strided samples, std::optional<Strided> prior,
                   float noise_var, const RadiusNet* net) {
    const Observation seen = observe(samples, prior, noise_var);
    py::array_t<float> features({seen.samples.count(), kNumFeatures});
    py::array_t<float> squared_radius(static_cast<py::ssize_t>(net ? seen.samples.count() : 0));
    float *feature_data = features.mutable_data(), *radius_data = squared_radius.mutable_data();
    {
        py::gil_scoped_release released;
        radius_features(lattice, seen, feature_data, net, radius_data);
    }
    return py::make_tuple(features, squared_radius);
}

void bind_sphere(py::module_& module) {
    module.attr("NUM_FEATURES") = kNumFeatures;
    module.attr("MAX_COLUMNS") = kMaxColumns;
    module.attr("MAX_LIST_SIZE") = kMaxListSize;
    module.def("feature_flops", &feature_flops);
    py::enum_<Method>(module, "Method", py::module_local())
        .value("BREADTH_FIRST", Method::kBreadthFirst)
        .value("FIXED_DEPTH_FIRST", Method::kFixedDepthFirst)
        .value("SHRINKING_DEPTH_FIRST", Method::kShrinkingDepthFirst);
    py::class_<RadiusNet>(module, "RadiusNet", py::module_local())
        .def(py::init([](const std::vector<std::pair<Dense, Dense>>& arrays) {
            std::vector<RadiusNet::Layer> layers;
            for (const auto& [weights, bias] : arrays) {
                require_axes(weights, 2);
                layers.push_back({extent(weights, 1), extent(weights, 0), values_of(weights, 2),
                                  values_of(bias, 1)});
            }
            return RadiusNet(std::move(layers));
        }));
    py::class_<Lattice>(module, "Lattice", py::module_local())
        .def(py::init([](const Dense& rotation, const Dense& factor) {
            require_axes(rotation, 2);
            return Lattice(extent(rotation, 0), extent(rotation, 1), values_of(rotation, 2),
                           values_of(factor, 2));
        }))
        .def("decode", &decode, "samples"_a, "prior"_a, "noise_var"_a, "method"_a, "list_size"_a,
             "width"_a, "net"_a = nullptr, "radius"_a = py::none(), "offset"_a = py::none(),
             "step"_a = 0.0f, "keep"_a = py::none())
        .def("describe", &describe, "samples"_a, "prior"_a, "noise_var"_a, "net"_a = nullptr);
}

void bind_row_kernels(py::module_& module) {
    module.attr("CODE_MEMORY") = kCodeMemory;
    module.attr("CODE_GENERATORS") = py::make_tuple(kCodeGenerators[0], kCodeGenerators[1]);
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
    module.def("trellis_llr", [](Strided drive, const Dense& coupling, size_t warmup) {
        const Rows rows = rows_of(drive);
        const std::vector<float> taps = values_of(coupling, 1);
        return map_rows<float>(rows, less(less(rows.length, warmup), warmup), [&](float* out) {
            trellis_llr(rows, taps.data(), taps.size(), warmup, out);
        });
    });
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

}  // namespace
}  // namespace ftnlsd

PYBIND11_MODULE(_kernels, module) {
    module.def("simd_targets", &ftnlsd::simd_targets);
    module.def("simd_target", &ftnlsd::simd_target);
    module.def("set_simd_target", &ftnlsd::set_simd_target);
    ftnlsd::bind_sphere(module);
    ftnlsd::bind_row_kernels(module);
}
