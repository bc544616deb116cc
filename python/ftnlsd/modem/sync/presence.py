"""Whether a burst is there, and whether it has the air to itself."""

from __future__ import annotations

from ..._kernels import LEVEL_SYMBOLS, Codewords, Estimate
from ..doppler.trellis import MOST_STEP
from ..formats.payload import SYMBOL_ENERGY
from ..known_burst import Burst

PROBED_PILOTS = 4  # They are judged together, since one alone is too short at a low Es/N0.
# The share of their samples' energy that known symbols must explain. Chance gives pilots about 0.1,
# and the weakest burst that decodes 0.38. They must also reach half of what the training predicts.
_LEAST_SHARE, _OF_EXPECTED_SHARE = 0.2, 0.5
# The weakest burst that decodes adds half to the power in the band. Chance gives the measurement a
# standard deviation of 5%, and this lies midway.
_LEVEL_RATIO = 1.25
# Such a burst over the last half of a decoded tail leaves this much of the share that is expected.
_TAIL_SYMBOLS, _OF_EXPECTED_TAIL = 128, 1 / _LEVEL_RATIO
_PLACES = 16  # Pilots are looked for in at most so many places along a burst.
_LEAST_PRESENT = 0.4  # No code makes do with a smaller share of its symbols.
# In cycles a symbol. A step of the carrier turns each pilot within itself, and the largest that can
# be followed halves the share. From this or none, every step is under a third of the largest away.
_STEP = 2 / 3 * MOST_STEP


def has_pilots(estimate: Estimate, count: int, step: float = _STEP) -> bool:
    """Whether the last few of the first `count` later pilots are there."""
    found, expected = estimate.pilot_match(max(count - PROBED_PILOTS, 0), count, step)
    return found > max(_LEAST_SHARE, _OF_EXPECTED_SHARE * expected)


def are_pilots_obscured(estimate: Estimate) -> bool:
    """By a neighbour that is stronger than they are, or by echoes, which may have moved."""
    acquisition = estimate.acquisition
    return acquisition.out_of_band > SYMBOL_ENERGY or acquisition.channel.has_echoes


def _share_present(burst: Burst, estimate: Estimate) -> float:
    """The share of the burst along which its pilots are there."""
    count = burst.layout.later_pilot_count
    places = range(count, 0, -max(count // _PLACES, PROBED_PILOTS))
    return sum(has_pilots(estimate, place) for place in places) / len(places)


def reaches_its_end(burst: Burst, estimate: Estimate) -> bool:
    """Its last pilots are there, or its noise is so low that they must be."""
    is_above_shannon = estimate.snr > 2**burst.header.mode.bits_a_symbol - 1
    return is_above_shannon or has_pilots(estimate, burst.layout.later_pilot_count)


def alone_until(burst: Burst, estimate: Estimate, decoded: Codewords | None) -> int:
    """The time before which no other burst that could be decoded begins, or else 0. A burst can
    decode without its tail, so it counts only as far as its symbols are there."""
    if decoded:
        time = burst.length - _TAIL_SYMBOLS // 2
        found, expected = estimate.tail_match(decoded.last_symbols(_TAIL_SYMBOLS))
        is_there = found > max(_LEAST_SHARE, _OF_EXPECTED_TAIL * expected)
    else:
        time = burst.layout.kernel.later_pilots[-PROBED_PILOTS:].item(0) - LEVEL_SYMBOLS
        is_there = has_pilots(estimate, burst.layout.later_pilot_count, step=0)
    return time if is_there and estimate.peak_power() < _LEVEL_RATIO else 0


def _has_parts(burst: Burst) -> bool:
    return burst.layout.version.checks_each_codeword and burst.layout.codewords > 1


def has_enough(burst: Burst, estimate: Estimate) -> bool:
    """Whether its pilots are there along enough of it for a codeword to decode."""
    return _share_present(burst, estimate) > (0 if _has_parts(burst) else _LEAST_PRESENT)


def is_cut_off(burst: Burst, next_preamble: float) -> bool:
    """Whether nothing of it can be saved, if its pilots end and another begins at this time."""
    return not (_has_parts(burst) and next_preamble > burst.layout.start + burst.layout.slots)
