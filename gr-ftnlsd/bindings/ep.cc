// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/ep.h"

#include <pybind11/complex.h>

#include "arrays.h"

namespace ftnlsd {
namespace {

struct EpLink {
    std::shared_ptr<const EpChannel> channel;
    size_t bits_per_symbol;
};

// The equalisers of some rows, for one thread.
class EpRows {
public:
    EpRows(const EpLink& link, Strided i, std::optional<Strided> q, float noise_var, bool refine) {
        const Rows real = rows_of(i);
        const Rows imaginary = q ? rows_of(*q, real.count, real.length) : Rows{};
        bits_ = less(real.length, 2 * kEpMargin) * link.bits_per_symbol;
        const WithoutGil released;
        for (size_t row = 0; row < real.count; ++row) {
            rows_.push_back(std::make_shared<EpRow>(link.channel, real[row],
                                                    q ? imaginary[row] : nullptr, real.length,
                                                    noise_var, refine));
        }
    }

    py::array_t<float> extrinsic(std::optional<Strided> prior, size_t rounds) {
        const Rows priors = prior ? rows_of(*prior, rows_.size(), bits_) : Rows{};
        return map_rows<float>({nullptr, rows_.size()}, bits_, [&](float* out) {
            for (size_t row = 0; row < rows_.size(); ++row) {
                rows_[row]->extrinsic(prior ? priors[row] : nullptr, rounds, out + row * bits_);
            }
        });
    }

    void keep(const std::vector<bool>& marked) { split_off(rows_, marked, false); }

private:
    size_t bits_;
    std::vector<std::shared_ptr<EpRow>> rows_;
};

}  // namespace

void bind_ep(py::module_& module) {
    module.attr("EP_MARGIN") = kEpMargin;
    py::class_<EpLink>(module, "EpLink", py::module_local())
        .def(py::init([](const std::vector<std::complex<float>>& taps, size_t rails,
                         const Alphabet& alphabet, float unit) {
            return EpLink{ep_channel(taps, rails, alphabet, unit), rails * alphabet.bits};
        }));
    py::class_<EpRows>(module, "EpRows", py::module_local())
        .def(py::init<const EpLink&, Strided, std::optional<Strided>, float, bool>())
        .def("extrinsic", &EpRows::extrinsic)
        .def("keep", &EpRows::keep);
}

}  // namespace ftnlsd
