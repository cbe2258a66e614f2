"""The update, averaged over the points of a fit.

Any linear functional of ρ u + δ has the posterior mean f · x, with features f = (its prior mean, its modes, no
frame motion, its correlation with δ at the channels) and x = (ρ, ρ a, c, σ_δ² Σ⁻¹ misfit). The features depend
on the hyperparameters only through the length of δ. So the moments of x are summed once for each length,
and the cost on the mesh does not grow with the number of points in the fit.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from statfem.arrays import Array, Sparse, chunks
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian, Marginals, factor_of
from statfem.inference.experiment import Experiment
from statfem.inference.fit import SINGULAR, Fit
from statfem.inference.likelihood import Likelihood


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
        return np.einsum("pf,pf->p", left[self.first], right[self.second])


@dataclass(frozen=True, eq=False)
class _Level:
    weight: float
    length: float
    variance: float  # the mean of σ_δ²
    mean: Array
    covariance: Array


class _Mixture:
    """The moments of a weighted mixture, summed about its first mean so that small spreads keep their digits."""

    def __init__(self) -> None:
        self.weight = 0.0
        self._means: list[Array] = []
        self._weights: list[float] = []
        self._within: Array | float = 0.0

    def add(self, weight: float, mean: Array, covariance: Array) -> None:
        self.weight += weight
        self._means.append(mean)
        self._weights.append(weight)
        self._within = self._within + weight * covariance

    def moments(self) -> tuple[Array, Array]:
        shares, offsets = np.array(self._weights) / self.weight, np.array(self._means) - self._means[0]
        shift = shares @ offsets
        offsets -= shift
        return self._means[0] + shift, self._within / self.weight + offsets.T @ (offsets * shares[:, None])


class Update:
    def __init__(self, experiment: Experiment, likelihood: Likelihood, fit: Fit) -> None:
        self.experiment, self.observation = experiment, likelihood.observation
        self._seen = seen = self.observation.modes.shape[1]
        self._frame = slice(1 + seen, 1 + seen + self.observation.frame.shape[1])
        latent = _Mixture()
        by_length: dict[float, _Mixture] = defaultdict(_Mixture)
        variances: dict[float, float] = defaultdict(float)
        for weight, values in zip(fit.weights, fit.points, strict=True):
            try:
                regression = likelihood.condition(values)[0]
            except np.linalg.LinAlgError:
                raise InputError(SINGULAR) from None
            z, factor = regression.latent[:, 0], regression.latent_factor()
            latent.add(weight, z, factor @ factor.T)
            scale = np.where(np.arange(len(z)) < seen, values["rho"], 1.0)
            mean, factor = (np.r_[values["rho"], scale * z], np.vstack([np.zeros(len(z)), scale[:, None] * factor]))
            if self.observation.discrepancy is None:
                by_length[1.0].add(weight, mean, factor @ factor.T)
                continue
            variance, length = likelihood.discrepancy_variance(values), values.get("length_delta", 1.0)
            factor = np.vstack([factor, -variance * regression.correction()])
            covariance = factor @ factor.T
            covariance[len(mean) :, len(mean) :] -= variance**2 * regression.whitener.inverse()
            by_length[length].add(weight, np.r_[mean, variance * regression.weights()[:, 0]], covariance)
            variances[length] += weight * variance
        self._levels = [
            _Level(each.weight, length, variances[length] / each.weight, *each.moments())
            for length, each in by_length.items()
        ]
        self._latent = latent.moments()
        self._rho_squared = float(fit.weights @ np.array([values["rho"] for values in fit.points]) ** 2)

    @cached_property
    def modes(self) -> Gaussian:
        """The posterior of the vector a that all fields of the prior share."""
        (mean, covariance), rotation, seen = self._latent, self.observation.rotation, self._seen
        # The symmetric root does not depend on the rotation's arbitrary signs, so neither do draws from it.
        factor = rotation[:, :seen] @ factor_of(covariance[:seen, :seen]) @ rotation[:, :seen].T
        factor += rotation[:, seen:] @ rotation[:, seen:].T
        return Gaussian(rotation[:, :seen] @ mean[:seen], factor)

    @property
    def frame(self) -> tuple[Array, Array]:
        """The mean and covariance of c, the frame's motion in units of its prior."""
        mean, covariance = self._latent
        return mean[self._seen :], covariance[self._seen :, self._seen :]

    @cached_property
    def mechanical(self) -> Array:
        """The posterior mean of ρ u, without δ: (node, component)."""
        mean = np.sum([level.weight * level.mean[: 1 + self._seen] for level in self._levels], axis=0)
        displacement = self.experiment.prior.displacement
        return (
            displacement.at(self.observation.rotation[:, : self._seen] @ mean[1:]) + (mean[0] - 1) * displacement.mean
        )

    def marginals(self, matrix: Sparse | None) -> Marginals:
        mean, variance, _ = self.functionals(matrix)
        return Marginals(mean, np.sqrt(np.maximum(variance, 0)))

    def joint(self, matrix: Sparse | None) -> tuple[Array, Array]:
        """The mean and the whole covariance, for a few rows."""
        size = self.experiment.prior.dofs.size if matrix is None else matrix.shape[0]
        mean, covariance, _ = self.functionals(matrix, np.indices((size, size)).reshape(2, -1).T)
        return mean, covariance.reshape(size, size)

    def functionals(self, matrix: Sparse | None, pairs: Array | None = None) -> Functionals:
        """Moments of matrix · (ρ u + δ), or of every degree of freedom if there is no matrix.

        The covariances are those of the `pairs` (pair, 2) of rows, or else the variances. Every row must be in
        a pair, and pairs that share rows should stand close together.
        """
        count = self.experiment.prior.displacement.mean.size if matrix is None else matrix.shape[0]
        mean, with_frame = np.empty(count), np.empty((count, self.observation.frame.shape[1]))
        covariance = np.empty(count if pairs is None else len(pairs))
        width = len(self._levels[0].mean) + len(self.observation.rotation)
        for part in chunks(len(covariance), max(500_000 // width, 256) * (1 if pairs is None else 2)):
            first: Array | slice = slice(None)
            second: Array | slice = slice(None)
            rows = np.arange(part.start, part.stop)
            if pairs is not None:
                rows, inverse = np.unique(pairs[part], return_inverse=True)
                first, second = inverse.reshape(-1, 2).T
            mean[rows], covariance[part], with_frame[rows] = self._chunk(matrix, rows, _Pairs(first, second))
        return Functionals(mean, covariance, with_frame)

    def covariance_with(self, chosen: Array) -> Array:
        """Of a few degrees of freedom with all: (chosen, dof)."""
        count = len(chosen)
        covariance = np.empty((count, self.experiment.prior.dofs.size))
        for part in chunks(covariance.shape[1], 2000):
            rows = np.r_[chosen, part.start : part.stop]
            first, second = np.indices((count, len(rows))).reshape(2, -1)
            block = self._chunk(None, rows, _Pairs(first, second, count)).covariance
            covariance[:, part] = block.reshape(count, -1)[:, count:]
        return covariance

    def _chunk(self, matrix: Sparse | None, rows: Array, pairs: _Pairs) -> Functionals:
        prior, seen = self.experiment.prior, self._seen
        dofs, weights = (rows[:, None], np.ones((len(rows), 1))) if matrix is None else _padded(matrix[rows])
        base = np.einsum("rk,rk->r", prior.displacement.mean.ravel()[dofs], weights)
        gathered = prior.displacement.matrix.take(dofs, axis=1)
        modes = gathered[:, :, 0].T if matrix is None else np.einsum("mrk,rk->rm", gathered, weights)
        modes = modes @ self.observation.rotation
        features = np.zeros((len(rows), len(self._levels[0].mean)))
        features[:, 0], features[:, 1 : 1 + seen] = base, modes[:, :seen]
        covariance = self._rho_squared * pairs.products(modes[:, seen:], modes[:, seen:])
        discrepancy = (
            _Discrepancy(self, dofs, weights, pairs.first, pairs.second) if self.observation.discrepancy else None
        )

        means, with_frame = [], np.zeros((len(rows), self.observation.frame.shape[1]))
        for level in self._levels:
            if discrepancy is not None:
                features[:, self._frame.stop :] = discrepancy.with_channels(level.length)
                covariance += level.weight * level.variance * discrepancy.between_pairs(level.length)
            weighted = features @ level.covariance
            covariance += level.weight * pairs.products(weighted, features)
            with_frame += level.weight * weighted[:, self._frame]
            means.append(features @ level.mean)
        shares = np.array([level.weight for level in self._levels])
        mean = shares @ np.array(means)
        offsets = np.array(means) - mean
        covariance += pairs.products(offsets.T * shares, offsets.T)
        frames = np.array([level.mean[self._frame] for level in self._levels]) - self.frame[0]
        return Functionals(mean, covariance, with_frame + offsets.T @ (shares[:, None] * frames))


class _Discrepancy:
    """Correlations of δ for rows that each read `weights` at `dofs`, both (row, entry)."""

    def __init__(
        self, update: Update, dofs: Array, weights: Array, first: Array | slice, second: Array | slice
    ) -> None:
        experiment, process = update.experiment, update.observation.discrepancy
        assert process is not None
        self._kernel, self._loadings = update.observation.kernel, process.used_loadings
        points, numbering = experiment.sites, experiment.prior.dofs
        if experiment.method.nugget:
            weights = np.where(experiment.prior.free.ravel()[dofs], weights, 0)
        node, component = numbering.node_of(dofs), numbering.axis_of(dofs)
        self._shape = (len(dofs), len(update.observation.mean))
        nodes, column = np.unique(node, return_inverse=True)
        self._distance = cdist(process.points, points[nodes])
        index = (np.repeat(np.arange(len(dofs)), dofs.shape[1]), column.ravel())
        self._readers = [
            sparse.csr_array((np.where(component == axis, weights, 0).ravel(), index), shape=(len(dofs), len(nodes)))
            for axis in range(numbering.dimension)
        ]
        for reader in self._readers:
            reader.eliminate_zeros()
        self._apart = np.linalg.norm(points[node[first]][:, :, None] - points[node[second]][:, None, :], axis=3)
        alike = component[first][:, :, None] == component[second][:, None, :]
        self._products = np.where(alike, weights[first][:, :, None] * weights[second][:, None, :], 0)

    def with_channels(self, length: float) -> Array:
        correlation = self._kernel(self._distance / length)
        result = np.zeros(self._shape)
        for reader, (rows, loading) in zip(self._readers, self._loadings, strict=True):
            if reader.nnz:
                result[:, rows] += reader @ (loading @ correlation).T
        return result

    def between_pairs(self, length: float) -> Array:
        return np.einsum("pij,pij->p", self._products, self._kernel(self._apart / length))


def _padded(matrix: Sparse) -> tuple[Array, Array]:
    """The columns and values of each row of a sparse matrix, padded with zeros to one width."""
    counts = np.diff(matrix.indptr)
    filled = np.arange(max(counts.max(), 1)) < counts[:, None]
    columns, values = np.zeros(filled.shape, dtype=int), np.zeros(filled.shape)
    columns[filled], values[filled] = matrix.indices, matrix.data
    return columns, values
