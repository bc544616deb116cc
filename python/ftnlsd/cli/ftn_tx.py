"""Turn a file into FTN bursts, written as a SigMF recording of cf32_le samples."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

from .. import checks, files
from ..codes.convolutional import PUNCTURING
from ..link.description import Link
from ..modem.burst import BurstModulator
from ..modem.header import MODULATIONS
from ..modem.transfer import MAX_FRAME_BYTES, split_file
from ..recordings.sigmf_io import ARCHIVES, PULSE_KEYS, pair_of, write_sigmf
from .common import Parser, command, count
from .pulse_flags import DEFAULT_SYMBOL_RATE, add_pulse_flags, checked_rate, given_flags


def _parser() -> Parser:
    parser = Parser(__doc__)
    add = parser.add_argument
    add("payload", metavar="PAYLOAD", help="any file; - is standard input")
    add("out", metavar="OUT.sigmf-meta", help="OUT.sigmf-data is written too; - is raw to stdout")
    add_pulse_flags(parser)
    add("--modulation", choices=MODULATIONS, default="qpsk", help="default qpsk")
    add("--code-rate", choices=list(PUNCTURING), default="1/2", help="default 1/2")
    add("--frame-bytes", type=count, default=2048, help="of the file in each burst (default 2048)")
    add("--amplitude", type=float, default=0.2, help="RMS of the samples (default 0.2)")
    return parser


@command
def main(arguments: Sequence[str] | None) -> int:
    args = _parser().parse_args(arguments)
    pulse = given_flags(args, PULSE_KEYS)
    link = Link(modulation=args.modulation, code_rate=args.code_rate, **pulse)
    symbol_rate = DEFAULT_SYMBOL_RATE if args.symbol_rate is None else args.symbol_rate
    sample_rate = link.sps * checked_rate("--symbol-rate", symbol_rate)
    frame_bytes = checks.integer("--frame-bytes", args.frame_bytes, 1, MAX_FRAME_BYTES)
    modulator = BurstModulator(link, args.amplitude)
    if args.out.endswith(ARCHIVES):
        raise ValueError(f"cannot write the archive {args.out}; name a .sigmf-meta file")
    for path in pair_of(args.out) if args.out != "-" else ():
        files.check_writable(path)
        if path.resolve() == Path(args.payload).resolve():
            raise ValueError(f"writing {path} would overwrite the payload")

    piped = args.payload == "-"
    data = sys.stdin.buffer.read() if piped else files.read_bytes(args.payload, "payload")
    payloads = enumerate(split_file(data, frame_bytes))
    bursts = (modulator.modulate(payload, sequence) for sequence, payload in payloads)
    if args.out == "-":
        sys.stdout.buffer.writelines(burst.tobytes() for burst in bursts)
        return 0
    samples = write_sigmf(args.out, bursts, link, sample_rate)
    efficiency = 8 * len(data) * link.sps / (samples * link.tau * (1 + link.beta_h))
    print(
        f"Wrote {pair_of(args.out)[0]}: {len(data)} bytes in {samples} samples at"
        f" {sample_rate:g} samples/s, {efficiency:.3f} bit/s/Hz with all overhead."
    )
    return 0
