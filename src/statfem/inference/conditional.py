"""The posterior at one value of the hyperparameters.

The regression gives v and c. With S = L Lᵀ the covariance of all else, the errors e and the process follow from its
residual r as Qᵀ r, with the covariance D − Qᵀ Q. Q = L⁻¹ M D for modes M whose prior covariance is D.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.gaussian.field import factor_of
from statfem.inference.fit import SINGULAR, Fit
from statfem.inference.likelihood import Likelihood, Values
from statfem.inference.linear_gaussian import Regression
from statfem.inference.surrogate import Particles


@dataclass(frozen=True, eq=False)
class Conditional:
    """The unknowns are (v, ψ, c, e): the seen modes, sampled polynomials, the frame's motion and the errors. Then
    follows σ² S⁻¹ r, which the correlation of the process with the channels turns into its mean.

    `polynomials` (term, column) are the particles of this point, and the regression has a column for each. Without
    sampling there are no terms, and one column.
    """

    likelihood: Likelihood
    values: Values
    polynomials: Array
    regression: Regression

    @cached_property
    def error_std(self) -> Array:
        return self.likelihood.scales.std(self.values)

    @cached_property
    def _white_errors(self) -> Array:
        """L⁻¹ M D^½"""
        return self.regression.whitener.solve(self.likelihood.observation.errors * self.error_std)

    def gains(self, process: bool) -> Array:
        """Q"""
        gains = self._white_errors * self.error_std
        if process:
            variance = self.likelihood.process_of(self.values)[0]
            gains = np.hstack([gains, variance * self.regression.whitener.solve(np.eye(len(gains)))])
        return gains

    def mean_and_factor(self, gains: Array) -> tuple[Array, Array]:
        """The covariance is factor · factorᵀ, and for the last unknowns D − Qᵀ Q more."""
        regression, spread = self.regression, self.regression.latent_factor()
        means = self._stacked(regression.latent, self.polynomials, gains.T @ regression.residual)
        mean, nothing = means.mean(axis=1), np.zeros((len(self.polynomials), len(spread)))
        factor = self._stacked(spread, nothing, -gains.T @ (regression.design @ spread))
        return mean, np.hstack([factor, (means - mean[:, None]) / np.sqrt(means.shape[1])])

    def draw(self, normal: Array) -> Array:
        """Of (v, ψ, c, e) as (unknown, draw), from standard normal values for (v, c, e)."""
        regression, white = self.regression, self._white_errors
        first, second = np.split(normal, [len(regression.latent)])
        columns = np.arange(normal.shape[1]) % self.polynomials.shape[1]
        spread = regression.latent_factor()
        change = factor_of(spread @ spread.T) @ first  # a symmetric root, which no rotation of the modes changes
        errors = white.T @ (regression.residual[:, columns] - regression.design @ change)
        if white.size:  # the symmetric root of I − Wᵀ W
            short = white if len(white) <= white.shape[1] else np.asarray(np.linalg.qr(white, mode="r"))
            values, vectors = np.linalg.eigh(short @ short.T)
            inner = (vectors / (1 + np.sqrt(1 - values.clip(0, 1)))) @ (vectors.T @ (short @ second))
            errors += second - short.T @ inner
        return self._stacked(
            regression.latent[:, columns] + change, self.polynomials[:, columns], self.error_std[:, None] * errors
        )

    def _stacked(self, regressed: Array, polynomials: Array, rest: Array) -> Array:
        seen = self.likelihood.observation.modes.shape[1]
        return np.vstack([regressed[:seen], polynomials, regressed[seen:], rest])


def conditionals(likelihood: Likelihood, fit: Fit, particles: Particles | None, points: Array) -> Iterator[Conditional]:
    """At some points of a fit."""
    for point in points:
        values, polynomials, shifts = fit.points[point], np.zeros((0, 1)), None
        if particles is not None:
            likelihood, polynomials = particles.likelihood, particles.polynomials[particles.point == point].T
            shifts = values["rho"] * particles.design @ polynomials
        try:
            yield Conditional(likelihood, values, polynomials, likelihood.condition(values, shifts)[0])
        except np.linalg.LinAlgError:
            raise InputError(SINGULAR) from None
