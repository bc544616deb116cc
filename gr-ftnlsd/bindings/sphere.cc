// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "ftnlsd/sphere.h"

namespace ftnlsd {
namespace {

Blocks blocks_of(Strided& array) {
    const Rows rows = rows_of(array, 3);
    return {rows, extent(array, 1), array.strides(1) / kFloatSize};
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

// Returns (counters, llr) where `keep` names a range of symbols, else (counters, ranks, metrics).
py::tuple decode(const Lattice& lattice, Strided samples, std::optional<Strided> prior,
                 float noise_var, Method method, size_t list_size, size_t width,
                 const RadiusNet* net, const std::optional<Dense>& radius,
                 const std::optional<Dense>& offset, float step,
                 std::optional<std::pair<size_t, size_t>> keep, LlrFormula formula) {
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
    py::array_t<uint8_t> ranks({blocks, listed, lattice.columns});
    py::array_t<float> metrics({blocks, listed});
    py::array_t<float> llr({blocks, keep ? std::min(keep->second, kMaxColumns) * lattice.bits : 0});
    const Outputs out =
        keep ? Outputs{nullptr, nullptr, llr.mutable_data(), keep->first, keep->second, formula}
             : Outputs{ranks.mutable_data(), metrics.mutable_data(), nullptr, 0, 0};
    Counters done;
    {
        const WithoutGil released;
        done = sphere_decode(lattice, seen, search, out);
    }
    const py::dict counters("blocks"_a = done.blocks, "nodes"_a = done.nodes,
                            "points"_a = done.points, "retries"_a = done.retries,
                            "flops"_a = done.flops, "net_flops"_a = done.net_flops,
                            "bounded"_a = done.bounded);
    if (keep) return py::make_tuple(counters, llr);
    return py::make_tuple(counters, ranks, metrics);
}

py::tuple describe(const Lattice& lattice, Strided samples, std::optional<Strided> prior,
                   float noise_var, const RadiusNet* net) {
    const Observation seen = observe(samples, prior, noise_var);
    py::array_t<float> features({seen.samples.count(), kNumFeatures});
    py::array_t<float> squared_radius(static_cast<py::ssize_t>(net ? seen.samples.count() : 0));
    float *feature_data = features.mutable_data(), *radius_data = squared_radius.mutable_data();
    {
        const WithoutGil released;
        radius_features(lattice, seen, feature_data, net, radius_data);
    }
    return py::make_tuple(features, squared_radius);
}

}  // namespace

void bind_sphere(py::module_& module) {
    module.attr("NUM_FEATURES") = kNumFeatures;
    module.attr("MAX_COLUMNS") = kMaxColumns;
    module.attr("MAX_LIST_SIZE") = kMaxListSize;
    module.def("feature_flops", &feature_flops);
    py::enum_<Method>(module, "Method", py::module_local())
        .value("BREADTH_FIRST", Method::kBreadthFirst)
        .value("FIXED_DEPTH_FIRST", Method::kFixedDepthFirst)
        .value("SHRINKING_DEPTH_FIRST", Method::kShrinkingDepthFirst);
    py::enum_<LlrFormula>(module, "LlrFormula", py::module_local())
        .value("LIST_SUMS", LlrFormula::kListSums)
        .value("NEAREST_RIVAL", LlrFormula::kNearestRival);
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
        .def(py::init([](const Dense& rotation, const Dense& factor, const Alphabet& alphabet,
                         float loading) {
                 require_axes(rotation, 2);
                 return Lattice(extent(rotation, 0), extent(rotation, 1), values_of(rotation, 2),
                                values_of(factor, 2), alphabet, loading);
             }),
             "rotation"_a, "factor"_a, "alphabet"_a, "loading"_a = 0.0f)
        .def("decode", &decode, "samples"_a, "prior"_a, "noise_var"_a, "method"_a, "list_size"_a,
             "width"_a, "net"_a = nullptr, "radius"_a = py::none(), "offset"_a = py::none(),
             "step"_a = 0.0f, "keep"_a = py::none(), "formula"_a = LlrFormula::kListSums)
        .def("describe", &describe, "samples"_a, "prior"_a, "noise_var"_a, "net"_a = nullptr);
}

}  // namespace ftnlsd
