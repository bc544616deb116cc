// SPDX-License-Identifier: GPL-3.0-or-later
// From a preamble's place to the burst's header, and a first estimate of its channel.
//
// The training gives the track and the echoes, in turns. Its part is then taken off the samples,
// a linear equaliser finds the header's symbols, and Viterbi decodes the sum of their copies.
#pragma once

#include <memory>

#include "ftnlsd/tracking.h"

namespace ftnlsd {

// The range of a complex noise variance at unit gain.
constexpr double kLeastBurstNoise = 1e-3, kMostBurstNoise = 1e3;

struct BurstFront {
    std::vector<std::complex<float>> training;
    std::vector<float> signs;  // that descramble the header's coded bits, two to a symbol
    size_t hold, copies;       // of each of its symbols, and of its whole codeword
    bool is_tail_biting;       // with the code of tail_biting.h, not that of convolutional.h
};

struct Opening {
    Channel channel;
    TrackStart start;
    double out_of_band;       // at unit gain, the power outside the band, which is no noise
    std::vector<Knot> knots;  // of the training, and on to the header's end
    std::vector<std::complex<float>> header;  // its symbols, equalised
};

class BurstOpener {
public:
    // Symbols after the header that it samples.
    static constexpr size_t kMargin = 32;

    // `sampler` and `paths` must outlive this.
    BurstOpener(const SymbolSampler& sampler, const Paths& paths, BurstFront front);
    ~BurstOpener();

    Opening open(Samples samples, TrackStart start) const;
    // The header's bytes, were the carrier off by so many radians at its end.
    std::vector<uint8_t> decode(Samples header, double phase_error) const;

private:
    class Plan;
    std::unique_ptr<const Plan> plan_;
};

}  // namespace ftnlsd
