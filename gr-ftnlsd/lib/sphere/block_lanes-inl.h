// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on kLanes blocks at once, a block to a lane.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// One value for each symbol of each block.
struct SymbolLanes {
    HWY_ALIGN float values[kMaxColumns * kLanes] = {};

    HWY_INLINE Floats operator[](size_t symbol) const {
        return hn::Load(df, values + symbol * kLanes);
    }
    HWY_INLINE void set(size_t symbol, Floats value) {
        hn::Store(value, df, values + symbol * kLanes);
    }
    float at(size_t symbol, size_t lane) const { return values[symbol * kLanes + lane]; }
};

template <size_t kRows>
HWY_INLINE void multiply_rows(const float* matrix, size_t length, const float* in, float* out) {
    Floats sums[kRows];
    for (Floats& sum : sums) sum = hn::Zero(df);
    for (size_t j = 0; j < length; ++j) {
        const Floats value = hn::Load(df, in + j * kLanes);
#pragma GCC unroll 9
        for (size_t r = 0; r < kRows; ++r) {
            sums[r] = hn::MulAdd(hn::Set(df, matrix[r * length + j]), value, sums[r]);
        }
    }
    for (size_t r = 0; r < kRows; ++r) hn::Store(sums[r], df, out + r * kLanes);
}

HWY_NOINLINE void multiply(const float* matrix, size_t rows, size_t length, const float* in,
                           float* out) {
    // A last row on its own would wait on one chain of sums, so it joins the eight before it.
    const size_t eights = rows % 8 == 1 && rows > 1 ? rows - 9 : rows;
    size_t r = 0;
    for (; r + 8 <= eights; r += 8)
        multiply_rows<8>(matrix + r * length, length, in, out + r * kLanes);
    if (eights < rows) return multiply_rows<9>(matrix + r * length, length, in, out + r * kLanes);
    for (; r < rows; ++r) multiply_rows<1>(matrix + r * length, length, in, out + r * kLanes);
}

// The net predicts how far the squared radius lies beyond the greedy metric, its first feature.
HWY_NOINLINE Floats squared_radius_of(const RadiusNet& net, const float* features) {
    HWY_ALIGN float units[2][kMaxLayerWidth * kLanes];
    const float* in = features;
    for (size_t i = 0; i < net.layers.size(); ++i) {
        const RadiusNet::Layer& layer = net.layers[i];
        float* out = units[i % 2];
        multiply(layer.weights.data(), layer.outputs, layer.inputs, in, out);
        const Floats floor = hn::Set(df, i + 1 < net.layers.size() ? 0 : -FLT_MAX);
        for (size_t unit = 0; unit < layer.outputs; ++unit) {
            const Floats sum =
                hn::Add(hn::Load(df, out + unit * kLanes), hn::Set(df, layer.bias[unit]));
            hn::Store(hn::Max(sum, floor), df, out + unit * kLanes);
        }
        in = out;
    }
    return hn::Add(hn::Load(df, features), hn::Load(df, in));
}

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
