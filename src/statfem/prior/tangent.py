"""The fields of a model as linear functions of the germ, about any one value of it, and what that misses.

Each slope is one solve with the tangent. Pairs of real solves at opposite germs measure the rest: its mean joins the
prior's, and its variation follows in further modes. Each mode is a linear combination of solutions, so it is in
equilibrium.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.prior.chaos import basis
from statfem.prior.parameters import ParameterSpace
from statfem.prior.sampling import Batch, Differentiable, solve_batch
from statfem.prior.weights import combined

_STEP = 1e-3  # of the finite differences, in standard deviations
_SLIGHT = 0.02  # of the mean
_UNIFORM_STEP = 0.8018327165292302  # the germ at which a uniform variable is one standard deviation up


def pair_count(entries: int) -> int:
    """For a displacement of that size."""
    return 24 if entries <= 20_000 else 8


@dataclass(frozen=True, eq=False)
class Tangent:
    """The samples are the `center`, a small step along each variable, and then real solves: one standard deviation up
    and down for the first variables, which are `wide` ones and get no small step, and ± each of the `offsets`."""

    center: Array
    offsets: Array  # (pair, variable)
    wide: Array  # whether each is uniform

    @staticmethod
    def of_prior(space: ParameterSpace, pairs: int, seed: int) -> "Tangent":
        offsets = np.random.default_rng([seed, 1]).standard_normal((pairs, space.size))
        return Tangent(np.zeros(space.size), offsets, space.uniform[: len(space.random)])

    @staticmethod
    def about(germ: Array, spread: Array | None, pairs: int) -> "Tangent":
        """`spread` is a factor (direction, variable) of a covariance, within which the rest is measured."""
        normal = np.random.default_rng(0).standard_normal((pairs, len(germ)))
        return Tangent(germ, normal[:0] if spread is None else normal @ spread, np.zeros(0, dtype=bool))

    @property
    def nearby(self) -> int:
        return 1 + len(self.center) - len(self.wide)

    @cached_property
    def germs(self) -> Array:
        units, count = np.eye(len(self.center)), len(self.wide)
        wide = units[:count] * np.where(self.wide, _UNIFORM_STEP, 1)[:, None]
        return self.center + np.vstack(
            [0 * self.center, _STEP * units[count:], wide, -wide, self.offsets, -self.offsets]
        )

    @cached_property
    def _firsts(self) -> Array:
        """The offsets in the first polynomials, which the modes stand for."""
        count = len(self.wide)
        return np.hstack([basis(self.offsets[:, :count], 1, self.wide)[:, 1:], self.offsets[:, count:]])

    @cached_property
    def weights(self) -> Array:
        """Of the samples, for the mean, the slopes, and the even and odd parts of the rest."""
        count, pairs = len(self.wide), len(self.offsets)
        stops = np.cumsum([1, self.nearby - 1, count, count, pairs])
        center, near, up, down, forth, back = np.split(np.eye(len(self.germs)), stops)
        slopes = np.vstack([(up - down) / 2, (near - center) / _STEP])
        even, odd = (forth + back) / 2 - center, (forth - back) / 2 - self._firsts @ slopes
        bias = even.sum(axis=0) / max(pairs, 1)
        rest = [(even - bias) / np.sqrt(pairs - 1), odd / np.sqrt(pairs)] if pairs else []
        return np.vstack([center + bias - self.center @ slopes, slopes, *rest])

    def solve(self, model: Differentiable, space: ParameterSpace, samples: slice, details: bool) -> Batch:
        """The model's reference must be the centre."""
        germs = self.germs[samples]
        nearby = int(np.clip(self.nearby - samples.start, 0, len(germs)))
        return solve_batch(model, space, germs, samples.start, details=details, nearby=nearby)

    def fields(self, model: Differentiable, space: ParameterSpace, parts: list[slice]) -> dict[str, Gaussian]:
        return combined(self.weights, (self.solve(model, space, each, True) for each in parts))[0]

    def missed(self, field: Gaussian) -> float:
        """The share of its variance beyond the slopes. A field that hardly varies counts as varying by `_SLIGHT`."""
        squares = np.einsum("mf,mf->m", field.matrix, field.matrix)
        return float(squares[len(self.center) :].sum() / (max(squares.sum(), np.sum((_SLIGHT * field.mean) ** 2)) or 1))

    def quality(self, displacement: Gaussian) -> dict[str, float]:
        """The amplitude is taken as a t + b t², with t the standard normal variable along its gradient."""
        size, pairs, squares = len(self.center), len(self.offsets), np.sum(displacement.matrix**2, axis=1)
        if squares.sum() <= 1e-18 * np.sum(displacement.mean**2):
            return {"leave_one_out_error": 0.0, "skewness": 0.0}
        amplitudes = displacement.matrix @ displacement.mean.ravel()
        a = np.linalg.norm(amplitudes[:size])
        along = (self._firsts @ amplitudes[:size] / (a or 1)) ** 2
        b = (along - along.mean()) @ amplitudes[size : size + pairs] * np.sqrt(pairs - 1) / (pairs * along.var() or 1)
        skewness = (6 * a**2 * b + 8 * b**3) / ((a**2 + 2 * b**2) ** 1.5 or 1)
        return {"leave_one_out_error": float(squares[size:].sum() / squares.sum()), "skewness": float(skewness)}
