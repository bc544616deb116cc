// SPDX-License-Identifier: GPL-3.0-or-later
// The leaf block behind all of ours. It owns a Python worker, which so lives as long as GNU Radio
// holds the block, and it feeds that worker through an Exchange.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include "python_worker.h"

namespace ftnlsd {

struct LeafOptions {
    size_t max_batch;  // input items
    double rate;       // output items for each input item, roughly
    size_t max_lead;   // items that one input may be ahead of another
    size_t queue_size;
    // unlock() empties all buffers. A worker that counts frames must then start again, as all
    // others do; one that keeps its stream is given what would have been lost.
    bool keeps_stream;
};

class LeafBlock : public gr::block {
public:
    LeafBlock(const std::string& name, gr::io_signature::sptr inputs,
              gr::io_signature::sptr outputs, py::object worker, const LeafOptions& options)
        : gr::block(name, inputs, outputs),
          options_(options),
          worker_(std::make_shared<PythonWorker>(std::move(worker))),
          ports_(inputs->max_streams()) {
        exchange_->inputs.resize(ports_.size());
        set_tag_propagation_policy(TPP_DONT);
    }

    gr::logger_ptr logger() const { return d_logger; }
    uint64_t dropped_messages() const { return dropped_; }

    uint64_t published(const std::string& port) {
        const std::lock_guard lock(exchange_->mutex);
        return published_[port];
    }

    // A source then writes zeros while it has nothing else.
    void fill_gaps(bool fills) { fills_gaps_ = fills; }

    void open_inbox(const std::string& port) {
        message_port_register_in(pmt::intern(port));
        set_msg_handler(pmt::intern(port), [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    // The last call before start() makes buffers, or unlock() empties them; no thread is running.
    bool check_topology(int, int outputs) override {
        // GNU Radio writes a buffer's size over the maximum, and would then ignore the minimum.
        if (outputs && max_output_buffer(0) == given_buffer_)
            set_max_output_buffer(0, asked_buffer_);
        if (outputs) asked_buffer_ = max_output_buffer(0);
        const std::lock_guard lock(exchange_->mutex);
        if (options_.keeps_stream && detail() && detail() == exchange_->scheduler.lock()) {
            for (size_t port = 0; port < ports_.size(); ++port) gather(port, SIZE_MAX);
            if (detail()->noutputs()) take_back_unread();
        }
        return true;
    }

    bool start() override {
        std::unique_lock lock(exchange_->mutex);
        Exchange& exchange = *exchange_;
        const bool is_new_run = detail() != exchange.scheduler.lock();
        if (is_new_run || !options_.keeps_stream) {
            exchange.forget_stream();
            exchange.batch.restart(max_batch());
            ports_.assign(ports_.size(), {});
            written_ = 0;
        }
        if (is_new_run) exchange.inbox.clear();
        if (detail()->sink_p()) keep_called();
        if (detail()->noutputs()) given_buffer_ = detail()->output(0)->bufsize();
        const bool is_owed_new_run = exchange.start && exchange.start->is_new_run;
        exchange.start = Start{is_new_run || is_owed_new_run, alias(), connected_ports()};
        exchange.scheduler = detail();
        exchange.has_ended = exchange.input_has_ended = false;
        exchange.is_running = true;
        if (!exchange.has_thread) exchange.has_thread = spawn();
        exchange.changed.notify_all();
        // The last run's totals must be gone when the graph's start() returns.
        if (std::exchange(has_run_, true) && is_new_run) {
            exchange.changed.wait_for(lock, 5s, [&] { return !exchange.start && is_idle(); });
        }
        return true;
    }

    bool stop() override {
        dispatch_waiting_messages();
        std::unique_lock lock(exchange_->mutex);
        exchange_->is_running = false;
        exchange_->must_stop = exchange_->has_thread;
        exchange_->changed.notify_all();
        exchange_->changed.wait_for(lock, 250ms, [&] { return is_idle(); });
        return true;
    }

    // The block asks for no input, since the worker has more to give after the last. So it must do
    // its own waiting, and here: inside general_work, it would lock its writer out of the buffer.
    void forecast(int, gr_vector_int& required) override {
        std::fill(required.begin(), required.end(), 0);
        if (!has_news()) wait_for_news();
    }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override {
        char* output = outputs.empty() ? nullptr : static_cast<char*>(outputs[0]);
        for (;;) {
            const Step step = trade(output, static_cast<size_t>(room));
            for (const auto& [port, message] : step.messages) {
                message_port_pub(pmt::intern(port), message);
            }
            if (step.written) zeros_ = 0;
            if (step.written) return static_cast<int>(step.written);
            if (step.has_ended) return WORK_DONE;
            if (!ports_.empty()) return 0;
            // Once its messages have ended, a source that returns nothing is done.
            const bool has_more = !finished() || step.expects_more;
            if (fills_gaps_ && (has_more || zeros_ < kLastZeros)) return fill(output, room);
            if (!finished() || !has_more) return 0;
            wait_for_news();
        }
    }

private:
    // These push the last burst through the 19 buffers that a HackRF's driver may hold.
    static constexpr size_t kLastZeros = 20 << 17;

    struct Port {
        uint64_t taken = 0;
        bool has_ended = false;
    };

    struct Step {
        size_t written;
        bool has_ended, expects_more;
        Messages messages;
    };

    size_t output_size() const { return output_signature()->sizeof_stream_item(0); }
    bool is_idle() const { return !exchange_->is_working && !exchange_->must_stop; }

    size_t history_items() const { return detail()->sink_p(); }

    // The scheduler calls no sink whose input is empty, and drops it once that input is done. One
    // item of history prevents both. set_history() would lose that item in unlock().
    void keep_called() {
        struct Reader : gr::buffer_reader {
            static unsigned& index(gr::buffer_reader& reader) {
                return reader.*&Reader::d_read_index;
            }
        };
        for (size_t port = 0; port < ports_.size(); ++port) {
            gr::buffer_reader& reader = *detail()->input(port);
            if (reader.items_available()) continue;
            const unsigned size = reader.buffer()->bufsize();
            Reader::index(reader) = (Reader::index(reader) + size - 1) % size;
        }
    }

    // A small output buffer asks for little delay, so it limits the jobs too.
    size_t max_batch() const {
        if (!detail()->noutputs()) return options_.max_batch;
        const double fitting = 8.0 * detail()->output(0)->bufsize() / options_.rate;
        return static_cast<size_t>(std::min<double>(fitting, options_.max_batch));
    }

    std::vector<std::string> connected_ports() {
        std::vector<std::string> names;
        for (pmt::pmt_t rest = d_message_subscribers; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            if (!pmt::is_null(pmt::cdar(rest))) names.push_back(pmt::write_string(pmt::caar(rest)));
        }
        return names;
    }

    bool spawn() {
        return PythonThreads::all().spawn([worker = worker_, exchange = exchange_,
                                           cores = processor_affinity(),
                                           priority = thread_priority()] {
            const auto self = gr::thread::get_current_thread_id();
            try {
                if (!cores.empty()) gr::thread::thread_bind_to_processor(self, cores);
            } catch (const std::runtime_error&) {  // the scheduler's thread reports it
            }
            if (priority > 0) gr::thread::set_thread_priority(self, priority);
            worker->serve(*exchange);
        });
    }

    // GNU Radio would keep them for the next run. In the inbox they outlast only a lock.
    void dispatch_waiting_messages() {
        const pmt::pmt_t ports = message_ports_in();
        for (size_t i = 0; i < pmt::length(ports); ++i) {
            const pmt::pmt_t port = pmt::vector_ref(ports, i);
            while (const pmt::pmt_t message = delete_head_nowait(port)) dispatch_msg(port, message);
        }
    }

    void enqueue(const pmt::pmt_t& message) {
        const std::lock_guard lock(exchange_->mutex);
        if (exchange_->inbox.size() < options_.queue_size) {
            exchange_->inbox.push_back(message);
            exchange_->changed.notify_all();
        } else if (const uint64_t count = ++dropped_; (count & (count - 1)) == 0) {
            d_logger->warn("the queue of {:d} messages is full; {:d} dropped so far",
                           options_.queue_size, count);
        }
    }

    Step trade(char* output, size_t room) {
        const std::lock_guard lock(exchange_->mutex);
        Exchange& exchange = *exchange_;
        Step step{};
        if (PythonThreads::all().is_closed()) return step.has_ended = true, step;
        gather_all();
        step.written = write(output, room);
        step.messages = std::exchange(exchange.outbox, {});
        for (const auto& message : step.messages) ++published_[message.first];
        step.has_ended = exchange.has_ended && exchange.output.empty();
        step.expects_more = exchange.is_working || exchange.start || !exchange.inbox.empty();
        const bool has_job = exchange.has_input() || exchange.input_has_ended || step.expects_more;
        if (has_job && !exchange.is_working && exchange.output.empty()) {
            exchange.changed.notify_all();
        }
        return step;
    }

    uint64_t least_taken() const {
        uint64_t least = UINT64_MAX;
        for (const Port& port : ports_) least = std::min(least, port.taken);
        return least;
    }

    size_t room_for(size_t port) const {
        if (ports_[port].taken - least_taken() > options_.max_lead) return 0;
        const size_t waiting =
            exchange_->inputs[port].bytes.size() / input_signature()->sizeof_stream_item(port);
        return std::max(exchange_->batch.items(), waiting) - waiting;
    }

    // (the items to take, whether they are the last)
    std::pair<size_t, bool> on_offer(size_t port, size_t room) const {
        const gr::buffer_reader_sptr reader = detail()->input(port);
        if (!reader) return {0, false};
        const gr::thread::scoped_lock lock(*reader->mutex());
        const size_t unread = reader->items_available();
        const size_t available = unread - std::min(history_items(), unread);
        return {std::min(available, room), reader->done() && available <= room};
    }

    bool has_news() const {
        const std::lock_guard lock(exchange_->mutex);
        for (size_t port = 0; port < ports_.size(); ++port) {
            const auto [count, are_last] = on_offer(port, room_for(port));
            if (count || are_last != ports_[port].has_ended) return true;
        }
        return !exchange_->output.empty() || !exchange_->outbox.empty() || exchange_->has_ended;
    }

    void gather_all() {
        for (size_t port = 0; port < ports_.size(); ++port) gather(port, room_for(port));
        for (const Port& port : ports_) {
            exchange_->input_has_ended |= port.has_ended && port.taken == least_taken();
        }
    }

    void gather(size_t index, size_t room) {
        Port& port = ports_[index];
        const auto [count, are_last] = on_offer(index, room);
        port.has_ended = are_last;
        if (!count) return;

        const gr::buffer_reader_sptr reader = detail()->input(index);
        Items& input = exchange_->inputs[index];
        const size_t size = reader->get_sizeof_item();
        const char* bytes =
            static_cast<const char*>(reader->read_pointer()) + history_items() * size;
        input.bytes.reserve(exchange_->batch.items() * size);
        input.bytes.insert(input.bytes.end(), bytes, bytes + count * size);
        const uint64_t first = reader->nitems_read();
        for (gr::tag_t& tag : tags_of(*reader, first, count)) {
            tag.offset += port.taken - first;
            input.tags.push_back(tag);
        }
        consume(index, count);
        port.taken += count;
    }

    std::vector<gr::tag_t> tags_of(gr::buffer_reader& reader, uint64_t first, size_t count) const {
        std::vector<gr::tag_t> tags;
        reader.get_tags_in_range(tags, first, first + count, unique_id());
        return tags;
    }

    // With no output connected, all is thrown away.
    size_t write(char* output, size_t room) {
        Exchange& exchange = *exchange_;
        if (exchange.output.empty()) return 0;
        Piece& piece = exchange.output.front();
        const size_t left = piece.size / output_size();
        const size_t count = output ? std::min(left, room) : left;
        const auto last = exchange.tags.lower_bound(written_ + static_cast<int64_t>(count));
        if (output) {
            std::memcpy(output, piece.bytes, count * output_size());
            for (auto each = exchange.tags.begin(); each != last; ++each) {
                each->second.offset =
                    nitems_written(0) + std::max<int64_t>(each->first - written_, 0);
                add_item_tag(0, each->second);
            }
        }
        exchange.tags.erase(exchange.tags.begin(), last);
        piece.bytes += count * output_size();
        piece.size -= count * output_size();
        written_ += static_cast<int64_t>(count);
        if (count == left) {
            exchange.output.pop_front();
            exchange.batch.update(exchange.given_at - exchange.taken_at,
                                  Clock::now() - exchange.given_at);
        }
        return output ? count : 0;
    }

    int fill(char* output, int room) {
        zeros_ += static_cast<size_t>(room);
        std::memset(output, 0, static_cast<size_t>(room) * output_size());
        return room;
    }

    // Queues again the output that no block has read.
    void take_back_unread() {
        const gr::buffer_sptr buffer = detail()->output(0);
        gr::buffer_reader* furthest = nullptr;
        for (size_t i = 0; i < buffer->nreaders(); ++i) {
            gr::buffer_reader* reader = buffer->reader(i);
            if (reads_for_itself(*reader)) return;
            if (!furthest || reader->items_available() < furthest->items_available()) {
                furthest = reader;
            }
        }
        if (!furthest || !furthest->items_available()) return;
        const size_t count = furthest->items_available();
        const char* bytes = static_cast<const char*>(furthest->read_pointer());
        const auto copy = std::make_shared<std::vector<char>>(bytes, bytes + count * output_size());
        exchange_->output.push_front({copy->data(), copy->size(), copy});
        written_ -= static_cast<int64_t>(count);
        const uint64_t first = furthest->nitems_read();
        for (const gr::tag_t& tag : tags_of(*furthest, first, count)) {
            exchange_->tags.emplace(written_ + static_cast<int64_t>(tag.offset - first), tag);
        }
        furthest->update_read_pointer(static_cast<int>(count));
    }

    static bool reads_for_itself(const gr::buffer_reader& reader) {
        try {
            const auto block = std::dynamic_pointer_cast<LeafBlock>(reader.link());
            return block && block->options_.keeps_stream;
        } catch (const std::bad_weak_ptr&) {  // its block is gone
            return false;
        }
    }

    // New input, a message and the worker all wake it, and stop() interrupts it.
    void wait_for_news() {
        gr::tpb_detail& waker = detail()->d_tpb;
        gr::thread::scoped_lock lock(waker.mutex);
        if (!waker.input_changed) {
            waker.input_cond.timed_wait(lock, boost::posix_time::milliseconds(250));
        }
        waker.input_changed = false;
    }

    const LeafOptions options_;
    const std::shared_ptr<PythonWorker> worker_;
    const std::shared_ptr<Exchange> exchange_ = std::make_shared<Exchange>();
    std::vector<Port> ports_;
    int64_t written_ = 0;  // of the worker's stream
    long asked_buffer_ = -1, given_buffer_ = -1;
    size_t zeros_ = 0;  // since the last output
    std::atomic<bool> fills_gaps_ = false;
    bool has_run_ = false;
    std::map<std::string, uint64_t> published_;  // by port; the exchange's mutex guards it
    std::atomic<uint64_t> dropped_ = 0;
};

}  // namespace ftnlsd
