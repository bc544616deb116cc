// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/amplitude_tables.h"

namespace ftnlsd {
namespace {

constexpr uint64_t kOne = uint64_t{1} << kFrequencyBits;

// In units of 2^-16, by squaring a mantissa of 31 bits.
uint64_t fixed_log2(uint32_t value) {
    uint64_t result = 31 - __builtin_clz(value), mantissa = uint64_t{value} << (30 - result);
    for (int bit = 0; bit < kFrequencyBits; ++bit) {
        mantissa = mantissa * mantissa >> 30;
        const uint64_t carry = mantissa >> 31;
        result = 2 * result + carry;
        mantissa >>= carry;
    }
    return result;
}

// The amplitude 2t + 1 has a weight of (ratio / 2^16)^(t (t + 1) / 2).
Tails table_of(size_t count, uint64_t ratio) {
    uint64_t weights[kMaxLevels / 2] = {uint64_t{1} << 32}, total = weights[0];
    for (size_t t = 1; t < count; total += weights[t++]) {
        weights[t] = weights[t - 1];
        for (size_t i = 0; i < t; ++i) weights[t] = weights[t] * ratio >> kFrequencyBits;
    }
    Tails tails = {kOne};
    for (size_t t = count; --t > 0;) tails[t] = tails[t + 1] + weights[t] * kOne / total;
    return tails;
}

// In units of 2^-32 bit.
uint64_t entropy_of(const Tails& tails) {
    uint64_t entropy = 0;
    for (size_t t = 0; t + 1 < tails.size(); ++t) {
        if (const uint32_t frequency = tails[t] - tails[t + 1]) {
            entropy += frequency * (kFrequencyBits * kOne - fixed_log2(frequency));
        }
    }
    return entropy;
}

std::vector<Tails> tables_for(size_t planes) {
    const size_t count = size_t{1} << planes;
    std::vector<Tails> tables;
    for (uint64_t step = 0; step <= planes << kEntropyBits; ++step) {
        uint64_t ratio = 0;
        for (uint64_t bit = kOne / 2; bit; bit /= 2) {
            if (entropy_of(table_of(count, ratio + bit)) <= step << (32 - kEntropyBits))
                ratio += bit;
        }
        tables.push_back(table_of(count, ratio));
    }
    return tables;
}

}  // namespace

const std::vector<Tails>& maxwell_boltzmann_tables(size_t planes) {
    // Never freed, since threads may outlive statics.
    static const auto* all = new std::array{tables_for(1), tables_for(2), tables_for(3)};
    return all->at(planes - 1);
}

}  // namespace ftnlsd
