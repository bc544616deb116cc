"""Messages, buffers, delay and reconfiguration."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, ftnlsd, gr, pdu
from gnuradio.ftnlsd.modem.burst import BurstModulator
from support import end_messages, make_pdu, post, send_frames, stored, wait_until

LINK = ftnlsd.Link(modulation="qpsk")


def loopback(*between, **options):
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = ftnlsd.BurstTransmitter(LINK, **options), ftnlsd.BurstReceiver(LINK)
    graph.connect(transmitter, *between, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    return graph, transmitter, receiver, store


def payloads(store):
    return [bytes(data) for _, data in stored(store)]


def test_bad_messages_are_logged_counted_and_dropped(capfd):
    bad = [
        make_pdu(b""),
        make_pdu(bytes(65536)),
        pmt.intern("text"),
        pmt.PMT_NIL,
        pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(4, 0)),
        *(make_pdu(b"x", sequence=each) for each in (-1, 2**24, 1.5, "one", 1j)),
    ]
    graph, transmitter, _, store = loopback()
    graph.start()
    for message in bad:
        transmitter._post(pmt.intern("pdus"), message)
        post(transmitter, b"good")
    wait_until(lambda: store.num_messages() == len(bad))
    assert [report["sequence"] for report, _ in stored(store)] == list(range(len(bad)))
    assert transmitter.counters == {"bursts": len(bad), "bad_pdus": len(bad), "overflows": 0}
    assert "".join(capfd.readouterr()).count("dropped a message") == len(bad)


def test_the_log_level_is_the_blocks_own(capfd):
    graph, transmitter, _, _ = loopback()
    transmitter.set_log_level("error")
    post(transmitter, b"")
    graph.start()
    wait_until(lambda: transmitter.counters["bad_pdus"])
    assert "dropped" not in "".join(capfd.readouterr())


def test_a_full_queue_drops_the_newest(capfd):
    graph, transmitter, _, store = loopback(queue_size=5)
    for number in range(50):
        post(transmitter, bytes([number]))
    graph.start()
    wait_until(lambda: store.num_messages() + transmitter.counters["overflows"] == 50)
    assert payloads(store)[:5] == [bytes([number]) for number in range(5)]
    assert 5 <= store.num_messages() < 10
    assert "the queue of 5 messages is full" in "".join(capfd.readouterr())


@pytest.mark.parametrize("size", [1, 255, 1500, 20_000, 65535])
def test_a_whole_burst_is_delivered_with_no_more_input(rng, size):
    graph, transmitter, _, store = loopback()
    graph.start()
    post(transmitter, payload := rng.bytes(size))
    wait_until(store.num_messages)
    assert payloads(store) == [payload]


@pytest.mark.parametrize(
    ("turbo", "framing"), [(False, "block"), (True, "block"), (True, "stream")]
)
def test_a_whole_frame_is_delivered_with_no_more_input(rng, turbo, framing):
    link = ftnlsd.Link(framing=framing, frame_bits=94)
    bits, y = send_frames(rng, link, 1)
    y = y[: link.frame_slots] if framing == "block" else np.pad(y, (0, 160))
    chain = [ftnlsd.TurboReceiver(link, "bcjr", 0.1)]
    if not turbo:
        chain = [
            ftnlsd.SoftDetector(link, "bcjr", 0.1),
            ftnlsd.Deinterleaver(link),
            ftnlsd.Decoder(link),
        ]
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t)
    graph.connect(source, *chain, sink)
    source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(y), y.tolist())))
    graph.start()
    wait_until(lambda: len(sink.data()) == 94)
    np.testing.assert_array_equal(sink.data(), bits[0])


def test_minoutbuf_lets_a_tagged_stream_block_take_a_burst_in_every_run():
    graph, store, transmitter = (
        gr.top_block(),
        blocks.message_debug(),
        ftnlsd.BurstTransmitter(LINK),
    )
    transmitter.set_min_output_buffer(1 << 18)
    collect = pdu.tagged_stream_to_pdu(gr.types.complex_t)
    graph.connect(transmitter, collect)
    graph.msg_connect(collect, "pdus", store, "store")
    for run in (1, 2):
        graph.start()
        post(transmitter, bytes(6000))
        wait_until(lambda run=run: store.num_messages() == run)
        graph.stop()
        graph.wait()


@pytest.mark.parametrize(("maxoutbuf", "most"), [(0, 50_000), (1024, 12_000)])
@pytest.mark.parametrize("name", ["AwgnChannel", "SoftDetector"])
def test_few_items_wait_between_a_setter_and_a_throttle(name, maxoutbuf, most):
    """64,000 would be two seconds at 32 kS/s."""
    is_channel = name == "AwgnChannel"
    block = ftnlsd.AwgnChannel(LINK, 60) if is_channel else ftnlsd.SoftDetector(LINK, "bcjr", 1)
    if maxoutbuf:
        block.set_max_output_buffer(maxoutbuf)
    size = 8 if is_channel else 4
    graph, throttle = gr.top_block(), blocks.throttle(size, 32e3)
    graph.connect(blocks.null_source(8), block, throttle, blocks.null_sink(size))
    graph.start()
    waiting = []

    def has_settled():
        waiting.append(block._worker._produced - throttle.nitems_read(0))
        return throttle.nitems_read(0) > 20_000  # by then every queue has filled

    wait_until(has_settled)
    assert 0 < np.median(waiting) < most


def test_totals_survive_a_lock_but_not_a_new_run():
    graph, counter = gr.top_block(), ftnlsd.BerCounter(LINK)
    graph.connect(blocks.null_source(1), counter)
    wrong = analog.random_uniform_source_b(0, 2, 1), blocks.throttle(1, 1e6)
    graph.connect(*wrong, (counter, 1))
    graph.start()
    wait_until(lambda: counter.counts["bits"] > 100_000)
    graph.lock()
    before = counter.counts
    graph.disconnect(wrong[1], (counter, 1))
    graph.disconnect(*wrong)
    graph.connect(blocks.null_source(1), (counter, 1))
    graph.unlock()
    wait_until(lambda: counter.counts["bits"] > 10 * before["bits"])
    assert counter.counts["bit_errors"] >= before["bit_errors"] > 40_000
    graph.stop()
    graph.wait()
    graph.start()
    assert counter.counts["bit_errors"] == 0


@pytest.mark.parametrize("is_throttled", [False, True])
def test_locks_lose_no_burst_and_no_sample(rng, is_throttled):
    graph, transmitter, _, store = loopback(*[blocks.throttle(8, 2e6)] * is_throttled)
    sent = [rng.bytes(1000) for _ in range(40)]
    for number, payload in enumerate(sent):
        post(transmitter, payload, number=number)
    graph.start()
    for lock in range(10):
        wait_until(lambda lock=lock: transmitter.counters["bursts"] > 3 * lock)
        graph.lock()
        graph.unlock()
    wait_until(lambda: store.num_messages() == len(sent))
    assert payloads(store) == sent
    assert [report["number"] for report, _ in stored(store)] == list(range(40))
    assert np.ptp(np.diff([report["sample"] for report, _ in stored(store)])) == 0


@pytest.mark.parametrize("locks", [0, 1, 2])
def test_a_stream_that_ends_after_a_lock_is_decoded_to_its_end(locks):
    burst = BurstModulator(LINK).modulate(bytes(100), 0)
    samples = np.concatenate([burst, burst[: 2 * len(burst) // 3]]).tolist()
    source, receiver = pdu.pdu_to_tagged_stream(gr.types.complex_t), ftnlsd.BurstReceiver(LINK)
    source.set_min_output_buffer(2 * len(samples))
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "reports", store, "store")
    vector = pmt.init_c32vector(len(samples), samples)
    source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, vector))
    graph.start()
    wait_until(lambda: source.nitems_written(0) == len(samples))
    for _ in range(locks):
        graph.lock()
        graph.unlock()
    end_messages(source)
    graph.wait()
    assert [report["truncated"] for report in stored(store)] == [False, True]
    assert receiver.nitems_read(0) == (0 if locks else len(samples))


@pytest.mark.parametrize("fill_gaps", [False, True])
def test_locks_repeat_no_sample_and_no_tag_for_a_stock_block(rng, fill_gaps):
    transmitter, sink = ftnlsd.BurstTransmitter(LINK, fill_gaps=fill_gaps), blocks.vector_sink_c()
    graph, valve = gr.top_block(), blocks.add_cc()
    zeros = pdu.pdu_to_tagged_stream(gr.types.complex_t, "step")
    graph.connect(transmitter, valve, sink)
    graph.connect(zeros, (valve, 1))
    sent = [rng.bytes(20) for _ in range(3)]
    for payload in sent:
        post(transmitter, payload)
    graph.start()
    bursts = [BurstModulator(LINK).modulate(payload, k) for k, payload in enumerate(sent)]
    step, passed, tags = 2 * len(bursts[0]) // 3, 0, []
    while sum(key == "tx_eob" for _, key in tags) < 2:
        zeros._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.make_c32vector(step, 0)))
        wait_until(lambda: sink.nitems_read(0) == step)
        graph.lock()
        graph.unlock()
        tags += [(passed + tag.offset, str(tag.key)) for tag in sink.tags()[len(tags) :]]
        passed += step
    starts = [offset for offset, key in tags if key == "tx_sob"]
    ends = [offset + 1 for offset, key in tags if key == "tx_eob"]
    for start, end, burst in zip(starts, ends, bursts, strict=False):
        np.testing.assert_array_equal(sink.data()[start:end], burst)


def test_an_alias_does_not_keep_a_block_from_being_woken():
    graph, transmitter, receiver, store = loopback()
    transmitter.set_block_alias("sender")
    receiver.set_block_alias("receiver")
    graph.start()
    post(transmitter, b"named")
    end_messages(transmitter)
    graph.wait()
    assert payloads(store) == [b"named"]


def test_a_new_run_brings_nothing_of_the_last():
    bursts = np.tile(BurstModulator(LINK).modulate(bytes(100), 0), 10)
    source, receiver = blocks.vector_source_c(bursts, True), ftnlsd.BurstReceiver(LINK)
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    graph.start()
    wait_until(lambda: store.num_messages() > 50)
    graph.stop()
    graph.wait()
    delivered = receiver.counters["delivered"]
    source.set_data([0j] * 10_000)
    source.set_repeat(False)
    graph.run()
    assert store.num_messages() == receiver.counters["delivered"] == delivered


def stalled(transmitter):
    """A graph that takes nothing from the transmitter: its adder's other input stays empty."""
    graph, adder = gr.top_block(), blocks.add_cc()
    graph.connect(transmitter, adder, blocks.null_sink(8))
    graph.connect(pdu.pdu_to_tagged_stream(gr.types.complex_t), (adder, 1))
    return graph


@pytest.mark.parametrize("was_locked", [False, True])
def test_a_new_run_sends_only_what_was_posted_since_the_last(was_locked):
    graph = stalled(transmitter := ftnlsd.BurstTransmitter(LINK))
    graph.start()
    for _ in range(100):
        post(transmitter, bytes(1000))
    wait_until(lambda: transmitter.counters["bursts"])
    if was_locked:
        graph.lock()
        graph.unlock()
    end_messages(transmitter)
    post(transmitter, b"too late")
    graph.stop()
    graph.wait()

    graph.disconnect_all()
    graph.connect(transmitter, receiver := ftnlsd.BurstReceiver(LINK))
    graph.msg_connect(receiver, "pdus", store := blocks.message_debug(), "store")
    post(transmitter, b"between")
    graph.start()
    wait_until(store.num_messages)
    post(transmitter, b"after")
    end_messages(transmitter)
    graph.wait()
    assert payloads(store) == [b"between", b"after"]


def test_pdus_posted_before_and_during_a_lock_go_out_in_order():
    graph, transmitter, _, store = loopback()
    sent = [bytes([number]) * 500 for number in range(60)]
    graph.start()
    for before, during in zip(sent[::2], sent[1::2], strict=True):
        post(transmitter, before)
        graph.lock()
        post(transmitter, during)
        graph.unlock()
    end_messages(transmitter)
    graph.wait()
    assert payloads(store) == sent


def test_metadata_chooses_the_mode_of_an_ldpc_burst():
    link = ftnlsd.Link(tau=0.75, modulation="qpsk", code="ldpc")
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = ftnlsd.BurstTransmitter(link), ftnlsd.BurstReceiver(link)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    for mode in ({"modulation": "64qam"}, {"modulation": "8psk"}, {}, {"code_rate": "9/10"}):
        post(transmitter, b"x" * 100, **mode)
    graph.start()
    wait_until(lambda: store.num_messages() == 3)
    modes = [(report["modulation"], report["code_rate"]) for report, _ in stored(store)]
    assert modes == [("64qam", "1/2"), ("qpsk", "1/2"), ("qpsk", "9/10")]
    assert transmitter.counters["bad_pdus"] == 1


def test_zeros_fill_the_gaps_and_follow_the_last_burst():
    graph, transmitter, receiver, store = loopback(fill_gaps=True)
    graph.start()
    wait_until(lambda: receiver.nitems_read(0) > 100_000)
    post(transmitter, b"last")
    end_messages(transmitter)
    graph.wait()
    ((report, payload),) = stored(store)
    assert bytes(payload) == b"last"
    assert receiver.nitems_read(0) - report["sample"] > 19 * 131_072


def test_message_ports_can_be_rewired():
    graph, transmitter, receiver, first = loopback()
    graph.start()
    post(transmitter, b"one")
    wait_until(first.num_messages)
    graph.lock()
    graph.msg_disconnect(receiver, "pdus", first, "store")
    graph.msg_connect(receiver, "pdus", second := blocks.message_debug(), "store")
    graph.unlock()
    post(transmitter, b"two")
    wait_until(second.num_messages)
    assert (payloads(first), payloads(second)) == ([b"one"], [b"two"])
