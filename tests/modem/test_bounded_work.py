"""What is absent or hopeless gets little work. ./run bench load measures how little."""

from dataclasses import replace

import numpy as np
import pytest
from bursts import LDPC_LINK, LINK, SHAPED_LINK, send
from gnuradio import ftnlsd
from gnuradio.ftnlsd._kernels import HeaderAcquirer, KnownBurst, Stream
from gnuradio.ftnlsd.modem.codewords import Effort
from gnuradio.ftnlsd.modem.payload_reader import ReceiverOptions
from gnuradio.ftnlsd.modem.receiver import BurstDemodulator
from gnuradio.ftnlsd.modem.recovery import termination
from gnuradio.ftnlsd.modem.sync.search import Search
from radio import impair, noise_voltage
from receiver_spies import stages_run
from support import ldpc_link

VERSIONS = pytest.mark.parametrize(
    "link", [LINK, LDPC_LINK, SHAPED_LINK], ids=["cc", "ldpc", "shaped"]
)


def delivered(link, samples):
    return sum(each.payload is not None for each in ftnlsd.receive_bursts(link, samples))


def spy_on_searches(monkeypatch):
    """The list gets the samples that each goes through."""
    searched, search = [], Search.next

    def counted(self, stream, place, *others):
        searched.append((result := search(self, stream, place, *others))[0] - place)
        return result

    monkeypatch.setattr(Search, "next", counted)
    return searched


def never_give_up(monkeypatch):
    def whole_try(reception, number):
        return Effort(passes := reception.reader.passes[number], passes)

    monkeypatch.setattr(termination, "effort_for", whole_try)


@VERSIONS
@pytest.mark.parametrize("kept", [1600, 16_000, 30_000])
def test_bursts_that_break_off_are_reported_and_not_worked_on(link, kept, monkeypatch):
    (long,), ((payload,), (whole,)) = send(1, size=65535, link=link)[1], send(1, link=link)
    samples = impair(np.pad(np.append(np.tile(long[:kept], 5), whole), (0, len(long))), 0.03)
    taken = []

    def count(kernel, name, samples_of):
        method = getattr(kernel, name)
        monkeypatch.setattr(
            kernel, name, lambda *given: taken.append(samples_of(*given)) or method(*given)
        )

    # These are all the ways in which samples leave the stream, or are tracked again.
    count(KnownBurst, "track_in", lambda _, stream, end, header, time: end - header.found.place)
    count(KnownBurst, "track_pilots", lambda _, own, *others: len(own))
    count(HeaderAcquirer, "acquire_in", lambda _, stream, found, end: end - found.place)
    count(Stream, "own_samples", lambda _, found, end, sps: end - found.place)
    found = ftnlsd.receive_bursts(link, samples)
    assert [burst.payload for burst in found] == [None] * 5 + [payload]
    assert [burst.report["snr_db"] for burst in found] == pytest.approx([19.5] * 6, abs=2)
    assert len(whole) < sum(taken) < 12 * (5 * kept + len(whole))


def test_a_burst_whose_first_pilots_fade_is_still_decoded():
    link = ldpc_link("qpsk", "1/2", 64_800)
    payloads, (burst,) = send(1, size=4000, link=link)
    burst[1500:5600] = 0
    assert [each.payload for each in ftnlsd.receive_bursts(link, impair(burst, 0.1))] == payloads


@pytest.mark.parametrize(
    ("link", "ebn0"),
    [
        (LDPC_LINK, 4.2),
        (SHAPED_LINK, 4.0),
        (replace(SHAPED_LINK, modulation="qpsk", code_rate="1/2", shaping=0), 0.0),
        (replace(LDPC_LINK, modulation="qpsk", tau=0.6), 2.2),
    ],
)
def test_a_burst_a_db_too_weak_gets_one_short_try(link, ebn0):
    """About one in twenty looks as if more would help, and rounding decides which."""
    waveform = np.concatenate(send(40, link=link)[1])
    samples = impair(waveform, noise_voltage(waveform, 8 * 40 * 2048, ebn0))
    with stages_run() as runs:
        frames = BurstDemodulator(link).push(samples)
    assert [frame.payload for frame in frames] == [None] * 40
    assert len({reception for name, reception in runs if "tone" in name}) <= 6
    assert sum(frame.tries > 1 for frame in frames) <= 6


@pytest.mark.parametrize(
    ("modulation", "rate", "esn0"), [("qpsk", "5/6", 5.3), ("64qam", "3/4", 16.0)]
)
def test_giving_up_loses_next_to_no_burst_that_would_decode(modulation, rate, esn0, monkeypatch):
    link = replace(LDPC_LINK, modulation=modulation, code_rate=rate)
    waveform = np.concatenate(send(50, size=1000, link=link)[1])
    samples = impair(waveform, 0.2 * (link.sps / 10 ** (esn0 / 10)) ** 0.5)
    hasty = delivered(link, samples)
    never_give_up(monkeypatch)
    assert 20 < (patient := delivered(link, samples)) < 48
    assert hasty >= patient - 1


@pytest.mark.parametrize(
    ("link", "size", "esn0", "walk"),
    [
        (LINK, 1000, 1, 0),
        (LINK, 100, 0, 0),
        (replace(LINK, code_rate="3/4"), 1000, 4.5, 0.2),
        (LDPC_LINK, 100, 7.5, 0),
        (LDPC_LINK, 1000, 8.2, 0.2),
        (SHAPED_LINK, 100, 8, 0),
        (SHAPED_LINK, 1000, 8, 0.6),
    ],
)
def test_noise_is_not_taken_for_a_poor_track_or_a_step(link, size, esn0, walk):
    waveform = np.concatenate(send(30, size=size, link=link)[1])
    voltage = 0.2 * (link.sps / 10 ** (esn0 / 10)) ** 0.5
    with stages_run() as runs:
        frames = BurstDemodulator(link).push(impair(waveform, voltage, walk_degrees=walk / 2**0.5))
    assert [frame.payload for frame in frames] == [None] * 30
    assert sum(name in ("second try", "steps") for name, _ in runs) <= 3


@pytest.mark.parametrize(("rate", "size", "esn0"), [("1/2", 40, 2.3), ("3/4", 1000, 6.2)])
def test_giving_up_loses_next_to_no_burst_of_version_1(rate, size, esn0, monkeypatch):
    link = replace(LINK, code_rate=rate)
    waveform = np.concatenate(send(60, size=size, link=link)[1])
    samples = impair(waveform, 0.2 * (link.sps / 10 ** (esn0 / 10)) ** 0.5)
    hasty = delivered(link, samples)
    monkeypatch.setattr(termination, "is_below_threshold", lambda *given: False)
    assert 25 < (patient := delivered(link, samples)) < 58
    assert hasty >= patient - 2


@VERSIONS
def test_the_span_of_a_bare_header_is_searched_once(link, monkeypatch):
    (long,) = send(1, size=30_000, link=link)[1]
    samples = impair(np.pad(np.tile(long[:1600], 200), (0, len(long))), 0.03)
    searched = spy_on_searches(monkeypatch)
    assert len(ftnlsd.receive_bursts(link, samples)) == 200
    # Only the last has no preamble within its span to show that it is absent.
    assert sum(searched) < 1.1 * (len(samples) + len(long))


@pytest.mark.parametrize("link", [LINK, LDPC_LINK], ids=["cc", "ldpc"])
def test_a_long_burst_with_a_clock_far_off_is_not_taken_for_absent(link):
    payloads, bursts = send(2, size=8000, link=link)
    samples = impair(np.concatenate(bursts), 0.05, clock_ppm=1500)
    assert [each.payload for each in ftnlsd.receive_bursts(link, samples)] == payloads


def test_giving_up_allows_for_echoes_that_noise_hides(monkeypatch):
    rng = np.random.default_rng(1)
    waveform = ftnlsd.send_bursts(SHAPED_LINK, [rng.bytes(1000) for _ in range(40)], efficiency=0.5)
    samples = impair(waveform, 0.405, echoes={4.6: 0.5 * np.exp(2j)})
    hasty = delivered(SHAPED_LINK, samples)
    never_give_up(monkeypatch)
    assert 30 < delivered(SHAPED_LINK, samples) <= hasty + 1


@VERSIONS
def test_a_weak_burst_that_is_alone_is_not_searched_through(link, monkeypatch):
    samples = impair(np.concatenate(send(10, size=4000, link=link)[1]), 0.23)
    searched = spy_on_searches(monkeypatch)
    assert [each.payload for each in ftnlsd.receive_bursts(link, samples)] == [None] * 10
    assert sum(searched) < 0.5 * len(samples)


@pytest.mark.parametrize("sps", [2, 8])
@pytest.mark.parametrize("share", [0.05, 0.3, 0.62, 0.97])
def test_a_weak_burst_hides_no_sturdy_one_within_it(sps, share, rng):
    link, payload = replace(SHAPED_LINK, sps=sps), rng.bytes(100)
    (long,) = send(1, size=8000, link=link)[1]
    short = ftnlsd.send_bursts(link, [payload], amplitude=0.25, efficiency=0.5)
    waveform = np.pad(long, (0, len(short)))
    waveform[int(share * len(long)) :][: len(short)] += short
    found = ftnlsd.receive_bursts(link, impair(waveform, 0.2 * sps**0.5))
    assert [each.payload for each in found] == [None, payload]


@VERSIONS
@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_a_bare_header_is_reported_soon_after_the_next_preamble(link, pieces):
    (long,) = send(1, size=65535, link=link)[1]
    samples, receiver = impair(np.tile(long[:1600], 60), 0.03), BurstDemodulator(link)
    early = [frame for piece in np.array_split(samples, pieces) for frame in receiver.push(piece)]
    assert len(early) >= 53 and receiver.oldest_sample > len(samples) - 20_000
    frames = early + receiver.finish()
    assert [frame.report["truncated"] for frame in frames] == [False] * 59 + [True]


@pytest.mark.parametrize("options", [{"iterations": 12}, {"iterations": 6}, {"tries": 1}])
def test_few_passes_do_not_turn_early_termination_off(options):
    waveform = np.concatenate(send(10, link=LDPC_LINK)[1])
    samples = impair(waveform, noise_voltage(waveform, 8 * 10 * 2048, 3))
    with stages_run() as runs:
        assert len(BurstDemodulator(LDPC_LINK, ReceiverOptions(**options)).push(samples)) == 10
    assert {reception.codewords.passes for _, reception in runs} == {3}


def test_a_hopeless_burst_of_version_1_gets_one_pass():
    waveform = np.concatenate(send(10, link=LINK)[1])
    samples = impair(waveform, noise_voltage(waveform, 8 * 10 * 2048, 0.5))
    with stages_run() as runs:
        assert [each.payload for each in ftnlsd.receive_bursts(LINK, samples)] == [None] * 10
    assert {each.codewords.passes / each.burst.layout.codewords for _, each in runs} == {1}


@VERSIONS
def test_a_burst_that_lost_its_timing_gets_one_try(link):
    """The sender's radio ran out of samples for a while."""
    (burst,) = send(1, size=4000, link=link)[1]
    samples = impair(np.insert(burst, len(burst) // 2, np.zeros(2000)), 0.02)
    with stages_run() as runs:
        assert [each.payload for each in ftnlsd.receive_bursts(link, samples)] == [None]
    assert not {"steps", "fading", "second try"} & {name for name, _ in runs}


def test_no_stage_begins_beyond_the_budget():
    def work(budget):
        receiver = BurstDemodulator(LINK, ReceiverOptions(budget=budget))
        with stages_run() as runs:
            assert [frame.payload for frame in receiver.push(samples)] == [None]
        return runs[-1][1].work

    # The burst's echo turns, and a stretch of it is ruined.
    (burst,) = send(1)[1]
    samples = impair(burst + 0.7 * np.roll(burst, 6) * np.exp(3e-4j * np.arange(len(burst))), 0.02)
    samples[20_000:23_000] *= np.resize([1, 1, -1, -1, -1], 3000)
    unbounded, try_passes = work(np.inf), 8
    assert work(0) <= try_passes
    assert try_passes < work(0.7 * unbounded) <= 0.7 * unbounded + try_passes
