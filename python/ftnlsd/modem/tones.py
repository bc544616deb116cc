"""Takes a radio's spurs and offsets out of a burst's samples."""

from __future__ import annotations

import functools

import numpy as np
import scipy.fft

from .._kernels import Track
from ..checks import Array
from .phasors import phasors

_MOST_TONES = 4  # in a piece; each costs an FFT, and takes a little of the signal with it
_PIECE_SYMBOLS = 16384  # a longer burst is cut up, since a tone may drift
_BAND_BINS = 64  # enough for a median that a tone's own bins do not move
# Of the strongest band's amplitude. Less does no harm, as beside a signal with no noise.
_FLOOR = 0.05
# Against the median of the bins around it. Noise reaches this in one bin of 1e9.
_PEAK = 30
# A tone's amplitude is followed over this many cells. Fewer would take more of the signal with it.
_CELL_SYMBOLS, _CELLS = 64, 64
# A tone with fewer cycles than this in a piece cannot be told from DC by its spectrum.
_SLOW_CYCLES = 3
_SLOW_TRIALS = 512  # frequencies, so close that the fit's ramp takes up what is left
_FAINT_EVIDENCE = 25  # a log-likelihood, which noise reaches in about one bin of 1e11
# (an FFT's oversampling, the share of that evidence which a tone between its bins keeps). The
# first is quick, and the second is as fine as the slow trials.
_FAINT_LOOKS = (2, 0.8), (8, 1.0)


@functools.lru_cache(maxsize=8)
def _window(length: int) -> Array:
    return np.hanning(length + 2)[1:-1].astype(np.float32)


def _strongest_tone(samples: Array) -> float | None:
    """In cycles a sample."""
    size = max(1 << (len(samples) - 1).bit_length(), _BAND_BINS)
    spectrum = np.abs(scipy.fft.fft(samples * _window(len(samples)), size))
    bands = np.sort(spectrum.reshape(-1, _BAND_BINS))
    medians = bands[:, _BAND_BINS // 2]
    around = np.concatenate([medians[-1:], medians, medians[:1]])
    floor = (
        np.maximum(np.maximum(around[:-2], around[2:]), medians) + _FLOOR * medians.max() + 1e-30
    )
    band = int((excess := bands[:, -1] / floor).argmax())
    if excess[band] ** 2 < _PEAK:
        return None
    peak = band * _BAND_BINS + int(spectrum[band * _BAND_BINS :][:_BAND_BINS].argmax())
    before, middle, after = np.log(spectrum.take([peak - 1, peak, peak + 1], mode="wrap") + 1e-30)
    shift = (after - before) / 2 / max(2 * middle - before - after, 1e-9)
    return ((peak + float(np.clip(shift, -1, 1))) / size + 0.5) % 1 - 0.5


def _subtract(samples: Array, frequency: float, cell: int) -> None:
    times = np.arange(len(samples))
    carrier, starts = phasors(frequency * times), times[::cell]
    sums = np.add.reduceat(samples * carrier.conj(), starts)
    counts = np.diff(starts, append=len(samples))
    smooth = [
        np.convolve(each, _window(_CELLS + 1))[_CELLS // 2 :][: len(starts)]
        for each in (sums, counts)
    ]
    samples -= carrier * (smooth[0] / smooth[1]).astype(np.complex64).repeat(counts)


def _shapes(frequency: float, count: int) -> Array:
    """DC and a tone, whose amplitude may change a little, as it does if `frequency` is off."""
    times = np.arange(count)
    tone = phasors(frequency * times)
    return np.stack([np.ones_like(tone), tone, tone * (times / count - 0.5).astype(np.float32)])


def _fitted(shapes: Array, samples: Array) -> Array:
    return np.linalg.lstsq(shapes.T.astype(complex), samples, rcond=1e-5)[0].astype(np.complex64)


def _subtract_slow(samples: Array) -> None:
    """Together with DC, whose removal has taken a part of the tone and left the rest no tone."""
    starts = np.linspace(0, len(samples), _CELLS, endpoint=False).astype(int)
    means = np.add.reduceat(samples, starts) / np.diff(starts, append=len(samples))
    cycles = np.linspace(-_SLOW_CYCLES - 1, _SLOW_CYCLES + 1, _SLOW_TRIALS)
    tones = phasors(np.outer(cycles, np.arange(_CELLS) / _CELLS))
    tones -= tones.mean(axis=1, keepdims=True)
    best = (np.abs(tones.conj() @ means) / np.linalg.norm(tones, axis=1)).argmax()
    shapes = _shapes(cycles[best] / len(samples), len(samples))
    samples -= _fitted(shapes, samples) @ shapes


def without_tones(samples: Array, sps: int) -> Array | None:
    """None where there is no tone."""
    samples, is_changed = samples.copy(), False
    for piece in np.array_split(samples, -(-len(samples) // (_PIECE_SYMBOLS * sps))):
        for _ in range(_MOST_TONES):
            if (frequency := _strongest_tone(piece)) is None:
                break
            if abs(frequency) * len(piece) < _SLOW_CYCLES:
                _subtract_slow(piece)
            else:
                _subtract(piece, frequency, _CELL_SYMBOLS * sps)
                piece -= piece.mean()  # the tone's own mean was taken for DC
            is_changed = True
    return samples if is_changed else None


def without_faint_tone(track: Track, residual: Array, weights: Array) -> Array | None:
    """The track's samples without a tone that the signal hides, or None where there is none.

    It shows in the `residual` of the symbols, whose `weights` are the inverse of their noise.
    """
    weighted = (residual * weights).astype(np.complex64)
    least = _FAINT_EVIDENCE * np.vdot(weighted, weighted).real
    for oversampling, share in _FAINT_LOOKS:
        size = oversampling << len(weighted).bit_length()
        amplitudes = np.abs(scipy.fft.fft(weighted, size))
        if not amplitudes.max() ** 2 > share * least:
            return None
    frequency = (amplitudes.argmax() / size + 0.5) % 1 - 0.5 + track.frequency
    shapes, roots = _shapes(frequency / track.sps, len(track.samples)), np.sqrt(weights)
    sampled = np.array([track.sampled(shape, 0, len(residual)) for shape in shapes])
    if not np.isfinite(sampled).all():
        return None
    return track.samples - _fitted(sampled * roots, residual * roots) @ shapes
