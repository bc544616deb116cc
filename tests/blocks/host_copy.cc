// SPDX-License-Identifier: GPL-3.0-or-later
// A copy block with a single-mapped custom buffer on each side, as a block on a GPU has.
#include <gnuradio/host_buffer.h>
#include <gnuradio/sync_block.h>
#include <pybind11/pybind11.h>

#include <cstring>

struct HostCopy : gr::sync_block {
    explicit HostCopy(int size)
        : gr::sync_block("host_copy", gr::io_signature::make(1, 1, size, gr::host_buffer::type),
                         gr::io_signature::make(1, 1, size, gr::host_buffer::type)) {}

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override {
        std::memcpy(out[0], in[0], count * input_signature()->sizeof_stream_item(0));
        return count;
    }
};

PYBIND11_MODULE(host_copy, module) {
    module.def("make", [](int size) -> gr::block_sptr {
        return gnuradio::make_block_sptr<HostCopy>(size);
    });
}
