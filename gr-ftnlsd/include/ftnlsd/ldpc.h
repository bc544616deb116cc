// SPDX-License-Identifier: GPL-3.0-or-later
// Quasi-cyclic LDPC codes: any base matrix, or one with an accumulator in the form of DVB-S2.
//
// The latter has circulant * layers checks. Bit i of information group g takes part in the checks
// (x + i * layers) mod checks, for each x in addresses[g]. Parity bit j takes part in checks j and
// j + 1. A codeword is the information bits, then the parity bits.
//
// The checks j with one value of j mod layers form a layer, and a SIMD lane works on each. A layer
// reads each group of posteriors at an offset and writes it back in its own order, so no store is
// unaligned and nothing is ever rotated. Arithmetic is in 16 bits, which cannot overflow, or
// in 8 bits, where posteriors are cut. Every SIMD target gives the same result.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace ftnlsd {

constexpr size_t kMaxLdpcBits = size_t{1} << 20;
constexpr size_t kMaxLdpcEdges = size_t{1} << 24;
constexpr size_t kMaxLdpcColumnWeight = 32;
constexpr int kLargestLdpcLlr = 25;

// Bits lie in groups of `circulant`, and checks in layers of as many.
struct QcGraph {
    // A layer's lane l meets bit (l + shift) mod circulant of the group.
    struct Edge {
        size_t group, shift;
    };
    // A layer needs two edges or more.
    QcGraph(size_t circulant, size_t groups, std::vector<std::vector<Edge>> layers);

    const size_t circulant, groups;
    const std::vector<std::vector<Edge>> layers;
};

struct LdpcCode {
    // Information bits from `info_bits` on are zeros that are not sent.
    LdpcCode(size_t circulant, size_t layers, std::vector<std::vector<uint32_t>> addresses,
             size_t info_bits);

    size_t checks() const { return circulant * layers; }
    size_t first_parity_bit() const { return circulant * addresses.size(); }
    // Reads info_bits bytes of 0 or 1, and writes checks().
    void parity(const uint8_t* bits, uint8_t* out) const;

    const size_t circulant, layers;
    const std::vector<std::vector<uint32_t>> addresses;
    const size_t info_bits;
};

// Where a code's messages and posteriors lie, for LLRs that arrive in a given order.
struct LdpcSchedule;

// Input i is an LLR of codeword bit sources[i], or of a bit that only fills the frame: -1 is a
// zero, and -2 a one. With `for_bytes`, a code that is wide enough to gain from it can also be
// decoded in 8 bits.
std::shared_ptr<const LdpcSchedule> schedule_ldpc(const LdpcCode& code,
                                                  const std::vector<int32_t>& sources,
                                                  bool for_bytes);
// Its decisions are all the graph's bits.
std::shared_ptr<const LdpcSchedule> schedule_ldpc(const QcGraph& graph,
                                                  const std::vector<int32_t>& sources,
                                                  bool for_bytes);

struct FrameMemory;

struct LdpcProgress {
    bool is_codeword = false;
    uint32_t doubts = 0;  // checks whose inputs had the wrong parity in the last iteration
};

size_t input_count(const LdpcSchedule& schedule);
size_t decision_count(const LdpcSchedule& schedule);

// One frame's layered decoder. Its check nodes follow the A-min* rule: the weakest input gets the
// sum-product answer of the others, and those share the one that all inputs give together.
class LdpcDecoder {
public:
    // It starts in bytes only on a schedule for them. They can trap a frame that is nearly solved,
    // so that goes on in 16 bits.
    LdpcDecoder(std::shared_ptr<const LdpcSchedule> schedule, bool in_bytes);
    LdpcDecoder(const LdpcDecoder&) = delete;

    // Puts new LLRs in place of the last ones, keeps the check messages, and iterates until the
    // decisions are a codeword. NaN is an erasure. After `usual` iterations it goes on, up to
    // `most`, only while the doubts fall fast, since that is cheaper than another pass of the
    // equaliser.
    LdpcProgress decode(const float* llr, size_t usual, size_t most);
    // What the checks say about each input.
    void extrinsic(float* llr) const;
    void decisions(uint8_t* bits) const;

private:
    FrameMemory frame() const;
    void widen();

    std::shared_ptr<const LdpcSchedule> schedule_;
    bool in_bytes_;
    std::shared_ptr<uint8_t[]> memory_;
};

}  // namespace ftnlsd
