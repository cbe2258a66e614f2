"""The update, averaged over the points of a fit.

Any linear functional of ρ u + δ has the posterior mean f · x, with features f = (its prior mean, its modes, no frame
motion, its error modes, its correlation with the process at the channels) and x = (ρ, ρ v, ρ ψ, c, e, σ² S⁻¹ r). The
features depend on the hyperparameters only through the length of the process. So the moments of x are summed once for
each length, and the cost on the mesh does not grow with the number of points in the fit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, Sparse, chunks
from statfem.gaussian.field import Gaussian, Marginals, factor_of
from statfem.inference.average import systematic
from statfem.inference.conditional import conditionals
from statfem.inference.experiment import Experiment
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood
from statfem.inference.mixture import Mixture
from statfem.inference.process import ProcessRows, padded
from statfem.inference.surrogate import Particles


class Functionals(NamedTuple):
    mean: Array  # (row,)
    covariance: Array  # (pair,)
    with_frame: Array  # the covariance with c: (row, motion)


@dataclass(frozen=True, eq=False)
class _Pairs:
    """Pairs of rows. With `leading`, they are every pair of one of that many first rows with any row."""

    first: Array | slice
    second: Array | slice
    leading: int = 0

    def products(self, left: Array, right: Array) -> Array:
        if self.leading:
            return (left[: self.leading] @ right.T).ravel()
        if isinstance(self.first, slice) or isinstance(self.second, slice):
            return np.einsum("pf,pf->p", left[self.first], right[self.second])
        parts = chunks(len(self.first), 50_000 // (left.shape[1] + 1))  # which stay in the cache
        return np.concatenate(
            [np.einsum("pf,pf->p", left[self.first[each]], right[self.second[each]]) for each in parts]
        )


@dataclass(frozen=True, eq=False)
class _Level:
    weight: float
    length: float
    variance: float  # the mean of the process's σ²
    mean: Array
    covariance: Array


class Update:
    """`particles` are given where the prior's polynomials were sampled."""

    def __init__(self, experiment: Experiment, likelihood: Likelihood, fit: Fit, particles: Particles | None) -> None:
        self.experiment, self._likelihood, self._fit, self._particles = experiment, likelihood, fit, particles
        self.observation = observation = (particles.likelihood if particles else likelihood).observation
        rotation, seen = observation.rotation, observation.modes.shape[1]
        sampled = np.eye(len(rotation), particles.polynomials.shape[1] if particles else 0)
        # a = origin + basis · (v, ψ) + unseen · (a standard normal vector)
        self._basis, self._unseen = np.hstack([rotation[:, :seen], sampled]), rotation[:, seen:]
        self._origin = np.zeros(len(rotation)) if observation.origin is None else observation.origin
        self._frame = slice(self._basis.shape[1], self._basis.shape[1] + observation.frame.shape[1])
        self._size = self._frame.stop + observation.errors.shape[1]  # of (v, ψ, c, e)
        self._weights = fit.central_weights
        self._rho = np.array([values["rho"] for values in fit.points])

    @cached_property
    def modes(self) -> Gaussian:
        """The posterior of the vector z that all fields share."""
        covariance = self._latent[1]
        mapping, declared = self._to_modes(np.eye(self._size)), len(self._origin)
        # The symmetric root does not depend on the rotation's arbitrary signs, so neither do draws from it.
        if self.observation.origin is None:
            kept = mapping.any(axis=0)
            factor = mapping[:, kept] @ factor_of(covariance[np.ix_(kept, kept)]) @ mapping[:, kept].T
            factor[:declared, :declared] += self._unseen @ self._unseen.T
        else:
            factor = factor_of(mapping @ covariance @ mapping.T)
        return Gaussian(self.center, factor)

    @cached_property
    def center(self) -> Array:
        """The mean of z."""
        return self._to_modes(self._latent[0]) + np.pad(self._origin, (0, self._size - self._frame.stop))

    def draws(self, normal: Array, others: Array) -> Array:
        """Of z, as (draw, mode), from standard normal values (draw, mode) and (draw, motion of the frame)."""
        if self._particles is None and not self.experiment.joint.errors:
            return self.modes.at(normal)
        seen, declared = self.observation.modes.shape[1], len(self._origin)
        own = normal[:, :declared] @ self._basis[:, :seen] if self.observation.origin is None else normal[:, :seen]
        inputs, chosen = (np.hstack([own, others, normal[:, declared:]]), systematic(self._fit.weights, len(normal)))
        points = np.unique(chosen)
        given = conditionals(self._likelihood, self._fit, self._particles, points)
        draws = self._to_modes(
            np.hstack([each.draw(inputs[chosen == point].T) for point, each in zip(points, given, strict=True)])
        ).T
        draws[:, :declared] += self._origin + normal[:, :declared] @ self._unseen @ self._unseen.T
        return draws

    @property
    def frame(self) -> tuple[Array, Array]:
        """The mean and covariance of c, the frame's motion in units of its prior."""
        mean, covariance = self._latent
        return mean[self._frame], covariance[self._frame, self._frame]

    @cached_property
    def scaled_center(self) -> tuple[float, Array]:
        """The means of ρ and of ρ a."""
        mean = self._pooled.mean
        return mean[0], mean[0] * self._origin + self._basis @ mean[1 : 1 + self._frame.start]

    def marginals(self, matrix: Sparse | None) -> Marginals:
        mean, variance, _ = self.functionals(matrix)
        return Marginals(mean, np.sqrt(np.maximum(variance, 0)))

    def joint(self, matrix: Sparse | None) -> tuple[Array, Array]:
        """The mean and the whole covariance, for a few rows."""
        size = self.experiment.prior.dofs.nodal_size if matrix is None else matrix.shape[0]
        mean, covariance, _ = self.functionals(matrix, np.indices((size, size)).reshape(2, -1).T)
        return mean, covariance.reshape(size, size)

    def functionals(self, matrix: Sparse | None, pairs: Array | None = None) -> Functionals:
        """Moments of matrix · (ρ u + δ), or of every degree of freedom if there is no matrix.

        The covariances are those of the `pairs` (pair, 2) of rows, or else the variances. Every row must be in
        a pair, and pairs that share rows should stand close together.
        """
        count = self.experiment.prior.displacement.mean.size if matrix is None else matrix.shape[0]
        return self._in_chunks(count, pairs, lambda rows, among: self._of_structure(matrix, rows, among))

    def of_channels(self, pairs: Array | None = None) -> Functionals:
        """The same for what all channels read of the structure and the process, less their offsets."""
        experiment = self.experiment

        def chunk(rows: Array, among: _Pairs) -> Functionals:
            reads = padded(experiment.process_matrix[rows]) if experiment.has_process else None
            return self._chunk(experiment.at_channels(rows), reads, among)

        return self._in_chunks(len(experiment.offset), pairs, chunk)

    def covariance_with(self, chosen: Array) -> Array:
        """Of a few degrees of freedom with all: (chosen, dof)."""
        count = len(chosen)
        covariance = np.empty((count, self.experiment.prior.dofs.nodal_size))
        for part in chunks(covariance.shape[1], 2000):
            rows = np.r_[chosen, part.start : part.stop]
            first, second = np.indices((count, len(rows))).reshape(2, -1)
            block = self._of_structure(None, rows, _Pairs(first, second, count)).covariance
            covariance[:, part] = block.reshape(count, -1)[:, count:]
        return covariance

    def _to_modes(self, unknowns: Array) -> Array:
        """From changes of (v, ψ, c, e) to those of z."""
        return np.concatenate([self._basis @ unknowns[: self._frame.start], unknowns[self._frame.stop :]])

    def _mixtures(self, scaled: bool) -> Iterator[_Level]:
        """Of x for each length; or of the unknowns before the process, as they are."""
        process = scaled and self.observation.process is not None
        by_length, variances = defaultdict[float, Mixture](Mixture), defaultdict[float, float](float)
        points = np.flatnonzero(self._weights)
        given = conditionals(self._likelihood, self._fit, self._particles, points)
        for weight, each in zip(self._weights[points], given, strict=True):
            gains, rho = each.gains(process), each.values["rho"] if scaled else 1.0
            mean, factor = each.mean_and_factor(gains)
            mean[: self._frame.start] *= rho
            factor[: self._frame.start] *= rho
            diagonal = np.zeros(1 + len(mean))
            diagonal[1 + self._frame.stop : 1 + self._size] = each.error_std**2
            variance, length = self._likelihood.process_of(each.values) if process else (0.0, 1.0)
            by_length[length].add(weight, np.r_[rho, mean], np.pad(factor, ((1, 0), (0, 0))), diagonal, gains.T)
            variances[length] += weight * variance
        for length, mixture in by_length.items():
            yield _Level(mixture.weight, length, variances[length] / mixture.weight, *mixture.moments())

    @cached_property
    def _levels(self) -> list[_Level]:
        return list(self._mixtures(scaled=True))

    @cached_property
    def _pooled(self) -> _Level:
        """Without the process."""
        levels, size = self._levels, 1 + self._size
        shares, means = np.array([each.weight for each in levels]), np.array([each.mean[:size] for each in levels])
        offsets = means - shares @ means
        within = sum(each.weight * each.covariance[:size, :size] for each in levels)
        return _Level(1.0, 1.0, 0.0, shares @ means, within + offsets.T @ (offsets * shares[:, None]))

    @cached_property
    def _latent(self) -> tuple[Array, Array]:
        level = self._pooled if (self._rho == 1).all() else next(self._mixtures(scaled=False))
        return level.mean[1:], level.covariance[1:, 1:]

    def _in_chunks(self, count: int, pairs: Array | None, chunk: Callable[[Array, _Pairs], Functionals]) -> Functionals:
        mean, with_frame = np.empty(count), np.empty((count, self.observation.frame.shape[1]))
        covariance = np.empty(count if pairs is None else len(pairs))
        width = len(self._levels[0].mean) + len(self._origin)
        for part in chunks(len(covariance), max(500_000 // width, 256) * (1 if pairs is None else 48)):
            first: Array | slice = slice(None)
            second: Array | slice = slice(None)
            rows = np.arange(part.start, part.stop)
            if pairs is not None:
                rows, inverse = np.unique(pairs[part], return_inverse=True)
                first, second = inverse.reshape(-1, 2).T
            mean[rows], covariance[part], with_frame[rows] = chunk(rows, _Pairs(first, second))
        return Functionals(mean, covariance, with_frame)

    def _of_structure(self, matrix: Sparse | None, rows: Array, pairs: _Pairs) -> Functionals:
        displacement = self.experiment.joint.field("displacement")
        dofs, weights = (rows[:, None], np.ones((len(rows), 1))) if matrix is None else padded(matrix[rows])
        mean, gathered = (np.einsum("rk,rk->r", displacement.mean.ravel()[dofs], weights), displacement.columns(dofs))
        field = Gaussian(mean, gathered[:, :, 0] if matrix is None else np.einsum("mrk,rk->mr", gathered, weights))
        return self._chunk(field, (dofs, weights) if self.experiment.has_discrepancy else None, pairs)

    def _chunk(self, field: Gaussian, reads: tuple[Array, Array] | None, pairs: _Pairs) -> Functionals:
        """Of rows that are this function of z, and that read the process with some weights at some places."""
        levels, (declared, errors) = (
            [self._pooled] if reads is None else self._levels,
            np.split(field.factor, [len(self._origin)]),
        )
        features, frame = (
            np.zeros((len(field.mean), len(levels[0].mean))),
            slice(1 + self._frame.start, 1 + self._frame.stop),
        )
        features[:, 0], features[:, 1 : frame.start] = field.mean + self._origin @ declared, declared.T @ self._basis
        features[:, frame.stop : 1 + self._size] = errors.T
        unseen = declared.T @ self._unseen
        covariance = (self._weights @ self._rho**2) * pairs.products(unseen, unseen)
        process = reads and self._process_rows(*reads, pairs)

        means, with_frame = [], np.zeros((len(features), self.observation.frame.shape[1]))
        for level in levels:
            if process:
                features[:, 1 + self._size :] = process.with_channels(level.length)
                covariance += level.weight * level.variance * process.between_pairs(level.length)
            weighted = features @ level.covariance
            covariance += level.weight * pairs.products(weighted, features)
            with_frame += level.weight * weighted[:, frame]
            means.append(features @ level.mean)
        shares = np.array([level.weight for level in levels])
        mean = shares @ np.array(means)
        offsets = np.array(means) - mean
        covariance += pairs.products(offsets.T * shares, offsets.T)
        frames = np.array([level.mean[frame] for level in levels]) - self._pooled.mean[frame]
        return Functionals(mean, covariance, with_frame + offsets.T @ (shares[:, None] * frames))

    def _process_rows(self, dofs: Array, weights: Array, pairs: _Pairs) -> ProcessRows:
        experiment, process = self.experiment, self.observation.process
        assert process is not None
        if experiment.method.nugget:
            weights = np.where(experiment.prior.free.ravel()[dofs], weights, 0)
        return ProcessRows(process, experiment.kernel, experiment.sites, dofs, weights, (pairs.first, pairs.second))
