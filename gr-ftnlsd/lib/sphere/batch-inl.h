// SPDX-License-Identifier: GPL-3.0-or-later
// What comes before and after the search for +-1 symbols, a block to a lane.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

class Batch : public Targets {
public:
    Batch(const Lattice& lattice, const Observation& seen) : Targets(lattice, seen) {}

    void load(size_t first) {
        load_samples(first);
        if (!seen_.prior.rows.data) return;
        const float* priors = gather(seen_.prior, first, columns_);
        const Floats limit = hn::Set(df, 1e12f);
        const Floats scale = hn::Set(df, seen_.noise_var / 2);
        for (size_t k = 0; k < columns_; ++k) {
            pull.set(k, tame(hn::Mul(hn::Load(df, priors + k * kLanes), scale), limit));
        }
    }

    // Writes kNumFeatures vectors. The points near the best path are mostly that path with a few
    // short runs of symbols flipped, so the cheapest flips say how far out the list reaches.
    void features(float* out) {
        hn::Store(follow_greedily(), df, out);
        price_flips();
        const float* costs[kLongestRun * kMaxColumns];
        size_t flips = 0;
        for (size_t run = 0; run < kLongestRun; ++run) {
            for (size_t k = 0; k + run < columns_; ++k)
                costs[flips++] = flip_[run].values + k * kLanes;
        }
        write_ranked(costs, flips, hn::Set(df, INFINITY), out + kLanes);
    }

    // For each symbol of the given paths, the cost of the cheapest flipped run that holds it.
    // Returns a row of whole_vectors(columns) costs for each block.
    const float* rival_costs(const uint32_t* low_words, const uint32_t* high_words) {
        for (size_t k = 0; k < columns_; ++k) {
            const Words word = hn::Load(du, k < 32 ? low_words : high_words);
            const auto is_one = hn::RebindMask(df, hn::TestBit(word, hn::Set(du, 1u << k % 32)));
            path_.set(k, hn::IfThenElse(is_one, hn::Set(df, 1), hn::Set(df, -1)));
        }
        price_flips();
        SymbolLanes& rival = path_;  // which has served its turn
        for (size_t k = 0; k < columns_; ++k) rival.set(k, hn::Set(df, INFINITY));
        for (size_t start = 0; start < columns_; ++start) {
            Floats cheapest = hn::Set(df, INFINITY);
            for (size_t run = std::min(kLongestRun, columns_ - start); run-- > 0;) {
                cheapest = hn::Min(cheapest, flip_[run][start]);
                rival.set(start + run, hn::Min(rival[start + run], cheapest));
            }
        }
        return to_rows(rival.values, columns_);
    }

    SymbolLanes pull;  // prior * noise_var / 2

private:
    // Takes the nearer child at every level. Leaves the path in path_ and returns its metric.
    Floats follow_greedily() {
        Floats metric = hn::Zero(df);
        for (size_t k = 0; k < columns_; ++k) {
            Floats residual = residual_of(k, path_);
            const Floats diagonal = hn::Set(df, lattice_.factor[k * (columns_ + 1)]);
            const Floats symbol =
                hn::CopySign(hn::Set(df, 1), hn::MulAdd(residual, diagonal, pull[k]));
            path_.set(k, symbol);
            residual = hn::NegMulAdd(diagonal, symbol, residual);
            const Floats against = hn::NegMulAdd(symbol, pull[k], hn::Abs(pull[k]));
            metric = hn::MulAdd(residual, residual, hn::MulAdd(against, hn::Set(df, 2), metric));
        }
        return metric;
    }

    // Flipping a set S of path_ adds 4 * (sum_S a_i slope_i + sum_SxS a_i a_j gram_ij) to the
    // metric, with slope = matched + pull - gram * a. flip_[r][k] prices the run from k to k + r.
    void price_flips() {
        const float* gram = lattice_.gram.data();
        multiply(gram, columns_, columns_, path_.values, flip_[0].values);
        for (size_t k = 0; k < columns_; ++k) {
            const Floats slope = hn::Sub(hn::Add(matched_[k], pull[k]), flip_[0][k]);
            const Floats cost = hn::MulAdd(path_[k], slope, hn::Set(df, gram[k * columns_ + k]));
            flip_[0].set(k, hn::Mul(cost, hn::Set(df, 4)));
        }
        for (size_t run = 1; run < kLongestRun; ++run) {
            for (size_t k = 0; k + run < columns_; ++k) {
                // Two overlapping shorter runs, less their overlap, miss only the end-to-end term.
                Floats cost = hn::Add(flip_[run - 1][k], flip_[run - 1][k + 1]);
                if (run > 1) cost = hn::Sub(cost, flip_[run - 2][k + 1]);
                const Floats ends = hn::Set(df, 8 * gram[k * columns_ + k + run]);
                flip_[run].set(k, hn::MulAdd(hn::Mul(path_[k], path_[k + run]), ends, cost));
            }
        }
    }

    SymbolLanes path_, flip_[kLongestRun];
};

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
