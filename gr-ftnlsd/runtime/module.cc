// SPDX-License-Identifier: GPL-3.0-or-later
// The one module that links GNU Radio. It must be built with GNU Radio's own pybind11.
#include "messages.h"
#include "stage_block.h"

PYBIND11_MODULE(_runtime, module) {
    using namespace ftnlsd;
    using namespace pybind11::literals;

    const auto version = py::module_::import("gnuradio.gr").attr("version")().cast<std::string>();
    if (version.find(FTNLSD_GNURADIO_VERSION) == std::string::npos) {
        throw py::import_error("built for GNU Radio " FTNLSD_GNURADIO_VERSION);
    }
    py::class_<StageBlock, gr::block, gr::basic_block, std::shared_ptr<StageBlock>>(module,
                                                                                    "StageBlock")
        .def(py::init([](const std::string& name, gr::io_signature::sptr inputs,
                         gr::io_signature::sptr outputs, py::object worker, size_t most_batch,
                         double rate, size_t most_lead, size_t most_messages, bool keeps_stream) {
                 return gnuradio::make_block_sptr<StageBlock>(
                     name, inputs, outputs, std::move(worker),
                     StageOptions{most_batch, rate, most_lead, most_messages, keeps_stream});
             }),
             "name"_a, "inputs"_a, "outputs"_a, "worker"_a, "most_batch"_a = 1 << 18, "rate"_a = 1,
             "most_lead"_a = 0, "most_messages"_a = 0, "keeps_stream"_a = false)
        .def("_open_inbox", &StageBlock::open_inbox)
        .def("_fill_gaps", &StageBlock::fill_gaps)
        .def("_logger", &StageBlock::logger)
        .def("_published", &StageBlock::published)
        .def("_dropped_messages", &StageBlock::dropped_messages);

    module.def("to_message", &to_message);

    py::module_::import("atexit").attr("register")(
        py::cpp_function([] { PythonThreads::all().close(); }));
    pthread_atfork(nullptr, nullptr, &PythonThreads::forget);
}
