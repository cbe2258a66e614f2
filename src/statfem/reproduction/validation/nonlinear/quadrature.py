"""The exact posterior of a few parameters, on a dense grid of their germs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.prior.parameters import ParameterSpace

Values = dict[str, Array]

_POINTS = {1: 20_001, 2: 1201, 3: 241}  # along each axis
_REACH, _NEGLIGIBLE = 5.5, 20


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The parameters at the points that have any weight."""

    values: Values
    weights: Array

    @staticmethod
    def of(space: ParameterSpace, log_likelihood: Callable[[Values], Array]) -> "Quadrature":
        germs = np.ix_(*[np.linspace(-_REACH, _REACH, _POINTS[space.size])] * space.size)
        values = {name: np.array(value) for name, value in space.constants.items()}
        values |= {name: each.value(germ) for (name, each), germ in zip(space.random.items(), germs, strict=True)}
        density = log_likelihood(values) - sum(germ**2 / 2 for germ in germs)
        kept = density > density.max() - _NEGLIGIBLE
        values = {name: np.broadcast_to(value, kept.shape)[kept] for name, value in values.items()}
        return Quadrature(values, np.exp(density[kept] - density.max()))

    def interval(self, quantity: Array) -> tuple[float, float]:
        """The central 95% of a quantity that is given at the points."""
        levels, which = np.unique(quantity, return_inverse=True)
        mass = np.bincount(which, self.weights) / self.weights.sum()
        lower, upper = np.interp([0.025, 0.975], mass.cumsum() - mass / 2, levels).tolist()
        return lower, upper
