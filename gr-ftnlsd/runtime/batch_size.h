// SPDX-License-Identifier: GPL-3.0-or-later
// The input items in a job. Each call to Python has a fixed cost, so jobs grow while their output
// leaves quickly. Behind a throttle they shrink, which keeps the delay short.
#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

namespace ftnlsd {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

class BatchSize {
public:
    size_t items() const { return items_; }

    void restart(size_t max_items) {
        max_items_ = std::max<size_t>(max_items, 1);
        items_ = min_items();
        quick_jobs_ = 0;
    }

    // `draining` is how long the job's output took to leave, and is empty if it had none.
    void update(Clock::duration working, std::optional<Clock::duration> draining) {
        const Clock::duration delay = draining.value_or(0ms);
        quick_jobs_ = delay < kQuickDrain && working < kQuickWork ? quick_jobs_ + 1 : 0;
        if (delay > kSlowDrain || working > kSlowWork) {
            items_ = std::max(items_ / 2, min_items());
        } else if (quick_jobs_ >= (draining ? kQuickJobs : 1)) {
            items_ = std::min(2 * items_, max_items_);
            quick_jobs_ = 0;
        }
    }

private:
    // The slow limits bound what a block adds to a slider's delay: about a screen update for
    // waiting output, and half a second for a job. The quick ones are under half of those, so that
    // a doubled batch is not halved again.
    static constexpr auto kQuickDrain = 10ms, kSlowDrain = 40ms;
    static constexpr auto kQuickWork = 200ms, kSlowWork = 500ms;
    // Even before a throttle, a buffer with room takes a job or two at once.
    static constexpr int kQuickJobs = 3;
    // The largest batch over the smallest: six doublings reach full speed.
    static constexpr size_t kRange = 64;

    size_t min_items() const { return (max_items_ + kRange - 1) / kRange; }

    size_t max_items_ = 1, items_ = 1;
    int quick_jobs_ = 0;  // in a row, at this size
};

}  // namespace ftnlsd
