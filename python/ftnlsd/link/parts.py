"""Turns a link's arguments into its pulse, its constellation and its code."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, NamedTuple

from ..codes.base import Code
from ..codes.ldpc import ratio_of
from ..codes.registry import CODES, make_code
from .constellations import CONSTELLATIONS, Constellation, constellation_named
from .pulse_names import fitting_pulse
from .pulse_shapes import (
    LEAST_CONTAINED_ROLL_OFF,
    ExpandedRootRaisedCosine,
    PulseShape,
    RootRaisedCosine,
)
from .pulses import LEAST_PAPER_TAU
from .shaping import SIGN_BITS, ShapedCode, can_shape, shaped_code

if TYPE_CHECKING:
    from .description import Link


class Parts(NamedTuple):
    pulse_shape: PulseShape
    constellation: Constellation
    code: Code
    shaped: ShapedCode | None = None  # the code behind a shaper, which reweighs the constellation


def parts_of(link: Link) -> Parts:
    """Refuses parts that do not fit each other."""
    code = make_code(link.code, link.code_rate, link.frame_bits, link.codeword_bits)
    rate = operator.truediv(*ratio_of(code.rate)) if code.is_coded else 1.0
    constellation = constellation_named(link.modulation).for_code_rate(rate)
    shaped = _shaped(link, constellation, code) if link.shaping else None
    return Parts(_pulse_shape(link, constellation, code), constellation, code, shaped)


def _are_paper_parts(constellation: Constellation, code: Code) -> bool:
    """Two levels on each rail, and the (171, 133) code or none, as in arXiv:2204.07569."""
    return constellation.is_binary and code.is_in_paper


def _pulse_shape(link: Link, constellation: Constellation, code: Code) -> PulseShape:
    """The paper's waveform leaks out of its band, and its taps are too coarse for dense points."""
    if link.pulse != "rrc":
        return fitting_pulse(link.pulse, link.tau, link.sps)
    if _are_paper_parts(constellation, code):
        if link.tau < LEAST_PAPER_TAU:
            return RootRaisedCosine(link.beta_h)
        return ExpandedRootRaisedCosine(link.beta_h, link.beta_v, link.num_taps)
    if link.beta_h < LEAST_CONTAINED_ROLL_OFF:
        raise ValueError(
            f"with modulation {link.modulation} and code {link.code}, beta_h must be at least"
            f" {LEAST_CONTAINED_ROLL_OFF}, not {link.beta_h}; for none, take the pulse sinc"
        )
    return RootRaisedCosine(link.beta_h)


def _shaped(link: Link, uniform: Constellation, code: Code) -> ShapedCode:
    if not uniform.takes_shaping:
        *others, last = (name for name, each in CONSTELLATIONS.items() if each.takes_shaping)
        raise ValueError(
            f"shaping needs {', '.join(others)} or {last}, not modulation {link.modulation}"
        )
    if not code.takes_shaping:
        fitting = ", ".join(name for name, each in CODES.items() if each.takes_shaping)
        raise ValueError(f"shaping needs one of the codes {fitting}, not {link.code}")
    if not SIGN_BITS < link.shaping <= uniform.bits:
        raise ValueError(
            f"with modulation {link.modulation}, shaping must be 0, or above {SIGN_BITS} and at"
            f" most {uniform.bits} bits, not {link.shaping}"
        )
    if not can_shape(code, uniform):
        raise ValueError(
            f"shaping {link.modulation} needs {uniform.rail_bits - 1} in {uniform.rail_bits}"
            f" coded bits to be information, and code {link.code} with code_rate"
            f" {link.code_rate} has {code.info_bits} in {code.length}; take a higher code_rate"
        )
    shaped = shaped_code(code, uniform, link.shaping, link.bits_per_unit)
    if not shaped.info_bits:
        raise ValueError(f"shaping {link.shaping} leaves a frame no information bit")
    return shaped
