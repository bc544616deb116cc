// SPDX-License-Identifier: GPL-3.0-or-later
#include "ftnlsd/payload.h"

#include <algorithm>
#include <stdexcept>

#include "sync/loops.h"

namespace ftnlsd {

std::vector<size_t> runs_between_pilots(size_t data, size_t codewords, size_t pilot,
                                        const std::vector<int64_t>& starts) {
    if (codewords > data) throw std::invalid_argument("a codeword needs a symbol");
    std::vector<size_t> runs;
    size_t items = 0;
    for (const int64_t start : starts) {
        const size_t begin = items + runs.size() * pilot;
        if (size_t(start) < begin || size_t(start) - begin > data) {
            throw std::invalid_argument("pilots must be in order, and lie within the data");
        }
        items += runs.emplace_back(size_t(start) - begin);
    }
    if (items * codewords != data) throw std::invalid_argument("each codeword must end in a pilot");
    return runs;
}

void cut_into_rows(const PayloadRows& rows, Samples received, Samples front, Samples pilot,
                   const std::vector<Complex>& taps, Complex gain, float* out) {
    const size_t margin = rows.margin, reach = margin + margin / 2;
    const size_t total = rows.pilot + rows.codewords * rows.slots + 2 * margin;
    if (!pilot.count || front.count < margin || received.count > total) {
        throw std::invalid_argument("rows need a pilot, a margin of front, and no further samples");
    }
    // A margin of zeros keeps the two ends apart.
    std::vector<Complex> change(3 * margin), filled(total);
    for (size_t i = 0; i < margin; ++i) {
        change[2 * margin + i] = pilot.data[i % pilot.count];
        change[i] = change[2 * margin + i] - front.data[front.count - margin + i];
    }
    change = convolve_centred(samples_of(change), taps);
    std::copy_n(received.data, received.count, filled.begin());
    for (size_t i = 0; i < reach; ++i) {
        filled[i] += change[i];
        filled[total - 1 - i] += change[3 * margin - 1 - i];
    }
    for (size_t rail = 0; rail < rows.rails; ++rail) {
        const float of_i = rail ? gain.imag() : gain.real(),
                    of_q = rail ? gain.real() : -gain.imag();
        for (size_t row = 0; row < rows.codewords; ++row, out += rows.length()) {
            const auto* in = reinterpret_cast<const float*>(filled.data() + row * rows.slots);
            for (size_t i = 0, end = rows.length(); i < end; ++i) {
                out[i] = of_i * in[2 * i] + of_q * in[2 * i + 1];
            }
        }
    }
}

}  // namespace ftnlsd
