"""Averaging over hyperparameters by adaptive importance sampling.

The first proposal is the prior. Each later one is a Student distribution fitted to all points so far,
under as much of the likelihood as leaves them a usable effective size. Weights are taken against the
mixture of all proposals, so no evaluation is wasted. The evidence is the mean weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, gammaln, logsumexp, ndtri

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.inference.fit import SINGULAR, Fit, log_density
from statfem.inference.likelihood import Likelihood

TARGET_SIZE = 250  # effective points
USABLE_SIZE = 80
_ROUND = 128
_MOST_ROUNDS = 24
_FREEDOM = 6
_KEPT = 128  # points that go on to the update
_LEARNT = 0.8  # a posterior wider than this share of the prior has not identified its hyperparameter


@dataclass(frozen=True, eq=False)
class _Student:
    center: Array
    lower: Array

    def draw(self, uniform: Array) -> Array:
        stretch = np.sqrt(_FREEDOM / (2 * gammaincinv(_FREEDOM / 2, uniform[:, -1:])))
        return self.center + stretch * ndtri(uniform[:, :-1]) @ self.lower.T

    def log_density(self, points: Array) -> Array:
        size = len(self.center)
        squares = np.sum(np.linalg.solve(self.lower, (points - self.center).T) ** 2, axis=0)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * np.log(_FREEDOM * np.pi)
        return constant - np.log(self.lower.diagonal()).sum() - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM)


def average(likelihood: Likelihood) -> Fit:
    hyperparameters = likelihood.hyperparameters
    ranges = [each.range for each in hyperparameters.unknown.values()]
    median, width = np.log([each.median for each in ranges]), np.array([each.log_std for each in ranges])
    size, random = len(ranges), np.random.default_rng([likelihood.method.seed, 3])

    # Points are in units of the prior, which is therefore standard normal.
    proposals = [_Student(np.zeros(size), np.eye(size))]
    points, densities = np.zeros((0, size)), np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        drawn = proposals[-1].draw(_stratified(random, size + 1)).clip(-12, 12)
        points = np.vstack([points, drawn])
        densities = np.concatenate([densities, [log_density(likelihood, median + width * each) for each in drawn]])
        if not np.isfinite(densities).any():
            raise InputError(SINGULAR)
        mixture = logsumexp([each.log_density(points) for each in proposals], axis=0) - np.log(len(proposals))
        base = -np.sum(points**2, axis=1) / 2 - size / 2 * np.log(2 * np.pi) - mixture
        weights = _normalised(base + densities)
        if _effective(weights) >= TARGET_SIZE:
            break
        tempered = _tempered(base, densities, 6 + 3 * size)
        center = tempered @ points
        covariance = (points - center).T @ ((points - center) * tempered[:, None])
        previous = proposals[-1].lower @ proposals[-1].lower.T
        proposals.append(_Student(center, np.linalg.cholesky(covariance + 0.01 * previous)))

    logs = median + width * points
    lower, center, upper = np.quantile(logs, [0.025, 0.5, 0.975], axis=0, weights=weights, method="inverted_cdf")
    narrowed = np.sqrt(weights @ (points - weights @ points) ** 2) < _LEARNT
    effective = _effective(weights)
    kept, counts = _resample(logs, weights, list(hyperparameters.unknown))
    return Fit(
        [hyperparameters.values(each) for each in logs[kept]],
        counts / _KEPT,
        hyperparameters.estimates(center, lower, upper, narrowed),
        float(logsumexp(base + densities) - np.log(len(points))),
        converged=effective >= USABLE_SIZE,
        accuracy={
            "effective_samples": effective,
            "log_evidence_error": float(np.sqrt(max(1 / effective - 1 / len(points), 0))),
        },
    )


def _stratified(random: np.random.Generator, columns: int) -> Array:
    """A Latin hypercube."""
    strata = random.permuted(np.tile(np.arange(_ROUND), (columns, 1)), axis=1).T
    return ((strata + random.random(strata.shape)) / _ROUND).clip(1e-9, 1 - 1e-9)


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective(weights: Array) -> float:
    return float(1 / (weights @ weights))


def _tempered(base: Array, densities: Array, target: float) -> Array:
    """The weights under the highest power of the likelihood that keeps the effective size."""
    relative = densities - densities.max()
    for power in 0.8 ** np.arange(200):
        weights = _normalised(base + power * relative)
        if _effective(weights) >= target:
            break
    return weights


def _resample(logs: Array, weights: Array, names: list[str]) -> tuple[Array, Array]:
    """Systematic resampling along the length of δ, so that its distribution is kept closely."""
    order = np.argsort(logs[:, names.index("length_delta") if "length_delta" in names else 0], kind="stable")
    return np.unique(
        order[np.searchsorted(np.cumsum(weights[order]), (np.arange(_KEPT) + 0.5) / _KEPT)], return_counts=True
    )
