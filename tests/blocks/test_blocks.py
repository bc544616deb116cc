import numpy as np
import peers
import pmt
import pytest
from gnuradio import analog, blocks, ftnlsd, gr
from gnuradio import filter as gr_filter
from support import ldpc_link, run_blocks, send_frames, send_stream, wait_until

LINK = ftnlsd.Link()


def transmit_chain(link):
    return [ftnlsd.Encoder(link), ftnlsd.Interleaver(link), ftnlsd.Transmitter(link)]


def receive_chain(link, detector="bcjr", noise_var=0.01, turbo=False):
    if turbo:
        return [ftnlsd.MatchedFilter(link), ftnlsd.TurboReceiver(link, detector, noise_var)]
    soft = ftnlsd.SoftDetector(link, detector, noise_var)
    return [
        ftnlsd.MatchedFilter(link),
        soft,
        ftnlsd.Deinterleaver(link),
        ftnlsd.ViterbiDecoder(link),
    ]


def test_encoder_and_decoder_against_gnuradio(rng):
    bits = rng.integers(0, 2, (3, 1994), np.uint8)
    coded = peers.cc_encode(bits).ravel()
    np.testing.assert_array_equal(run_blocks(bits.ravel(), ftnlsd.Encoder(LINK), dtype="u1"), coded)
    decoded = run_blocks(coded - np.float32(0.5), ftnlsd.ViterbiDecoder(LINK), dtype="u1")
    np.testing.assert_array_equal(decoded, bits.ravel())


def test_interleaver_pair(rng):
    bits = rng.integers(0, 2, 8000, np.uint8)
    shuffled = run_blocks(bits, ftnlsd.Interleaver(LINK), dtype="u1")
    assert np.mean(shuffled != bits) > 0.4
    restored = run_blocks(shuffled.astype("f4"), ftnlsd.Deinterleaver(LINK), dtype="f4")
    np.testing.assert_array_equal(restored, bits)


@pytest.mark.parametrize("tau", [0.6, 0.9])
def test_filters_equal_gnuradio_filters(rng, tau):
    link = ftnlsd.Link(tau=tau, modulation="qpsk", sps=3)
    bits = rng.integers(0, 2, 2000, np.uint8)
    symbols = (2 * bits.astype("f4") - 1).view("c8")
    waveform = run_blocks(bits, ftnlsd.Transmitter(link), dtype="c8", max_noutput_items=97)
    stock = run_blocks(
        symbols, gr_filter.interp_fir_filter_ccf(3, link.filters.transmit), dtype="c8"
    )
    np.testing.assert_allclose(waveform[: len(stock)], stock, atol=1e-5)
    sampled = run_blocks(waveform, ftnlsd.MatchedFilter(link), dtype="c8", max_noutput_items=101)
    stock = run_blocks(waveform, gr_filter.fir_filter_ccf(3, link.filters.receive), dtype="c8")
    np.testing.assert_allclose(sampled, stock[link.filters.delay :], atol=1e-5)
    np.testing.assert_allclose(sampled, np.convolve(symbols, link.taps), atol=0.03)


@pytest.mark.parametrize("tau", [0.6, 0.9])
def test_sampled_noise_is_white_with_the_stated_variance(tau):
    link = ftnlsd.Link(tau=tau, code="none")
    chain = (ftnlsd.AwgnChannel(link, 10), ftnlsd.MatchedFilter(link))
    noise = run_blocks(np.zeros(400_000, "c8"), *chain, dtype="c8")
    for rail in (noise.real, noise.imag):
        lags = [np.mean(rail[: len(rail) - lag] * rail[lag:]) / 0.05 for lag in range(12)]
        np.testing.assert_allclose(lags, np.eye(12)[0], atol=0.01)


@pytest.mark.parametrize(
    ("settings", "receiver", "count"),
    [
        ({"framing": "block"}, {"detector": "dl-lsd"}, 5000),
        ({"framing": "block", "modulation": "qpsk", "code": "none"}, {"detector": "lsd"}, 7),
        ({}, {"detector": "dl-lsd", "noise_var": None}, 3988),
        ({"modulation": "qpsk", "code_rate": "3/4", "tau": 0.8}, {"turbo": True}, 9000),
        ({"framing": "block", "tau": 1}, {"turbo": True}, 1),
        ({"frame_bits": 100_000}, {"turbo": True}, 300_001),
        ({}, {}, 0),
        ({"modulation": "64qam", "tau": 0.8, "code": "none"}, {"detector": None}, 4001),
        ({"modulation": "256qam", "tau": 0.8, "code": "ldpc"}, {"detector": None}, 40_000),
        ({"modulation": "16qam", "code": "dvb-s2"}, {"detector": None, "turbo": True}, 70_000),
    ],
)
def test_finite_input_comes_out_whole(rng, settings, receiver, count):
    link = ftnlsd.Link(**settings)
    bits = rng.integers(0, 2, count, np.uint8)
    received = run_blocks(bits, *transmit_chain(link), *receive_chain(link, **receiver), dtype="u1")
    np.testing.assert_array_equal(received, np.pad(bits, (0, -count % link.info_bits)))


@pytest.mark.parametrize("max_noutput_items", [None, 53])
def test_detector_equals_the_array_api_and_publishes_counters(rng, max_noutput_items):
    y = send_stream(rng, LINK.taps, 7000, 0.1)[1].astype("c8")
    y[500] = np.nan
    graph, store, sink = gr.top_block(), blocks.message_debug(), blocks.vector_sink_f()
    detector = ftnlsd.SoftDetector(LINK, noise_var=0.1)
    graph.connect(blocks.vector_source_c(y.tolist()), detector, sink)
    graph.msg_connect(detector, "counters", store, "store")
    graph.run(max_noutput_items or 10**7)
    counters = {}
    np.testing.assert_array_equal(sink.data(), ftnlsd.detect(y.real, 0.6, 0.1, counters=counters))
    assert pmt.to_python(store.get_message(store.num_messages() - 1)) == counters | {
        "noise_var": 0.1
    }
    assert counters["erasures"] == 1


@pytest.mark.parametrize("turbo", [False, True])
def test_failed_frames_are_tagged_and_counted(rng, turbo):
    link = ldpc_link()
    y = send_frames(rng, link, 6, 12)[1]
    y[600:900] = y[2100:2400] = np.nan
    chain = receive_chain(link, None, link.noise_var(12), turbo)[1:]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_c(y.tolist()), *chain, sink)
    graph.run(700)
    assert [(tag.offset, str(tag.key)) for tag in sink.tags()] == [
        (frame * 1500, "frame_failed") for frame in (1, 4)
    ]
    assert chain[-1].counters["failed_frames"] == 2


def test_the_symbols_port_shows_the_constellation_without_interference(rng):
    link = ldpc_link()
    bits, y = send_frames(rng, link, 1, 20)
    graph, store, receiver = gr.top_block(), blocks.message_debug(), ftnlsd.TurboReceiver(link)
    graph.connect(blocks.vector_source_c(y.tolist()), receiver, blocks.null_sink(1))
    graph.msg_connect(receiver, "symbols", store, "store")
    graph.run()
    shown, echo = pmt.to_python(pmt.cdr(store.get_message(0))), len(link.taps) - 1
    error = shown - ftnlsd.modulate(link, bits)[echo:-echo]
    assert np.var(error) == pytest.approx(2 * link.noise_var(20), rel=0.2)


@pytest.mark.parametrize(("window", "running"), [(0, [0.3, 0.15, 0.4 / 3]), (2, [0.3, 0.15, 0.05])])
def test_ber_counter(window, running):
    received = np.zeros(35, np.uint8)
    received[[0, 1, 9, 25, 33]] = 1
    counter = ftnlsd.BerCounter(ftnlsd.Link(frame_bits=10), window)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    graph.connect(blocks.vector_source_b([0], True), counter, sink)
    graph.connect(blocks.vector_source_b(received.tolist()), (counter, 1))
    graph.run()
    np.testing.assert_allclose(sink.data(), running, rtol=1e-6)
    assert (counter.ber, counter.counts["frame_errors"]) == (5 / 35, 3)


def endless_link(source=None, **receiver):
    graph, counter = gr.top_block(), ftnlsd.BerCounter(LINK)
    source = source or analog.random_uniform_source_b(0, 2, 1)
    channel = ftnlsd.AwgnChannel(LINK, 20)
    chain = [*transmit_chain(LINK), channel, *receive_chain(LINK, **receiver)]
    graph.connect(source, *chain, (counter, 1))
    graph.connect(source, counter)
    return graph, chain, counter


def test_a_failing_block_stops_the_graph_with_its_message(capfd):
    graph, chain, _ = endless_link(blocks.vector_source_b([0, 1, 200], True))
    graph.run()
    assert isinstance(chain[0].error, ValueError)
    assert "stopped the flowgraph: the input must be one bit" in "".join(capfd.readouterr())


def test_parameters_change_while_it_runs():
    graph, chain, counter = endless_link(turbo=True)
    graph.start()
    wait_until(lambda: counter.counts["frames"] > 20)
    graph.lock()
    graph.unlock()
    later = counter.counts["frames"] + 600
    wait_until(lambda: counter.counts["frames"] > later)
    assert counter.ber == 0
    chain[3].set_ebn0_db(-2)
    chain[-1].set_noise_var(None)
    wait_until(lambda: counter.counts["bit_errors"] > 1000)
    graph.stop()
    graph.wait()
    assert not any(block.error for block in chain)


def test_a_hundred_restarts_stay_aligned():
    graph, _, counter = endless_link()
    for _ in range(100):
        graph.start()
        wait_until(lambda: counter.counts["bits"] > 4000)
        graph.stop()
        graph.wait()
        assert 4000 < counter.counts["bits"] <= counter.nitems_read(1)
        assert counter.ber == 0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ftnlsd.Encoder(0.6), "ftnlsd.Link"),
        (lambda: ftnlsd.AwgnChannel(LINK, np.nan), "Eb/N0"),
        (lambda: ftnlsd.SoftDetector(LINK, model="absent.pt"), "absent.pt"),
        (lambda: ftnlsd.TurboReceiver(ftnlsd.Link(code="none"), iterations=2), "need a code"),
    ],
)
def test_bad_parameters_fail_at_once(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
