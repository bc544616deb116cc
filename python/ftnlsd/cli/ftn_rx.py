"""Recover a file from a recording of FTN bursts. Exits with 0 only if the file is whole."""

from __future__ import annotations

import argparse
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import BinaryIO

from .. import checks, files
from ..checks import Array
from ..detect import own
from ..detect.base import DetectorOptions
from ..link.description import Link
from ..modem.history import Mixer
from ..modem.payload_reader import ReceiverOptions
from ..modem.receiver import BurstDemodulator, Frame
from ..modem.transfer import FileAssembler, FileId
from ..notices import say_once
from ..recordings.metadata import PULSE_KEYS
from ..recordings.reader import Recording, Source
from ..recordings.resampling import resampled
from .common import Parser, command, count, detector_name
from .pulse_flags import DEFAULT_SYMBOL_RATE, add_pulse_flags, checked_rate, given_flags


def _parser() -> Parser:
    parser = Parser(__doc__, epilog="Flags override what a recording says of itself.")
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="SigMF, WAV or raw IQ; - is standard input")
    add("out", metavar="OUT", help="missing frames stay zeros; - is standard output")
    add(
        "--format",
        metavar="TYPE",
        help="cf32, ci16, ci8, cu8, wav or another file ending (default: by ending or content)",
    )
    add("--channel", type=count, metavar="N", help="of a recording with several, from 0")
    add("--member", metavar="NAME", help="one recording of a SigMF archive (default: each in turn)")
    add("--sample-rate", type=float, metavar="HZ", help="default: sps samples a symbol")
    add(
        "--frequency-offset",
        type=float,
        default=0,
        metavar="HZ",
        help="where the signal lies, to within 10%% of the symbol rate",
    )
    add_pulse_flags(parser)
    add(
        "--detector",
        type=detector_name,
        help="bcjr, ep, dl-lsd, lsd or module:name (default bcjr, or ep for LDPC bursts)",
    )
    add("--iterations", type=count, help="most turbo passes (default 8, or 50 for LDPC bursts)")
    add("--list-size", type=count, default=32, help="for dl-lsd (default 32)")
    add("--model", metavar="FILE", help="radius model for dl-lsd")
    add("--threads", type=count, default=1, help="default 1")
    add("-v", "--verbose", action="store_true", help="print a line for each burst")
    return parser


def _link_and_samples(
    args: argparse.Namespace, recording: Recording
) -> tuple[Link, Iterable[Array]]:
    settings = recording.settings | given_flags(args, (*PULSE_KEYS, "symbol_rate"))
    told_rate = "symbol_rate" in settings
    symbol_rate = checked_rate("the symbol rate", settings.pop("symbol_rate", DEFAULT_SYMBOL_RATE))
    link = Link(**settings)
    rate = recording.sample_rate if args.sample_rate is None else args.sample_rate
    if args.sample_rate is None and recording.rate_is_named:
        say_once(f"taking {rate} samples/s from the name {args.recording} (see --sample-rate)")
    sps = link.sps if rate is None else checked_rate("the sample rate", rate) / symbol_rate
    if not link.tau * (1 + link.beta_h) <= sps <= 10_000:
        misfit = f"{rate:g} samples/s does not suit {symbol_rate:g} symbols/s"
        if told_rate:
            raise ValueError(misfit)
        say_once(f"{misfit}; taking {link.sps} samples a symbol (see --symbol-rate)")
        sps = link.sps
    half = sps * symbol_rate / 2
    offset = checks.number("--frequency-offset", args.frequency_offset, -half, half)
    pieces = map(Mixer(offset / (2 * half)).push, recording.pieces)
    return link, pieces if abs(sps / link.sps - 1) < 1e-9 else resampled(pieces, sps, link.sps)


def _describe(frame: Frame) -> str:
    return (
        "frame {sequence} at sample {sample}: {length} bytes, {modulation} {code} {code_rate},"
        " Es/N0 {snr_db:.1f} dB, carrier {frequency_offset:+.5f} cycles/sample,"
        " clock {clock_ppm:+.0f} ppm, fit for {best_modulation} ldpc {best_code_rate}, CRC "
    ).format(**frame.report) + ("failed" if frame.payload is None else "ok")


def _receive(
    args: argparse.Namespace, recording: Recording, assembler: FileAssembler, seen: Counter[str]
) -> None:
    def take(frames: list[Frame]) -> None:
        for frame in frames:
            seen.update(bursts=1, truncated=frame.report["truncated"])
            if frame.payload is not None:
                assembler.add(frame.report["sequence"], frame.payload)
            if args.verbose:
                print(_describe(frame), file=sys.stderr)

    link, pieces = _link_and_samples(args, recording)
    details = DetectorOptions(list_size=args.list_size, model=args.model)
    options = ReceiverOptions(args.detector, args.iterations, details)
    receiver = BurstDemodulator(link, options, args.threads)
    for piece in pieces:
        seen.update(samples=len(piece))
        take(receiver.push(piece))
    take(receiver.finish())
    if receiver.erasures:
        say_once(f"{receiver.erasures} samples were NaN or infinite and count as erasures")


def _receive_all(
    args: argparse.Namespace, source: Source, assembler: FileAssembler
) -> Counter[str]:
    seen: Counter[str] = Counter()
    try:
        for recording in source.recordings():
            _receive(args, recording, assembler, seen)
    except KeyboardInterrupt:  # how a live stream ends
        say_once("interrupted; keeping what has come")
    if not seen["samples"]:
        raise ValueError(f"recording {args.recording} is empty")
    if not seen["bursts"]:
        raise ValueError(
            f"no burst in the {seen['samples']} {recording.datatype} samples of {args.recording};"
            " if it is not truncated, check --format, --sample-rate, --symbol-rate, --tau"
            " and --frequency-offset"
        )
    return seen


def _name_missing(file: FileId, missing: list[range]) -> str:
    def ends(first: int, last: int) -> str:
        return f"{first}" if first == last else f"{first}-{last}"

    frames = ", ".join(ends(run[0], run[-1]) for run in missing)
    spans = (ends(file.span(run[0]).start, file.span(run[-1]).stop - 1) for run in missing)
    return (
        f"{sum(map(len, missing))} of {file.frames} frames are missing: {frames}"
        f" (bytes {', '.join(spans)}, left as zeros)"
    )


def _copy_out(assembled: BinaryIO, name: str) -> None:
    assembled.seek(0)
    if name == "-":
        shutil.copyfileobj(assembled, sys.stdout.buffer)
        return
    with files.replacing(name) as draft, draft.open("wb") as out:
        shutil.copyfileobj(assembled, out)


@command
def main(arguments: Sequence[str] | None) -> int:
    args = _parser().parse_args(arguments)
    if args.detector not in ("dl-lsd", "lsd") and (args.model or args.list_size != 32):
        say_once("--model and --list-size are ignored without --detector dl-lsd")
    channel = None if args.channel is None else checks.integer("--channel", args.channel, 0, 4095)
    source = Source(args.recording, args.format, channel, args.member)
    if args.out != "-":
        files.check_outputs([args.out], [*source.paths, args.model, own.file_of(args.detector)])
    with tempfile.TemporaryFile() as assembled:
        assembler = FileAssembler(assembled)
        seen = _receive_all(args, source, assembler)
        cut = "; the recording is truncated within a burst" if seen["truncated"] else ""
        if assembler.file is None:
            kind = "held no part of a file" if assembler.foreign else "failed their CRC"
            raise ValueError(f"all {seen['bursts']} bursts {kind}{cut}; nothing was written")
        _copy_out(assembled, args.out)
        if assembler.foreign:
            say_once(f"{assembler.foreign} frames belong to something else and were left out")
        if missing := assembler.missing():
            print(
                f"{args.out} is incomplete: {_name_missing(assembler.file, missing)}{cut}",
                file=sys.stderr,
            )
            return 1
        if not assembler.matches_its_crc():
            raise ValueError(f"{args.out} has all its frames but fails the file's own CRC")
    print(f"Wrote {args.out}: {assembler.file.size} bytes, whole.", file=sys.stderr)
    return 0
