// SPDX-License-Identifier: GPL-3.0-or-later
// A burst's payload: a pilot, and then codewords, whose runs of symbols each end in another.
#pragma once

#include <algorithm>

#include "ftnlsd/baseband.h"

namespace ftnlsd {

// The lengths of the runs of data in each of so many `codewords`, which share `data` items evenly.
// `starts` are the pilots' places in each, once those are put in.
std::vector<size_t> runs_between_pilots(size_t data, size_t codewords, size_t pilot,
                                        const std::vector<int64_t>& starts);

// Writes the payload. Its items are symbols, or stand for their bits.
template <typename Item>
void put_in_pilots(const Item* data, size_t codewords, const std::vector<Item>& pilot,
                   const std::vector<size_t>& runs, Item* out) {
    out = std::copy(pilot.begin(), pilot.end(), out);
    for (size_t codeword = 0; codeword < codewords; ++codeword) {
        for (const size_t run : runs) {
            out = std::copy(pilot.begin(), pilot.end(), std::copy_n(data, run, out));
            data += run;
        }
    }
}

// A row has a codeword's slots, the pilot before them, and a margin on each side.
struct PayloadRows {
    size_t rails, codewords, slots, pilot, margin;

    size_t length() const { return pilot + slots + 2 * margin; }
};

// Writes the rows of I, and then any of Q, times `gain`. `received` starts a margin before the
// first pilot. A detector takes all symbols to be of its constellation, so the end of the `front`
// and the silence behind the payload are replaced by pilots, through the `taps`.
void cut_into_rows(const PayloadRows& rows, Samples received, Samples front, Samples pilot,
                   const std::vector<std::complex<float>>& taps, std::complex<float> gain,
                   float* out);

}  // namespace ftnlsd
