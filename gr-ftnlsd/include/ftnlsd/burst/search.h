// SPDX-License-Identifier: GPL-3.0-or-later
// Searches a stream for the next preamble, with a result that depends on the samples alone.
//
// The preamble search normalises each window of samples as a whole, so the windows must not depend
// on how the samples arrive. They lie on a fixed grid of blocks, each of a few hops. A burst may be
// far shorter than a block, and the stream may pause after it. So once the power rises in a block,
// each of its hops is a short window of its own, which does not wait for the later ones.
#pragma once

#include <optional>

#include "ftnlsd/burst/stream.h"
#include "ftnlsd/burst/tuning.h"

namespace ftnlsd {

// In symbols. Of two matches this close, the weaker is an echo or a side lobe.
constexpr int64_t kEchoSpread = 32;
// In symbols. A burst's own samples begin so early, for its first pulses and its early echoes.
constexpr int64_t kLookBack = 64;

struct SearchResult {
    double place;  // of the preamble, or else where the search must go on
    std::optional<Candidate> found;
};

class BurstSearch {
public:
    using Kernel = std::unique_ptr<const PreambleSearch>;

    // They search for one preamble, in long windows and in short ones.
    BurstSearch(Kernel of_blocks, Kernel of_hops);

    // In samples, from one block to the next. A block begins at sample 0.
    int64_t period() const { return period_; }
    // The first preamble from `place` on. The search stops at the first window that begins at
    // `until` or later, or whose samples have not all arrived.
    SearchResult next(const Stream& stream, int64_t place, int64_t until,
                      const Tuning& tuning) const;

private:
    bool power_rises(Samples block, int64_t hop) const;

    Kernel of_blocks_, of_hops_;
    int64_t sps_, hop_, reach_, period_;
};

}  // namespace ftnlsd
