// SPDX-License-Identifier: GPL-3.0-or-later
// The queues between a block's scheduler thread and the thread that runs its Python worker.
//
// GNU Radio joins its threads while the caller holds the GIL: when a running graph is dropped, and
// in a hierarchical block's unlock(). So a scheduler thread must never wait for Python without a
// limit, and it only copies items to and from here.
#pragma once

#include <gnuradio/block_detail.h>
#include <gnuradio/tags.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

namespace ftnlsd {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// A tag's offset counts the items since the worker's stream began.
struct Items {
    std::vector<char> bytes;
    std::vector<gr::tag_t> tags;
};

struct Start {
    bool is_new_run;  // or else the graph was only unlocked
    std::string alias;
    std::vector<std::string> connected_ports;
};

struct Job {
    enum Kind { kStart, kItems, kMessage, kFinish, kStop } kind;
    Start start{};
    std::vector<Items> inputs{};
    pmt::pmt_t message{};
};

using Messages = std::vector<std::pair<std::string, pmt::pmt_t>>;

// Bytes that stay valid while `owner` is held.
struct Piece {
    const char* bytes;
    size_t size;
    std::shared_ptr<const void> owner;
};

struct Result {
    Piece output{};
    std::vector<gr::tag_t> tags;
    Messages messages;
    bool failed = false;
};

// The input items in a job. Each call to Python has a fixed cost, so jobs grow while their output
// leaves quickly. Behind a throttle they shrink, which keeps the delay short.
class BatchSize {
public:
    size_t items() const { return items_; }

    void restart(size_t most) {
        most_ = std::max<size_t>(most, 1);
        items_ = least();
        quick_jobs_ = 0;
    }

    // `leaving` is empty for a job with no output.
    void update(Clock::duration working, std::optional<Clock::duration> leaving) {
        const Clock::duration delay = leaving.value_or(0ms);
        quick_jobs_ = delay < 10ms && working < 200ms ? quick_jobs_ + 1 : 0;
        if (delay > 40ms || working > 500ms) {
            items_ = std::max(items_ / 2, least());
        } else if (quick_jobs_ >= (leaving ? kQuickJobs : 1)) {
            items_ = std::min(2 * items_, most_);
            quick_jobs_ = 0;
        }
    }

private:
    // Even before a throttle, a buffer with room takes a job or two at once.
    static constexpr int kQuickJobs = 3;

    size_t least() const { return (most_ + 63) / 64; }

    size_t most_ = 1, items_ = 1;
    int quick_jobs_ = 0;  // in a row, at this size
};

// Everything here is guarded by `mutex`.
struct Exchange {
    std::mutex mutex;
    std::condition_variable changed;
    std::weak_ptr<gr::block_detail> scheduler;
    bool is_running = false, has_thread = false, is_working = false;

    // For the worker.
    std::optional<Start> start;
    std::vector<Items> inputs;
    std::deque<pmt::pmt_t> inbox;
    bool input_has_ended = false, must_stop = false;
    BatchSize batch;

    // From the worker.
    std::deque<Piece> output;
    std::multimap<int64_t, gr::tag_t> tags;
    Messages outbox;
    bool has_ended = false;
    // The job under way belongs to a stream that has been given up.
    bool is_stale = false;
    Clock::time_point taken_at, given_at;

    void forget_stream() {
        for (Items& input : inputs) input = {};
        output.clear();
        tags.clear();
        outbox.clear();
        is_stale = is_working;
    }

    bool has_input() const {
        return std::any_of(inputs.begin(), inputs.end(),
                           [](const Items& input) { return !input.bytes.empty(); });
    }

    std::optional<Job> take() {
        std::optional<Job> job;
        const bool may_work = is_running && !has_ended && output.empty() && outbox.empty();
        if (std::exchange(must_stop, false)) {
            job = Job{Job::kStop};
        } else if (start) {
            job = Job{Job::kStart, *std::exchange(start, {})};
        } else if (may_work && has_input()) {
            job = Job{Job::kItems, {}, std::exchange(inputs, std::vector<Items>(inputs.size()))};
        } else if (may_work && !inbox.empty()) {
            job = Job{Job::kMessage, {}, {}, inbox.front()};
            inbox.pop_front();
        } else if (may_work && input_has_ended) {
            job = Job{Job::kFinish};
        }
        is_working = job.has_value();
        if (job) taken_at = Clock::now();
        return job;
    }

    void give(Job::Kind kind, Result&& result) {
        is_working = false;
        given_at = Clock::now();
        if (std::exchange(is_stale, false)) return;
        outbox.insert(outbox.end(), result.messages.begin(), result.messages.end());
        if (result.output.size) {
            output.push_back(std::move(result.output));
        } else if (kind == Job::kItems) {
            batch.update(given_at - taken_at, {});
        }
        for (const gr::tag_t& tag : result.tags) tags.emplace(tag.offset, tag);
        has_ended |= result.failed || kind == Job::kFinish;
    }

    void wake_scheduler() {
        if (const auto detail = scheduler.lock()) detail->d_tpb.notify_msg();
    }
};

}  // namespace ftnlsd
