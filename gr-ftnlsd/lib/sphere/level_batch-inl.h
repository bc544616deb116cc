// SPDX-License-Identifier: GPL-3.0-or-later
// What comes before and after the search for many levels, a block to a lane.

HWY_BEFORE_NAMESPACE();
namespace ftnlsd::HWY_NAMESPACE {

// A rank beyond the alphabet gets some entry of a table, which its caller does not use.
HWY_INLINE hn::Vec<IntTag> table_index(Floats rank) {
    return hn::And(nearest_small_int(rank), hn::Set(di, kMaxLevels - 1));
}

HWY_INLINE hn::Vec<IntTag> look_up(const Alphabet::ByRank& table, hn::Vec<IntTag> ranks) {
#if HWY_TARGET == HWY_SCALAR
    return hn::Set(di, table[hn::GetLane(ranks)]);
#else
    alignas(16) const Alphabet::ByRank aligned = table;
    const hn::Repartition<uint8_t, IntTag> bytes;
    const auto found =
        hn::TableLookupBytes(hn::LoadDup128(bytes, aligned.data()), hn::BitCast(bytes, ranks));
    return hn::And(hn::BitCast(di, found), hn::Set(di, UINT8_MAX));
#endif
}

// What a level adds to the metric, beside its distance: it undoes the loading, and pays for being
// unlikely and for each bit that goes against its prior.
class LevelCost {
public:
    HWY_INLINE LevelCost(const Lattice& lattice, Lattice::Curvature curvature)
        : weight_(hn::Set(df, curvature.weight)),
          anchor_squared_(hn::Set(df, curvature.anchor * curvature.anchor)),
          top_(hn::Set(df, lattice.levels() - 1)),
          ranks_with_bit_(lattice.ranks_with_bit) {}

    // The pulls of a symbol's bits, from the last to the first.
    HWY_INLINE void add_prior(Floats pull) {
        if_zero_[bits_] = hn::Max(pull, hn::Zero(df));
        if_one_[bits_++] = hn::Max(hn::Neg(pull), hn::Zero(df));
    }

    HWY_INLINE Floats amplitude(Floats rank) const {
        return hn::MulSub(rank, hn::Set(df, 2), top_);
    }

    HWY_INLINE Floats operator()(Floats rank) const {
        const Floats level = amplitude(rank);
        Floats cost = hn::Mul(weight_, hn::NegMulAdd(level, level, anchor_squared_));
        if (!bits_) return cost;
        const Words flag = hn::Shl(hn::Set(du, 1), hn::BitCast(du, table_index(rank)));
        for (size_t bit = 0; bit < bits_; ++bit) {
            const auto is_one =
                hn::RebindMask(df, hn::TestBit(hn::Set(du, ranks_with_bit_[bit]), flag));
            cost = hn::Add(cost, hn::IfThenElse(is_one, if_one_[bit], if_zero_[bit]));
        }
        return cost;
    }

private:
    Floats weight_, anchor_squared_, top_, if_zero_[kMaxLevelBits], if_one_[kMaxLevelBits];
    std::array<uint32_t, kMaxLevelBits> ranks_with_bit_;
    size_t bits_ = 0;
};

// A symbol can step to the next level up or down. What FTN hides best is a run of such steps in
// turn, so those runs stand for the points near a path.
class LevelBatch : public Targets {
public:
    LevelBatch(const Lattice& lattice, const Observation& seen)
        : Targets(lattice, seen),
          curvature(lattice.curvature(seen.noise_var)),
          bits_(lattice.bits) {
        pulls_ = scratch_.reserve(2 * whole_vectors(columns_ * bits_) * kLanes);
        rivals_ = pulls_ + whole_vectors(columns_ * bits_) * kLanes;
        std::fill_n(rivals_, whole_vectors(columns_ * bits_) * kLanes, 0.0f);
        for (size_t k = 0; k < columns_; ++k) {
            float energy = 0;
            for (size_t run = 0; run < kLongestSteps && k + run < columns_; ++run) {
                const float* row = &lattice.gram[(k + run) * columns_ + k];
                energy += 4 * row[run];
                for (size_t j = 0; j < run; ++j) energy += ((run - j) % 2 ? -8 : 8) * row[j];
                run_energy_[run][k] = energy;
            }
        }
    }

    void load(size_t first) {
        load_samples(first);
        if (!has_priors()) return;
        const float* priors = gather(seen_.prior, first, columns_ * bits_);
        const Floats scale = hn::Set(df, 2 * seen_.noise_var), limit = hn::Set(df, 1e12f);
        for (size_t i = 0; i < columns_ * bits_ * kLanes; i += kLanes) {
            hn::Store(tame(hn::Mul(hn::Load(df, priors + i), scale), limit), df, pulls_ + i);
        }
    }

    const Lattice::Curvature curvature;

    bool has_priors() const { return seen_.prior.rows.data; }
    float pull(size_t bit, size_t lane) const { return pulls_[bit * kLanes + lane]; }

    // Writes kNumFeatures vectors, with the runs of steps in place of the runs of flips.
    void features(float* out) {
        hn::Store(follow_greedily(), df, out);
        price_steps();
        Floats dearest = hn::Set(df, -FLT_MAX);
        const float* costs[kLongestSteps * kMaxColumns];
        size_t runs = 0;
        for (size_t k = 0; k < columns_; ++k) {
            for_each_run(k, [&](size_t run, const Floats(&cost)[2]) HWY_ATTR {
                cheaper_[run].set(k, hn::Min(cost[0], cost[1]));
                costs[runs++] = cheaper_[run].values + k * kLanes;
            });
            dearest = hn::Max(dearest, cheaper_[0][k]);
        }
        // A run that leaves the constellation both ways has no price.
        write_ranked(costs, runs, dearest, out + kLanes);
    }

    // For each bit of the paths with these ranks, about what it costs to change it. Returns a row
    // of whole_vectors(columns * bits) costs for each block, with a symbol's last bit first.
    const float* rival_costs(const SymbolLanes& ranks) {
        rank_ = ranks;
        for (size_t k = 0; k < columns_; ++k)
            path_.set(k, LevelCost(lattice_, curvature).amplitude(rank_[k]));
        price_steps();
        // The cheapest run that moves each symbol each way, and that run's energy.
        SymbolLanes(&best)[kLongestSteps] = cheaper_;
        for (size_t k = 0; k < columns_; ++k) {
            for (size_t i = 0; i < 4; ++i) best[i].set(k, hn::Set(df, i < 2 ? INFINITY : 0));
        }
        for (size_t k = 0; k < columns_; ++k) {
            Floats costs[kLongestSteps][2];
            const size_t runs = for_each_run(k, [&](size_t run, const Floats(&cost)[2]) HWY_ATTR {
                costs[run][0] = cost[0], costs[run][1] = cost[1];
            });
            for (size_t start = 0; start < 2; ++start) {
                Floats cost = hn::Set(df, INFINITY), energy = hn::Zero(df);
                for (size_t run = runs; run-- > 0;) {
                    keep_cheaper(costs[run][start], hn::Set(df, run_energy_[run][k]), cost, energy);
                    const size_t way = (start + run) % 2;
                    Floats held = best[way][k + run], held_energy = best[2 + way][k + run];
                    keep_cheaper(cost, energy, held, held_energy);
                    best[way].set(k + run, held);
                    best[2 + way].set(k + run, held_energy);
                }
            }
        }
        for (size_t k = 0; k < columns_; ++k) price_bits(k, best);
        return to_rows(rivals_, columns_ * bits_);
    }

private:
    static constexpr size_t kLongestSteps = 8;
    static constexpr float kWays[2] = {-1, 1};

    static HWY_INLINE void keep_cheaper(Floats cost, Floats energy, Floats& held,
                                        Floats& its_energy) {
        its_energy = hn::IfThenElse(hn::Lt(cost, held), energy, its_energy);
        held = hn::Min(cost, held);
    }

    HWY_INLINE LevelCost cost_of(size_t symbol) const {
        LevelCost cost(lattice_, curvature);
        for (size_t bit = bits_; has_priors() && bit-- > 0;) {
            cost.add_prior(hn::Load(df, pulls_ + (symbol * bits_ + bit) * kLanes));
        }
        return cost;
    }

    HWY_INLINE Floats unless_outside(Floats rank, Floats cost) const {
        const auto outside =
            hn::Or(hn::Lt(rank, hn::Zero(df)), hn::Ge(rank, hn::Set(df, lattice_.levels())));
        return hn::IfThenElse(outside, hn::Set(df, INFINITY), cost);
    }

    Floats follow_greedily() {
        Floats metric = hn::Zero(df);
        for (size_t k = 0; k < columns_; ++k) {
            const Floats residual = residual_of(k, path_);
            const Floats diagonal = hn::Set(df, lattice_.factor[k * (columns_ + 1)]);
            const LevelCost cost = cost_of(k);
            Floats least = hn::Set(df, INFINITY), chosen = hn::Zero(df);
            for (size_t level = 0; level < lattice_.levels(); ++level) {
                const Floats rank = hn::Set(df, level);
                const Floats gap = hn::NegMulAdd(diagonal, cost.amplitude(rank), residual);
                keep_cheaper(hn::MulAdd(gap, gap, cost(rank)), rank, least, chosen);
            }
            rank_.set(k, chosen);
            path_.set(k, cost.amplitude(chosen));
            metric = hn::Add(metric, least);
        }
        return metric;
    }

    // A run of steps adds its energy to the metric, and step_[way][k] for each of its steps.
    void price_steps() {
        multiply(lattice_.gram.data(), columns_, columns_, path_.values, step_[0].values);
        for (size_t k = 0; k < columns_; ++k) {
            const LevelCost cost = cost_of(k);
            const Floats slope = hn::Sub(matched_[k], step_[0][k]), now = cost(rank_[k]);
            for (size_t way = 0; way < 2; ++way) {
                const Floats rank = hn::Add(rank_[k], hn::Set(df, kWays[way]));
                const Floats change =
                    hn::MulAdd(slope, hn::Set(df, -4 * kWays[way]), hn::Sub(cost(rank), now));
                step_[way].set(k, unless_outside(rank, change));
            }
        }
    }

    // Calls take(length - 1, {cost if it starts down, if up}) for the runs from symbol k.
    template <typename Take>
    HWY_INLINE size_t for_each_run(size_t k, Take take) const {
        const size_t runs = std::min(kLongestSteps, columns_ - k);
        Floats down = hn::Zero(df), up = down;
        for (size_t run = 0; run < runs; ++run) {
            down = hn::Add(down, step_[run % 2][k + run]);
            up = hn::Add(up, step_[1 - run % 2][k + run]);
            const Floats energy = hn::Set(df, run_energy_[run][k]);
            const Floats cost[2] = {hn::Add(down, energy), hn::Add(up, energy)};
            take(run, cost);
        }
        return runs;
    }

    // A bit that changes only after d steps is priced as d times its symbol's cheapest run.
    void price_bits(size_t k, const SymbolLanes* best) {
        const LevelCost cost = cost_of(k);
        const Floats rank = rank_[k], now = cost(rank), one = hn::Set(df, 1);
        for (size_t bit = 0; bit < bits_; ++bit) {
            Floats cheapest = hn::Set(df, FLT_MAX);
            for (size_t way = 0; way < 2; ++way) {
                const Floats d =
                    hn::ConvertTo(df, look_up(lattice_.steps_to_flip[bit][way], table_index(rank)));
                const Floats sign = hn::Set(df, kWays[way]);
                const Floats there = hn::MulAdd(d, sign, rank);
                const Floats own_step = hn::Sub(cost(hn::Add(rank, sign)), now);
                const Floats each =
                    hn::MulAdd(hn::Sub(d, one), best[2 + way][k], hn::Sub(best[way][k], own_step));
                const Floats total = hn::MulAdd(d, each, hn::Sub(cost(there), now));
                cheapest = hn::Min(cheapest, unless_outside(there, total));
            }
            hn::Store(cheapest, df, rivals_ + (k * bits_ + bit) * kLanes);
        }
    }

    const size_t bits_;
    Scratch<float> scratch_;
    float *pulls_, *rivals_;  // a vector for each bit
    float run_energy_[kLongestSteps][kMaxColumns] = {};
    SymbolLanes rank_, path_, step_[2], cheaper_[kLongestSteps];
};

}  // namespace ftnlsd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
