"""Uncertain parameters as functions of one standard normal vector, the germ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import factorial

import numpy as np
from scipy.special import ndtr

from statfem.arrays import Array


@dataclass(frozen=True)
class Normal:
    mean: float
    std: float

    def value(self, germ: Array) -> Array:
        return self.mean + self.std * germ


@dataclass(frozen=True)
class Lognormal:
    """With `truncation` p, the paper's expansion: mean · Σ σⁱ Heᵢ(ξ) / i! for i ≤ p, in monic polynomials."""

    mean: float
    std: float
    truncation: int | None = None

    def value(self, germ: Array) -> Array:
        sigma = log_std(self.std / self.mean)
        if self.truncation is None:
            return self.mean * np.exp(sigma * germ - sigma**2 / 2)
        terms = [sigma**power / factorial(power) for power in range(self.truncation + 1)]
        return self.mean * np.polynomial.hermite_e.hermeval(germ, terms)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def std(self) -> float:
        return (self.high - self.low) / 12**0.5

    def value(self, germ: Array) -> Array:
        return self.low + (self.high - self.low) * ndtr(germ)


Distribution = Normal | Lognormal | Uniform


def log_std(relative_std: float) -> float:
    """The standard deviation of the logarithm of a lognormal variable."""
    return float(np.sqrt(np.log1p(relative_std**2)))


@dataclass(frozen=True, eq=False)
class ParameterSpace:
    """The germ holds one variable for each of `random`, then those of each of `fields`.

    A field (term, cell) multiplies its parameter by exp(Σ ξₖ field[k]), scaled to a mean of one.
    """

    constants: Mapping[str, float]
    random: Mapping[str, Distribution]
    fields: Mapping[str, Array] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.random) + sum(len(modes) for modes in self.fields.values())

    @property
    def uniform(self) -> Array:
        """Which variables of the germ stand for a uniform parameter."""
        flags = np.zeros(self.size, dtype=bool)
        flags[: len(self.random)] = [isinstance(each, Uniform) for each in self.random.values()]
        return flags

    @property
    def logarithmic(self) -> dict[str, bool]:
        """The random parameters, and whether priors hold the logarithm of each."""
        return {name: isinstance(each, Lognormal) for name, each in self.random.items()}

    def means(self) -> dict[str, Array]:
        """One sample, with every parameter at its mean."""
        means = {**self.constants, **{name: each.mean for name, each in self.random.items()}}
        return {name: np.array([float(mean)]) for name, mean in means.items()}

    def scalars(self, germs: Array) -> dict[str, Array]:
        return {name: each.value(germ) for (name, each), germ in zip(self.random.items(), germs.T, strict=False)}

    def values(self, germs: Array) -> dict[str, Array]:
        """Each parameter at germs (sample, variable): (sample,), or (sample, cell) with a field."""
        values = {name: np.full(len(germs), float(value)) for name, value in self.constants.items()}
        values |= self.scalars(germs)
        start = len(self.random)
        for name, modes in self.fields.items():
            exponent = germs[:, start : start + len(modes)] @ modes - np.einsum("kc,kc->c", modes, modes) / 2
            values[name] = values[name][:, None] * np.exp(exponent)
            start += len(modes)
        return values

    def recorded(self, germs: Array) -> Array:
        """The random parameters as priors hold them: (sample, parameter)."""
        columns = [np.log(value) if self.logarithmic[name] else value for name, value in self.scalars(germs).items()]
        return np.reshape(columns, (len(columns), len(germs))).T
