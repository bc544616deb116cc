"""Turn a file into FTN bursts, written as a recording with SigMF metadata."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

from .. import checks, files
from ..codes.registry import rate_name
from ..link.description import Link
from ..modem.burst import BurstModulator
from ..modem.header import CODE_RATES, MODULATIONS, VERSIONS
from ..modem.transfer import MAX_FRAME_BYTES, split_file
from ..notices import say_once
from ..recordings.metadata import PULSE_KEYS
from ..recordings.writer import output_paths, write_recording
from ..typed import spelled
from .common import Parser, command, count
from .pulse_flags import DEFAULT_SYMBOL_RATE, add_pulse_flags, checked_rate, given_flags


def _parser() -> Parser:
    parser = Parser(__doc__)
    add = parser.add_argument
    add("payload", metavar="PAYLOAD", help="any file; - is standard input")
    add(
        "out",
        metavar="OUT",
        help="a .sigmf-meta, .wav, .cs8, .cs16 or .cf32 file; - is cf32 to stdout",
    )
    add_pulse_flags(parser)
    add("--code", type=str.lower, choices=list(VERSIONS), default="cc", help="default cc")
    modulations = list(dict.fromkeys(MODULATIONS["cc"] + MODULATIONS["ldpc"]))
    add(
        "--modulation",
        type=lambda text: spelled(text, modulations) or text,
        choices=modulations,
        default="qpsk",
        help="default qpsk",
    )
    add(
        "--code-rate", type=rate_name, choices=CODE_RATES["ldpc"], default="1/2", help="default 1/2"
    )
    add("--frame-bytes", type=count, default=2048, help="of the file in each burst (default 2048)")
    add("--amplitude", type=float, default=0.2, help="RMS of the samples (default 0.2)")
    return parser


@command
def main(arguments: Sequence[str] | None) -> int:
    args = _parser().parse_args(arguments)
    pulse = given_flags(args, PULSE_KEYS)
    link = Link(code=args.code, modulation=args.modulation, code_rate=args.code_rate, **pulse)
    symbol_rate = DEFAULT_SYMBOL_RATE if args.symbol_rate is None else args.symbol_rate
    sample_rate = link.sps * checked_rate("--symbol-rate", symbol_rate)
    frame_bytes = checks.integer("--frame-bytes", args.frame_bytes, 1, MAX_FRAME_BYTES)
    modulator = BurstModulator(link, args.amplitude)
    if args.out != "-":
        files.check_outputs(output_paths(args.out), [args.payload])

    piped = args.payload == "-"
    data = sys.stdin.buffer.read() if piped else files.read_bytes(args.payload, "payload")
    payloads = enumerate(split_file(data, frame_bytes))
    bursts = (modulator.modulate(payload, sequence) for sequence, payload in payloads)
    if args.out == "-":
        sys.stdout.buffer.writelines(burst.tobytes() for burst in bursts)
        return 0
    samples = write_recording(args.out, bursts, link, sample_rate)
    if Path(args.out).is_file() and Path(args.out) not in output_paths(args.out):
        say_once(f"the old {args.out} is left as it is, since its ending names no format")
    written = " and ".join(map(str, output_paths(args.out)))
    efficiency = 8 * len(data) * link.sps / (samples * link.tau * (1 + link.beta_h))
    print(
        f"Wrote {written}: {len(data)} bytes in {samples} samples at"
        f" {sample_rate:g} samples/s, {efficiency:.3f} bit/s/Hz with all overhead."
    )
    return 0
