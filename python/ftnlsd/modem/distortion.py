"""What a decoded burst's symbols leave unexplained.

Pilots see the noise, but little of what a wandering phase does between them, or of what an
amplifier does to the peaks of the data.
"""

from __future__ import annotations

import numpy as np

from .._kernels import BURST_NOISE_RANGE, convolve_centred
from ..checks import Array
from .decoding import TAIL_SYMBOLS
from .estimation import Burst, Estimate
from .formats.payload import PILOT, SYMBOL_ENERGY

# Encoding again takes time, and so many symbols give the residual's power to 0.1 dB.
_ENOUGH_SYMBOLS = 2048
# Chance seldom makes the noise of the pilots, or that of the few samples of silence, this many
# times too low. What the residual has beyond them is distortion.
_PILOT_DOUBT, _SILENCE_DOUBT = 1.15, 1.6
# Distortion comes in clumps, differs from burst to burst, and grows with the peaks of a faster
# mode. So it counts this many times over.
_DISTORTION_WEIGHT = 2.0


def effective_snr(burst: Burst, estimate: Estimate, bits: Array) -> float:
    """The Es/N0 of a clean channel that would do as much harm. `bits` are the codewords'."""
    layout, taps = burst.layout, estimate.channel.taps
    count = min(-(-_ENOUGH_SYMBOLS // layout.slots), layout.codewords)
    sent = layout.with_pilots(layout.data_symbols(bits[-count:]))
    first = len(burst.front) + layout.length - len(sent)
    # What comes before is unknown, unless it is the front.
    before = burst.front[-(len(taps) // 2 + 1) :] if count == layout.codewords else sent[:0]
    skipped = len(before) or len(taps) // 2 + len(PILOT)
    symbols = np.concatenate([before, sent, np.zeros(TAIL_SYMBOLS, np.complex64)])
    residual = estimate.symbol_samples(first - len(before), len(symbols))
    residual -= convolve_centred(symbols, taps)
    outside, noise = estimate.opening.out_of_band, SYMBOL_ENERGY / estimate.snr
    unexplained = _power(residual[skipped:-TAIL_SYMBOLS]) - outside
    silence = max(_power(residual[-TAIL_SYMBOLS:]) - outside, 0) if not outside else noise
    distortion = max(unexplained - min(_PILOT_DOUBT * noise, _SILENCE_DOUBT * silence), 0)
    harm = max(unexplained, noise / _PILOT_DOUBT) + (_DISTORTION_WEIGHT - 1) * distortion
    least, most = BURST_NOISE_RANGE
    return SYMBOL_ENERGY / (max(harm, least) if harm < most else most)


def _power(samples: Array) -> float:
    return float(np.vdot(samples, samples).real) / len(samples)
