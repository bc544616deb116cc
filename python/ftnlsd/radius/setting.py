"""A universal model's inputs that describe a search. Stored models depend on all of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..lattice.geometry import Geometry

CONTEXT_SIZE = 16


@dataclass(frozen=True)
class Setting:
    """The context comes from the lattice itself, so it needs no name for the pulse."""

    context: tuple[float, ...]
    centre: float  # about the metric of the point that was sent
    scale: float  # about how much further the list reaches

    @classmethod
    def of(cls, geometry: Geometry, list_size: int, noise_var: float, priors: bool) -> Setting:
        pivots, columns = np.diag(geometry.factor(noise_var)) ** 2, geometry.columns
        runs = geometry.run_energies(noise_var)
        scale = runs.min() + 4 * noise_var
        energies = [noise_var, pivots[0], pivots[columns // 2], pivots[-1], *runs]
        context = (
            math.log2(list_size),
            math.log2(columns),
            math.log2(list_size) / columns,
            geometry.bits,
            geometry.bits == 1,
            priors,
            geometry.framing == "stream",
            *np.log(np.maximum(np.array(energies) / scale, 1e-3)),
        )
        centre = columns * noise_var + geometry.level_cost(noise_var)
        return cls(tuple(map(float, context)), centre, float(scale))

    def scaled(self, features: Array) -> Array:
        return (features - self.centre * np.eye(1, features.shape[1])) / self.scale

    def inputs(self, features: Array) -> Array:
        return np.hstack([self.scaled(features), np.tile(self.context, (len(features), 1))])

    def unscaled(self, layers: list[tuple[Array, Array]]) -> list[tuple[Array, Array]]:
        """A perceptron from scaled features to a scaled metric -> the same for the plain ones."""
        (weights, bias), *rest = layers
        *rest, (last, offset) = [
            (weights / self.scale, bias - weights[:, 0] * self.centre / self.scale),
            *rest,
        ]
        return [*rest, (last * self.scale, offset * self.scale)]

    def radius_step(self, share: float) -> float:
        """The step of a usual radius that adds this share of the scale to its square."""
        return share * self.scale / (2 * math.sqrt(self.centre + self.scale))
