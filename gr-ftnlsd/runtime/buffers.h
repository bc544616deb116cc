// SPDX-License-Identifier: GPL-3.0-or-later
// What the leaf block must know of its buffers, and gr::block does not say. All of it is read
// through the public methods of block::detail(), and nothing here changes a buffer.
// tests/blocks/test_gnuradio_contract.py checks the behaviour of GNU Radio that it rests on.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <vector>

namespace ftnlsd {

// start() and stop() are called for a lock too, but only a new run gets a new detail.
class RunIdentity {
public:
    bool is_current(const gr::block& block) const {
        return block.detail() && block.detail() == detail_.lock();
    }
    void remember(const gr::block& block) { detail_ = block.detail(); }

private:
    std::weak_ptr<gr::block_detail> detail_;
};

struct InputState {
    size_t unconsumed;  // items
    size_t contiguous;  // fewer where a custom buffer wraps round
    bool wraps;         // such a buffer ends with the contiguous items
    bool is_done;       // the scheduler would end the block without a call to flush it
};

inline InputState input_state(const gr::block& block, size_t port) {
    const gr::buffer_reader_sptr reader = block.detail()->input(port);
    if (!reader) return {};  // the block was taken out of its graph
    const gr::thread::scoped_lock lock(*reader->mutex());
    const gr::buffer_sptr buffer = reader->buffer();
    const size_t contiguous = reader->items_available();
    const bool wraps = buffer->get_mapping_type() == gr::buffer_mapping_type::single_mapped &&
                       reader->get_read_index() + contiguous == buffer->bufsize();
    return {buffer->nitems_written() - reader->nitems_read(), contiguous, wraps, reader->done()};
}

// Outside general_work, this is valid only while no block runs.
inline const void* input_items(const gr::block& block, size_t port) {
    return block.detail()->input(port)->read_pointer();
}

// 0 with no output connected.
inline size_t output_capacity(const gr::block& block) {
    return block.detail()->sink_p() ? 0 : block.detail()->output(0)->bufsize();
}

struct OutputReader {
    gr::block_sptr block;
    size_t unconsumed;
};

// Valid only while no block runs.
inline std::vector<OutputReader> output_readers(const gr::block& block) {
    std::vector<OutputReader> readers;
    if (block.detail()->sink_p()) return readers;
    const gr::buffer_sptr buffer = block.detail()->output(0);
    for (size_t i = 0; i < buffer->nreaders(); ++i) {
        const gr::buffer_reader& reader = *buffer->reader(i);
        try {
            readers.push_back({reader.link(), buffer->nitems_written() - reader.nitems_read()});
        } catch (const std::bad_weak_ptr&) {  // its block is gone
        }
    }
    return readers;
}

}  // namespace ftnlsd
