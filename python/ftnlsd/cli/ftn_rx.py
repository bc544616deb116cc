"""Recover a file from a recording of FTN bursts. Exits with 0 only if the file is whole."""

from __future__ import annotations

import argparse
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from .. import files
from ..checks import Array
from ..detect.base import DetectorOptions
from ..detect.registry import DETECTORS
from ..link.description import Link
from ..modem.receiver import BurstDemodulator, Frame
from ..modem.transfer import FileAssembler, FileId
from ..notices import say_once
from ..recordings.reader import Recording, open_recording, resampled
from ..recordings.sigmf_io import PULSE_KEYS, pair_of
from .common import Parser, command, count
from .pulse_flags import DEFAULT_SYMBOL_RATE, add_pulse_flags, checked_rate, given_flags


def _parser() -> Parser:
    parser = Parser(__doc__, epilog="Flags override what a recording says of itself.")
    add = parser.add_argument
    add("recording", metavar="RECORDING", help="SigMF, WAV or raw IQ; - is standard input")
    add("out", metavar="OUT", help="missing frames stay zeros; - is standard output")
    add("--format", metavar="TYPE", help="cf32, ci16, ci8, cu8 or wav (default: by file ending)")
    add("--sample-rate", type=float, metavar="HZ", help="default: sps samples a symbol")
    add_pulse_flags(parser)
    add("--detector", choices=list(DETECTORS), default="bcjr", help="default bcjr")
    add("--iterations", type=count, default=8, help="most turbo passes (default 8)")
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
    sps = link.sps if rate is None else checked_rate("the sample rate", rate) / symbol_rate
    if not link.tau * (1 + link.beta_h) <= sps <= 10_000:
        misfit = f"{rate:g} samples/s does not suit {symbol_rate:g} symbols/s"
        if told_rate:
            raise ValueError(misfit)
        say_once(f"{misfit}; taking {link.sps} samples a symbol (see --symbol-rate)")
        sps = link.sps
    if abs(sps / link.sps - 1) < 1e-9:
        return link, recording.pieces
    return link, resampled(recording.pieces, sps, link.sps)


def _describe(frame: Frame) -> str:
    return (
        "frame {sequence} at sample {sample}: {length} bytes, {modulation} {code_rate},"
        " Es/N0 {snr_db:.1f} dB, carrier {frequency_offset:+.5f} cycles/sample,"
        " clock {clock_ppm:+.0f} ppm, CRC "
    ).format(**frame.report) + ("failed" if frame.payload is None else "ok")


def _receive(args: argparse.Namespace, assembler: FileAssembler) -> Counter[str]:
    seen: Counter[str] = Counter()

    def take(frames: list[Frame]) -> None:
        for frame in frames:
            seen.update(bursts=1, truncated=frame.report["truncated"])
            if frame.payload is not None:
                assembler.add(frame.report["sequence"], frame.payload)
            if args.verbose:
                print(_describe(frame), file=sys.stderr)

    with open_recording(args.recording, args.format) as recording:
        link, pieces = _link_and_samples(args, recording)
        options = DetectorOptions(
            detector=args.detector, list_size=args.list_size, model=args.model
        )
        receiver = BurstDemodulator(link, options, args.iterations, args.threads)
        try:
            for piece in pieces:
                seen.update(samples=len(piece))
                take(receiver.push(piece))
        except KeyboardInterrupt:  # how a live stream ends
            say_once("interrupted; keeping what has come")
        else:
            take(receiver.finish())
    if receiver.erasures:
        say_once(f"{receiver.erasures} samples were NaN or infinite and count as erasures")
    if not seen["samples"]:
        raise ValueError(f"recording {args.recording} is empty")
    if not seen["bursts"]:
        raise ValueError(
            f"no burst in the {seen['samples']} {recording.datatype} samples of {args.recording};"
            " if it is not truncated, check --format, --sample-rate, --symbol-rate and --tau"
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
    if args.out != "-":
        files.check_writable(args.out)
        sources = (Path(args.recording), *pair_of(args.recording))
        if Path(args.out).resolve() in [source.resolve() for source in sources]:
            raise ValueError(f"writing {args.out} would overwrite the recording")
    with tempfile.TemporaryFile() as assembled:
        assembler = FileAssembler(assembled)
        seen = _receive(args, assembler)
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
