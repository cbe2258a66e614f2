"""The error of predicting each channel without its sensor, in closed form. Hyperparameters are not fitted again."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Marginals
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood

_POINTS = 12  # of the fit's sample of hyperparameters
_MOST_LEVERAGE = 0.5


def by_sensor(likelihood: Likelihood, fit: Fit, sensor: Array) -> Marginals:
    """With Q the precision of the mean readings y, a sensor's rows g have the error Q_gg⁻¹ (Q y)_g, whose
    covariance is Q_gg⁻¹."""
    order, sizes = np.argsort(sensor, kind="stable"), np.bincount(sensor)
    groups = [order[sizes[sensor[order]] == size].reshape(-1, size) for size in np.unique(sizes[sizes > 0])]
    chosen = np.searchsorted(np.cumsum(fit.weights), (np.arange(_POINTS) + 0.5) / _POINTS)
    points, counts = np.unique(chosen, return_counts=True)
    errors, variances = np.empty((2, len(points), len(sensor)))
    for error, variance, point in zip(errors, variances, points, strict=True):
        regression = likelihood.condition(fit.points[point])[0]
        inverse, correction, weights = regression.whitener.inverse(), regression.correction(), regression.weights()
        for rows in groups:
            block = inverse[rows[:, :, None], rows[:, None, :]] - correction[rows] @ correction[rows].swapaxes(1, 2)
            covariance = np.linalg.pinv(block, hermitian=True)
            error[rows], variance[rows] = (covariance @ weights[rows])[:, :, 0], np.abs(covariance.diagonal(0, 1, 2))
    mean = counts @ errors / _POINTS
    return Marginals(mean, np.sqrt(counts @ (variances + (errors - mean) ** 2) / _POINTS))


def by_leverage(residual: Array, posterior_variance: Array, scatter: Array) -> Marginals:
    """For dense fields, channel by channel. It is exact where the `scatter` is independent between channels.

    The posterior variance holds a part of δ that the reduced basis cannot fit, hence the bound on the leverage.
    """
    rest = 1 - np.minimum(posterior_variance / scatter, _MOST_LEVERAGE)
    return Marginals(residual / rest, np.sqrt(scatter / rest))
