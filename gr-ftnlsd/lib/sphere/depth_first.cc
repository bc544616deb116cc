// SPDX-License-Identifier: GPL-3.0-or-later
#include "sphere/depth_first.h"

namespace ftnlsd {
namespace {

// A block may visit this many nodes for each unit of the breadth-first search's width.
constexpr uint64_t kNodesPerWidth = 256;

struct Walk {
    const Lattice& lattice;
    const float* target;
    const float* pull;
    const size_t list_size;
    bool shrinks;
    uint64_t budget;
    float bound = 0;
    uint64_t nodes = 0, points = 0, flops = 0;
    bool gave_up = false;
    float symbols[kMaxColumns] = {};
    std::vector<Point> heap = {};

    void keep(const Point& point) {
        ++points;
        if (heap.size() == list_size) {
            if (heap.front() < point) return;
            std::pop_heap(heap.begin(), heap.end());
            heap.pop_back();
        }
        heap.push_back(point);
        std::push_heap(heap.begin(), heap.end());
        if (shrinks && heap.size() == list_size) bound = heap.front().first;
    }

    // Two sums, so that the baseline does not wait on one long chain of additions.
    float interference(const float* row, size_t depth) const {
        float even = 0, odd = 0;
        for (size_t j = 0; j < depth; j += 2) {
            even += row[j] * symbols[j];
            odd += row[j + 1] * symbols[j + 1];
        }
        return even + odd;
    }

    // `residual` is target[depth] less the interference of the path so far.
    void descend(size_t depth, float metric, uint64_t path, float residual) {
        const float* row = &lattice.factor[depth * lattice.columns];
        const float below = residual + row[depth], above = residual - row[depth];
        const float child[2] = {metric + std::max(4 * pull[depth], 0.0f) + below * below,
                                metric + std::max(-4 * pull[depth], 0.0f) + above * above};
        flops += 6;
        const uint64_t nearer = child[1] < child[0];
        if (child[nearer] > bound) return;
        const bool last = depth + 1 == lattice.columns;
        const float* next_row = last ? row : row + lattice.columns;
        symbols[depth] = 0;  // both children share the interference of the symbols before this
        const float next = last ? 0 : target[depth + 1] - interference(next_row, depth);
        flops += 2 * depth + 2;
        for (const uint64_t bit : {nearer, 1 - nearer}) {
            if (child[bit] > bound) return;
            if (nodes >= budget) {
                gave_up = true;
                return;
            }
            ++nodes;
            symbols[depth] = 2.0f * static_cast<float>(bit) - 1;
            if (last) {
                keep({child[bit], path | bit << depth});
            } else {
                descend(depth + 1, child[bit], path | bit << depth,
                        next - next_row[depth] * symbols[depth]);
            }
        }
    }

    void pass(float largest_metric) {
        heap.clear();
        points = 0;
        bound = largest_metric;
        descend(0, 0, 0, target[0]);
    }
};

}  // namespace

std::vector<Point> depth_first_list(const Lattice& lattice, const float* target, const float* pull,
                                    const Search& search, SphereRadius radius, Counters& counters) {
    const uint64_t budget = kNodesPerWidth * search.width;
    Walk walk{
        lattice, target, pull, search.list_size, search.method == Method::kShrinkingDepthFirst,
        budget};
    walk.heap.reserve(search.list_size);
    walk.pass(radius.bound());
    while (!walk.gave_up && walk.heap.size() < search.list_size) {
        ++counters.retries;
        radius.grow();
        walk.pass(radius.bound());
    }
    counters.points += walk.points;
    if (walk.gave_up && !(walk.shrinks && walk.heap.size() == search.list_size)) {
        // With no radius, the first leaves fill the list well within a second budget.
        ++counters.retries;
        walk.shrinks = true;
        walk.gave_up = false;
        walk.budget += budget;
        walk.pass(FLT_MAX);
    }
    counters.nodes += walk.nodes;
    counters.flops += walk.flops;
    counters.bounded += walk.gave_up;
    std::sort_heap(walk.heap.begin(), walk.heap.end());
    return std::move(walk.heap);
}

}  // namespace ftnlsd
