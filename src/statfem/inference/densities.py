"""The likelihood at many values of the hyperparameters at once.

With few channels, one evaluation is mostly Python's overhead. So the covariances of all points are summed in one
product and factorised as a stack. That sum includes the prior's modes, which can drown a small noise in round-off. Such
points are left to the `Likelihood`, which whitens first.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.fit import log_density
from statfem.inference.likelihood import Likelihood
from statfem.model_error.sources import SPOT

Columns = dict[str, Array]  # each hyperparameter's value at each point
_MOST_CHANNELS = 100
_WIDEST_RANGE = 1e8  # of a channel's variance over its noise's
_NUMBERS = 200_000  # in one stack, which then stays in the cache


class Densities:
    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self._observation = likelihood, likelihood.observation
        self._size, (self._pattern, *others) = len(self._observation.mean), self._observation.patterns
        exact = all(each.mismatch.coupling is not None for each in self._pattern.blocks)
        plain = exact and not others and not self._observation.leftover
        self._stacks = likelihood.method.joint and plain and self._size <= _MOST_CHANNELS

    def __call__(self, logs: Array) -> Array:
        """For rows as `Hyperparameters.values` takes them."""
        densities = np.full(len(logs), np.nan)
        for part in chunks(len(logs), _NUMBERS // self._size**2) if self._stacks else ():
            with suppress(np.linalg.LinAlgError):
                densities[part] = self._stacked(self._likelihood.hyperparameters.columns(logs[part]))
        for point in np.flatnonzero(np.isnan(densities)):
            densities[point] = log_density(self._likelihood, logs[point])
        return densities

    def _stacked(self, values: Columns) -> Array:
        likelihood, observation, pattern = self._likelihood, self._observation, self._pattern
        name, rho = likelihood.hyperparameters.name, values["rho"]
        covariance, noise = self._of_modes(values), np.empty((len(rho), self._size))
        total = np.full(len(rho), observation.log_jacobian - self._size * np.log(pattern.weight) / 2)
        for block in pattern.blocks:
            level = values.get(name("noise_std", block.quantity), np.ones(len(rho)))
            noise[:, block.rows] = variance = np.outer(level, block.noise) ** 2
            own = variance[:, :, None] * np.eye(len(block.noise))
            if (sigma := values[name("sigma_d", block.quantity)]).any():
                correlation = squared_exponential(block.mismatch.distance / values["length_d"][:, None, None])
                own += sigma[:, None, None] ** 2 * block.mismatch.see(correlation)
            covariance[:, block.rows, block.rows] += own / pattern.weight
            if pattern.count > 1:
                total += _log_normal(own, pattern.scatter[block.rows], pattern.count - 1)
        lasting = noise * observation.zero_share
        if observation.own_variance is not None:
            lasting += observation.own_variance(values)
        diagonal = np.einsum("pii->pi", covariance)
        diagonal += lasting
        for point in range(len(rho)) if observation.process is not None else ():
            size, length = likelihood.process_of({key: each[point] for key, each in values.items()})
            covariance[point] += size * observation.process_correlation(length)
        sound = np.all(diagonal < _WIDEST_RANGE * (noise / pattern.weight + lasting), axis=1)
        misfit, densities = pattern.mean - np.outer(rho, observation.mean), np.full(len(rho), np.nan)
        chosen = slice(None) if sound.all() else sound
        densities[chosen] = total[chosen] + _log_normal(covariance[chosen], misfit[chosen, :, None], 1)
        return densities

    def _of_modes(self, values: Columns) -> Array:
        """The covariance from the prior, the frame and the errors."""
        scales, rho = self._likelihood.scales, values["rho"]
        sizes = [rho, np.ones(len(rho))]
        for source, _ in scales.sources:
            spots = scales.spots if source.part == SPOT else None
            sizes.append(values[source.name][:, None] * spots.envelope(values) if spots else values[source.name])
        return (np.column_stack(sizes) ** 2 @ self._grams).reshape(len(rho), self._size, self._size)

    @cached_property
    def _grams(self) -> Array:
        """(term, entry), with a term for each blob of a spot."""
        observation, scales = self._observation, self._likelihood.scales
        factors, errors = [observation.modes, observation.frame], observation.errors * scales.weights
        for source, span in scales.sources:
            factors += list(errors.T[span, :, None]) if source.part == SPOT else [errors[:, span]]
        return np.array([(each @ each.T).ravel() for each in factors])


def _log_normal(covariances: Array, columns: Array, draws: float) -> Array:
    """As `Regression.log_density`, for a stack. The factor of the matrix that the columns border holds them
    whitened."""
    size, count = columns.shape[-2:]
    bordered = np.zeros((len(covariances), size + count, size + count))
    bordered[:, :size, :size], bordered[:, size:, :size] = covariances, columns.swapaxes(-1, -2)
    bordered[:, size:, size:] = 1e200 * np.eye(count)
    lower = np.linalg.cholesky(bordered)
    determinant = 2 * np.log(np.einsum("pii->pi", lower)[:, :size]).sum(axis=1)
    return -(draws * (size * np.log(2 * np.pi) + determinant) + np.sum(lower[:, size:, :size] ** 2, axis=(1, 2))) / 2
