"""Counts of bit errors, kept by frame because errors come in bursts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..checks import Array


@dataclass(frozen=True)
class ErrorCounts:
    bits: int = 0
    bit_errors: int = 0
    frames: int = 0
    frame_errors: int = 0
    squared_errors: int = 0  # the sum over frames of (bit errors)^2
    worst_frame: int = 0  # the most bit errors in one frame

    @classmethod
    def of_frames(cls, errors: Array, frame_bits: int) -> ErrorCounts:
        """From each frame's bit errors."""
        errors = errors.astype(np.int64)
        return cls(
            bits=len(errors) * frame_bits,
            bit_errors=int(errors.sum()),
            frames=len(errors),
            frame_errors=int(np.count_nonzero(errors)),
            squared_errors=int(errors @ errors),
            worst_frame=int(errors.max(initial=0)),
        )

    def __add__(self, other: ErrorCounts) -> ErrorCounts:
        return ErrorCounts(
            self.bits + other.bits,
            self.bit_errors + other.bit_errors,
            self.frames + other.frames,
            self.frame_errors + other.frame_errors,
            self.squared_errors + other.squared_errors,
            max(self.worst_frame, other.worst_frame),
        )
