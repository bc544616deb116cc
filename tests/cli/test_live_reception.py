"""ftnlsd-rx on a pipe that stays open, and among the frames of other files."""

import array
import fcntl
import io
import itertools
import os
import pty
import signal
import struct
import subprocess
import termios
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr
from gnuradio import ftnlsd
from gnuradio.ftnlsd.cli import ftn_rx
from gnuradio.ftnlsd.modem.burst import BurstModulator
from gnuradio.ftnlsd.modem.transfer import FileAssembler, split_file
from gnuradio.ftnlsd.recordings.resampling import resampled
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly
from support import app_command, run_app, wait_until

MODULATOR = BurstModulator(ftnlsd.Link(modulation="qpsk"))
DATA = bytes(range(1, 251))


def frames_of(data, frame_bytes=100):
    return list(enumerate(split_file(io.BytesIO(data), len(data), frame_bytes)))


def waveform(frames):
    return np.concatenate([MODULATOR.modulate(payload, number) for number, payload in frames])


def as_wav(samples, subtype):
    stream = io.BytesIO()
    soundfile.write(stream, samples.view("f4").reshape(-1, 2), 2_000_000, subtype, format="WAV")
    return stream.getvalue()


def is_drained(pipe):
    fcntl.ioctl(pipe, termios.FIONREAD, waiting := array.array("i", [0]))
    return not waiting[0]


@pytest.fixture
def listen(tmp_path):
    """Sends each piece once the last is taken, and leaves the pipe open. Returns the file."""

    def run(pieces, *flags, name="pipe"):
        os.mkfifo(tmp_path / "pipe")
        arguments = [tmp_path / name, tmp_path / "out", *flags]
        with ThreadPoolExecutor(1) as pool, open(tmp_path / "pipe", "r+b", 0) as pipe:
            status = pool.submit(ftn_rx.main, list(map(str, arguments)))
            for piece in pieces:
                pipe.write(piece)
                wait_until(lambda: status.done() or is_drained(pipe))
            assert status.result(60) == 0
        return (tmp_path / "out").read_bytes()

    return run


def in_pieces(data):
    """Single bytes through any header, and then pieces that split samples."""
    edges = [*range(100), *range(100, len(data), 1001), len(data)]
    return [data[first:end] for first, end in itertools.pairwise(edges)]


@pytest.mark.parametrize("kind", ["cf32", "guessed cf32", "guessed ci8", "PCM_U8", "PCM_24"])
@pytest.mark.parametrize("data", [b"!", DATA], ids=["short", "long"])
def test_it_ends_once_the_file_is_whole(listen, kind, data):
    samples = waveform(frames_of(data))
    if kind.startswith("PCM"):
        sent = as_wav(samples, kind)
    else:
        sent = (
            np.rint(100 * samples.view("f4")).astype("i1") if "i8" in kind else samples
        ).tobytes()
    assert listen(in_pieces(sent), *["--format", kind] * (kind == "cf32")) == data


@pytest.mark.parametrize(("up", "down"), [(6, 5), (3, 5), (20, 1)])
def test_the_resampler_holds_nothing_back(listen, up, down):
    samples = resample_poly(waveform(frames_of(DATA)), up, down).astype("c8")
    pieces = [each.tobytes() for each in np.array_split(samples, len(samples) // 4000)]
    assert listen(pieces, "--sample-rate", 2e6 * up / down) == DATA


@given(st.floats(1, 9), st.lists(st.integers(0, 9000), max_size=6))
def test_pauses_hardly_change_what_is_resampled(sps, cuts):
    tone = np.exp(2j * np.pi * 0.2 / sps * np.arange(9000)).astype("c8")
    pieces = [each for piece in np.split(tone, sorted(cuts)) for each in (piece, piece[:0])]
    expected = soxr.resample(tone.view("f4").reshape(-1, 2), sps, 2, "MQ").view("c8")[:, 0]
    np.testing.assert_allclose(np.concatenate(list(resampled(pieces, sps, 2))), expected, atol=0.04)


def test_a_sigmf_dataset_may_be_a_pipe(listen, tmp_path):
    (tmp_path / "r.sigmf-meta").write_text(
        '{"global": {"core:datatype": "cf32_le", "core:dataset": "pipe"},'
        ' "captures": [{"core:sample_start": 0, "core:header_bytes": 5}]}'
    )
    sent = b"12345" + waveform(frames_of(DATA)).tobytes()
    assert listen(in_pieces(sent), name="r.sigmf-meta") == DATA


@pytest.mark.parametrize(
    ("place", "stray_bytes"), [(0, 150), (1, 150), (3, 150), (1, 20), (2, 20), (3, 20)]
)
def test_a_stray_frame_costs_nothing(listen, tmp_path, place, stray_bytes):
    frames = frames_of(DATA)
    frames.insert(place, frames_of(bytes(stray_bytes))[0])
    assert listen(in_pieces(waveform(frames).tobytes())) == DATA
    waveform(frames).tofile(tmp_path / "r.cf32")
    assert ftn_rx.main([str(tmp_path / "r.cf32"), str(tmp_path / "again")]) == 0
    assert (tmp_path / "again").read_bytes() == DATA


def test_a_file_of_one_frame_ends_it_after_a_stray(listen, monkeypatch):
    monkeypatch.setattr(ftn_rx, "_STRAY_SECONDS", 0.01)
    assert listen([waveform(frames_of(DATA)[:1] + frames_of(b"short")).tobytes()]) == b"short"


@given(st.data(), st.binary(max_size=40), st.integers(1, 9))
def test_the_whole_file_wins_in_any_order(drawn, data, frame_bytes):
    strays = [frame for size in range(50, 60) for frame in frames_of(bytes(size), 20)[1:]]
    assembler, out = FileAssembler(io.BytesIO()), io.BytesIO()
    for frame in drawn.draw(st.permutations(2 * frames_of(data, frame_bytes) + strays)):
        assembler.add(*frame)
    assembler.best().write(out)
    assert (assembler.best().is_whole, out.getvalue()) == (True, data)


@pytest.mark.parametrize("is_stdout", [False, True])
def test_missing_frames_are_holes(tmp_path, is_stdout):
    size, out = 2**32 - 1, tmp_path / "out"
    payload = struct.pack(">BIIH", 1, size, 0, 256) + b"x" * 256
    waveform([(5_000_000, payload)]).tofile(recording := tmp_path / "r.cf32")
    if is_stdout:
        with out.open("ab") as stdout:
            done = subprocess.run(app_command("ftn_rx", recording, "-"), stdout=stdout)
        assert done.returncode == 1
    else:
        assert ftn_rx.main([str(recording), str(out)]) == 1
    assert out.stat().st_size == size
    assert out.stat().st_blocks * 512 < 2**20
    with out.open("rb") as written:
        written.seek(5_000_000 * 256 - 1)
        assert written.read(258) == b"\0" + b"x" * 256 + b"\0"


def test_missing_frames_are_zeros_on_a_pipe():
    sent = waveform(frames_of(DATA)[1:2]).tobytes()
    written = run_app("ftn_rx", "-", "-", input=sent, status=1).stdout
    assert written == bytes(100) + DATA[100:200] + bytes(50)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_keeps_the_frames_though_the_terminal_is_gone(tmp_path, number):
    terminal, line = pty.openpty()
    with subprocess.Popen(
        app_command("ftn_rx", "-", tmp_path / "out", "--verbose"),
        stdin=subprocess.PIPE,
        stderr=line,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as receiver:
        os.close(line)
        os.close(terminal)
        receiver.stdin.write(waveform(frames_of(DATA)[:2]).tobytes())
        receiver.stdin.flush()
        wait_until(lambda: is_drained(receiver.stdin))
        receiver.send_signal(number)
        receiver.send_signal(number)
        assert receiver.wait(60) == 1
    assert (tmp_path / "out").read_bytes() == DATA[:200] + bytes(50)
