// SPDX-License-Identifier: GPL-3.0-or-later
// The breadth-first search: a path to a lane.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

class BreadthFirst : public Passes<BreadthFirst, Paths, 8> {
public:
    BreadthFirst(const Lattice& lattice, const Batch& batch, const Search& search,
                 Counters& counters)
        : Passes(search, counters), lattice_(lattice), batch_(batch) {}

    void sort(const Paths& leaves, size_t count, const Paths& list) const {
        sort_best(leaves, count, search_.list_size, list);
    }

    Paths pass(Tree* trees, size_t count, const SphereRadius* radii) {
        thread_local PathStore stores[2];
        Paths level = stores[1].reserve(2 * kLanes * count, false);
        for (size_t i = 0; i < count; ++i) {
            Tree& tree = trees[i];
            tree = {tree.lane, 2 * kLanes * i, 1, radii[tree.lane].bound(), INFINITY};
            level.set(tree.start, {0.0f, 0});
            level.pad(tree.start + 1);
        }
        size_t parents = count;
        for (size_t depth = 0; depth < lattice_.columns; ++depth) {
            const bool two_words = depth >= 32;
            const Paths next =
                stores[depth % 2].reserve(2 * parents + 3 * kLanes * count, two_words);
            counters_.flops += parents * (groups_for(depth) + 6);
            parents = two_words ? extend_trees<true, kWordGroups>(depth, trees, count, level, next)
                                : extend_trees<false, kLanes >= 8 ? 0 : kAnyGroups>(
                                      depth, trees, count, level, next);
            level = next;
        }
        return level;
    }

private:
    // Finds the instance unrolled for this depth, and takes every tree down one level.
    template <bool kTwoWords, size_t kGroups>
    HWY_INLINE size_t extend_trees(size_t depth, Tree* trees, size_t count, const Paths& from,
                                   const Paths& to) {
        if constexpr (kGroups < kWordGroups) {
            if (groups_for(depth) > kGroups) {
                return extend_trees<kTwoWords, kGroups + 1>(depth, trees, count, from, to);
            }
        }
        size_t start = 0, total = 0;
        for (Tree* tree = trees; tree < trees + count; ++tree) {
            size_t children =
                extend<kTwoWords, kGroups>(depth, *tree, from + tree->start, to + start);
            counters_.nodes += children;
            if (HWY_UNLIKELY(children > search_.width) && depth + 1 < lattice_.columns) {
                float cut;
                children = thin(to + start, children, search_.width, search_.width, cut);
                tree->cut = std::min(tree->cut, cut);
            }
            tree->start = start;
            tree->count = children;
            total += children;
            start += whole_vectors(children);
        }
        return total;
    }

    template <bool kTwoWords, size_t kGroups>
    HWY_INLINE size_t extend(size_t depth, const Tree& tree, const Paths from,
                             const Paths to) const {
        const float* tables = lattice_.interference(kGroupBits, depth);
        const float pull = 4 * batch_.pull.at(depth, tree.lane);
        const Floats minus_cost = hn::Max(hn::Set(df, pull), hn::Zero(df));
        const Floats plus_cost = hn::Max(hn::Set(df, -pull), hn::Zero(df));
        const Floats target = hn::Set(df, batch_.target.at(depth, tree.lane));
        const Floats diagonal = hn::Set(df, lattice_.factor[depth * (lattice_.columns + 1)]);
        const Floats bound = hn::Set(df, tree.bound);
        const Words low_bit = hn::Set(du, depth < 32 ? 1u << depth : 0);
        const Words high_bit = hn::Set(du, depth < 32 ? 0 : 1u << (depth - 32));
        const size_t parents = tree.count;
        size_t children = 0;
        for (size_t i = 0; i < parents; i += kLanes) {
            const Floats metric = hn::Load(df, from.metric + i);
            const Words low = hn::Load(du, from.low + i);
            const Words high = kTwoWords && depth > 32 ? hn::Load(du, from.high + i) : hn::Zero(du);
            Floats residual = cancel<kGroups>(target, tables, low, groups_for(depth));
            if (kTwoWords) {
                residual = cancel<kAnyGroups>(residual, tables + (kWordGroups << kGroupBits), high,
                                              groups_for(depth - 32));
            }
            const Floats below = hn::Add(residual, diagonal), above = hn::Sub(residual, diagonal);
            const Floats minus = hn::MulAdd(below, below, hn::Add(metric, minus_cost));
            const Floats plus = hn::MulAdd(above, above, hn::Add(metric, plus_cost));
            children = append<kTwoWords>(hn::Le(minus, bound), minus, low, high, to, children);
            children = append<kTwoWords>(hn::Le(plus, bound), plus, hn::Or(low, low_bit),
                                         hn::Or(high, high_bit), to, children);
        }
        to.pad(children);
        return children;
    }

    const Lattice& lattice_;
    const Batch& batch_;
};

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
