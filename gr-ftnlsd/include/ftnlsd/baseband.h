// SPDX-License-Identifier: GPL-3.0-or-later
// Steps that the modem takes several times a burst, where NumPy's overhead would hold the GIL.
#pragma once

#include <complex>
#include <vector>

namespace ftnlsd {

struct Samples {
    const std::complex<float>* data;  // zeros lie beyond both ends
    size_t count;
};

// Writes a sample for each one read; tap taps.size() / 2 is its own.
void convolve_centred(Samples in, const std::vector<std::complex<float>>& taps,
                      std::complex<float>* out);

// Copies the samples without their DC offset, and conjugates them if `invert`. So many `symbols`
// have a mean of their own, so one that chance could give is left.
void remove_dc(Samples in, double symbols, bool invert, std::complex<float>* out);

}  // namespace ftnlsd
