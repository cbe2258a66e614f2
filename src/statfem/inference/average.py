"""Averaging over hyperparameters by adaptive importance sampling.

The first proposal is the prior. Each later one is a Student distribution fitted to all points so far,
under as much of the likelihood as leaves them a usable effective size. Weights are taken against the
mixture of all proposals, so no evaluation is wasted. The evidence is the mean weight.

Often one error source or another can explain the readings. So the points are grouped by the source that stands out
in them, and each group gets proposals of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv, gammaln, logsumexp, ndtri

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.inference.climb import climb
from statfem.inference.densities import Densities
from statfem.inference.fit import SINGULAR, Fit
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.likelihood import Likelihood
from statfem.model_error.sources import FAR_TAIL

TARGET_SIZE = 250  # effective points
USABLE_SIZE = 80
_ROUND = 128
_MOST_ROUNDS = 24
_KEPT, _KEPT_OF_MANY = 128, 32  # points that go on to the update, and with error sources and many channels
_FEW_CHANNELS = 150  # up to which an evaluation is so cheap that error sources get twice the points
MANY_CHANNELS = 300  # beyond which it is cheap again, since only the scales are averaged
_LEARNT = 0.8  # a posterior wider than this share of the prior has not identified its hyperparameter
_LOST, _CLIMBS = 10, (2, 8, 14)  # below so many effective points, a peak is climbed in these rounds
_STANDS_OUT, _MOST_GROUPS, _LEAST_SHARE = 1.5, 5, 0.02


@dataclass(frozen=True, eq=False)
class _Student:
    """`count` points are drawn from it."""

    center: Array
    lower: Array
    count: int

    @property
    def freedom(self) -> int:
        """In many dimensions, heavy tails would waste most points."""
        return max(6, 2 * len(self.center))

    def draw(self, random: np.random.Generator) -> Array:
        uniform = _stratified(random, self.count, len(self.center) + 1)
        stretch = np.sqrt(self.freedom / (2 * gammaincinv(self.freedom / 2, uniform[:, -1:])))
        return (self.center + stretch * ndtri(uniform[:, :-1]) @ self.lower.T).clip(-12, 12)

    def log_intensity(self, points: Array) -> Array:
        """Of its density times its count."""
        size, freedom, white = len(self.center), self.freedom, (points - self.center) @ self._inverse.T
        constant = gammaln((freedom + size) / 2) - gammaln(freedom / 2) - size / 2 * np.log(freedom * np.pi)
        constant += np.log(self.count) - np.log(self.lower.diagonal()).sum()
        return constant - (freedom + size) / 2 * np.log1p(np.einsum("pi,pi->p", white, white) / freedom)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self.lower)


def average(likelihood: Likelihood) -> Fit:
    hyperparameters, random = likelihood.hyperparameters, np.random.default_rng([likelihood.method.seed, 3])
    unknown = list(hyperparameters.unknown.values())
    # Points are in units of the prior, which is therefore standard normal.
    bars = np.array([max(each.prior.onset, _STANDS_OUT) if each.role == "scale" else np.inf for each in unknown])
    size, sources = len(unknown), np.isfinite(bars).any()
    channels = len(likelihood.observation.mean)
    many = sources and channels > MANY_CHANNELS
    more = 2 if many or (sources and channels <= _FEW_CHANNELS) else 1
    fresh, proposals = list(_first(bars, more * _ROUND)), list[_Student]()
    points, densities, intensity, covariance = np.zeros((0, size)), np.zeros(0), np.zeros(0), np.eye(size)
    peak: _Student | None = None
    evaluate = Densities(likelihood)
    for turn in range(_MOST_ROUNDS):
        proposals, drawn = proposals + fresh, np.vstack([each.draw(random) for each in fresh])
        intensity = np.concatenate([
            logsumexp([intensity, *(each.log_intensity(points) for each in fresh)], axis=0),
            logsumexp([each.log_intensity(drawn) for each in proposals], axis=0),
        ])  # fmt: skip
        points = np.vstack([points, drawn])
        densities = np.r_[densities, evaluate(hyperparameters.logs(drawn))]
        if not np.isfinite(densities).any():
            raise InputError(SINGULAR)
        base = -np.sum(points**2, axis=1) / 2 - size / 2 * np.log(2 * np.pi) - intensity
        weights = normalised(base + densities)
        if effective_size(weights) >= TARGET_SIZE:
            break
        tempered = _tempered(base, densities, 6 + 3 * size)
        center, covariance = _moments(points, tempered, None, 0.01 * covariance)
        fresh = list(_fitted(points, tempered, bars, _Student(center, np.linalg.cholesky(covariance), more * _ROUND)))
        if sources and effective_size(weights) < _LOST:  # tempering alone takes many rounds to reach a sharp peak
            if turn in _CLIMBS:
                peak = _climbed(likelihood, points[np.argmax(densities - np.sum(points**2, axis=1) / 2)])
            fresh += [] if peak is None else [peak, _best(points, base + densities, peak)]
    return _summary(hyperparameters, points, base + densities, _KEPT_OF_MANY if many else more * _KEPT)


def normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    return float(1 / (weights @ weights))


def systematic(weights: Array, count: int) -> Array:
    """The numbers of so many equally likely points."""
    return np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count).clip(max=len(weights) - 1)


def _first(bars: Array, count: int) -> Iterator[_Student]:
    """The prior, and the same with each source in turn large."""
    size, sources = len(bars), np.flatnonzero(np.isfinite(bars))
    yield _Student(np.zeros(size), np.eye(size), count)
    for index in sources:
        axis, (center, width) = (
            np.eye(size)[index],
            (2.2, 0.5) if bars[index] == _STANDS_OUT else (bars[index] + 0.3, 0.3),
        )
        yield _Student(center * axis, np.diag(np.where(axis, width, 1.0)), max(count // len(sources), 8))


def _fitted(points: Array, weights: Array, bars: Array, pooled: _Student) -> Iterator[_Student]:
    """One for all points, and one for each notable group. Small groups get more than their share."""
    excess = np.where(points > bars, points, 0)
    group = np.where(excess.any(axis=1), excess.argmax(axis=1), len(bars))
    shares = np.bincount(group, weights)
    notable = [each for each in np.argsort(-shares)[:_MOST_GROUPS] if _LEAST_SHARE < shares[each] < 1 - _LEAST_SHARE]
    roots = np.sqrt(np.r_[0.3, shares[notable]])
    counts = np.ceil(pooled.count * roots / roots.sum()).astype(int)
    yield _Student(pooled.center, pooled.lower, counts[0])
    for each, count in zip(notable, counts[1:], strict=True):
        own = group == each
        center, covariance = _moments(
            points[own], weights[own] / shares[each], pooled, 0.01 * np.diag(np.sum(pooled.lower**2, axis=1))
        )
        yield _Student(center, np.linalg.cholesky(covariance), count)


def _climbed(likelihood: Likelihood, start: Array) -> _Student:
    point, widths = climb(likelihood, start)
    return _Student(point, np.diag(np.minimum(1.3 * widths, 1)), _ROUND // 4)


def _best(points: Array, log_weights: Array, peak: _Student) -> _Student:
    """Fitted to the points of the highest weight, as if theirs were equal."""
    best = np.argsort(-log_weights, kind="stable")[: 10 + points.shape[1]]
    center, covariance = _moments(points[best], np.full(len(best), 1 / len(best)), None, 0.1 * peak.lower**2)
    return _Student(center, np.linalg.cholesky(covariance), _ROUND // 2)


def _moments(points: Array, weights: Array, pooled: _Student | None, floor: Array) -> tuple[Array, Array]:
    """A mean and covariance. Correlations that chance would give are shrunk away, and a group's moments towards
    those of all points."""
    effective, center = effective_size(weights), weights @ points
    covariance = (points - center).T @ ((points - center) * weights[:, None])
    if pooled is not None:
        trust, variance = effective / (effective + 4), np.sum(pooled.lower**2, axis=1)
        offset = center - pooled.center
        center = pooled.center + offset * offset**2 / (offset**2 + variance / effective)
        covariance = trust * covariance + (1 - trust) * pooled.lower @ pooled.lower.T
    std = np.sqrt(covariance.diagonal() + floor.diagonal())
    correlation = (covariance + floor) / np.outer(std, std)
    correlation *= correlation**2 / (correlation**2 + 3 * (1 - correlation**2) ** 2 / effective + 1e-300)
    values, vectors = np.linalg.eigh(correlation)
    return center, (vectors * np.maximum(np.abs(values), 1e-6)) @ vectors.T * np.outer(std, std)


def _stratified(random: np.random.Generator, count: int, columns: int) -> Array:
    """A Latin hypercube."""
    strata = random.permuted(np.tile(np.arange(count), (columns, 1)), axis=1).T
    return ((strata + random.random(strata.shape)) / count).clip(1e-9, 1 - 1e-9)


def _tempered(base: Array, densities: Array, target: float) -> Array:
    """The weights under the highest power of the likelihood that keeps the effective size."""
    relative = densities - densities.max()
    for power in 0.8 ** np.arange(200):
        weights = normalised(base + power * relative)
        if effective_size(weights) >= target:
            break
    return weights


def _summary(hyperparameters: Hyperparameters, points: Array, log_weights: Array, count: int) -> Fit:
    weights, logs, names = normalised(log_weights), hyperparameters.logs(points), list(hyperparameters.unknown)
    quantiles = np.quantile(points, [0.5, 0.025, 0.975, FAR_TAIL], axis=0, weights=weights, method="inverted_cdf")
    center, lower, upper, far = hyperparameters.logs(quantiles)
    narrowed = np.sqrt(weights @ (points - weights @ points) ** 2) < _LEARNT
    scales = np.array([each.role == "scale" for each in hyperparameters.unknown.values()])
    # Resampling along the length of the process, or else along the largest scale, keeps its distribution closely.
    length = hyperparameters.process[1]
    along = (
        points[:, names.index(length)] if length in names else points[:, scales if scales.any() else [0]].max(axis=1)
    )
    order = np.argsort(along, kind="stable")
    kept, counts = np.unique(order[systematic(weights[order], count)], return_counts=True)
    effective = effective_size(weights)
    # Proposals are fitted to the points that they then weigh, which lowers the evidence a little for each scale.
    error = float(np.sqrt(max(1 / effective - 1 / len(points), 0)) + scales.sum() / effective)
    return Fit(
        [hyperparameters.values(each) for each in logs[kept]],
        counts / count,
        hyperparameters.estimates(center, lower, upper, narrowed),
        float(logsumexp(log_weights)),
        converged=effective >= USABLE_SIZE,
        accuracy={"effective_samples": effective, "log_evidence_error": error},
        central=(logs[kept] <= far)[:, scales].all(axis=1),
    )
