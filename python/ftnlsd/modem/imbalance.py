"""An imbalance of I and Q adds a mirror image. The receiver's mirrors the samples, and the
transmitter's the symbols. A burst's front shows how much there is of each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._kernels import convolve_centred
from ..checks import Array
from .sync import Track

# A log-likelihood. Chance gives it to about one burst in 1500.
_EVIDENCE = 8
# No radio is this bad, so a larger image means a damaged front.
_LARGEST_IMAGE = 0.5
_DISTURBED_SYMBOLS = 16  # at the front's end, by the payload


class Images(NamedTuple):
    """Each is the gain of the conjugate."""

    receiver: complex = 0j
    transmitter: complex = 0j


def find_images(track: Track, front: Array, taps: Array, noise: float) -> Images:
    """Only the likelier is taken, since with no carrier offset the two are alike."""
    count = len(front) - _DISTURBED_SYMBOLS
    received = track.symbol_samples(0, count)
    residual = received - convolve_centred(front, taps)[:count]
    shapes = {
        "receiver": track.sampled(track.samples.conj(), 0, count),
        "transmitter": received.conj(),
    }
    matches = np.array([np.vdot(shape, residual) for shape in shapes.values()], complex)
    gains = matches / [np.vdot(shape, shape).real + 1e-30 for shape in shapes.values()]
    best = int((evidence := np.abs(matches * gains)).argmax())
    if evidence[best] > _EVIDENCE * noise and abs(gains[best]) < _LARGEST_IMAGE:
        return Images(**{list(shapes)[best]: gains[best]})
    return Images()


def without_image(samples: Array, image: complex) -> Array:
    return samples - np.complex64(image) * samples.conj()
