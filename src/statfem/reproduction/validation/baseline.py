"""A Gaussian process that knows no mechanics, as a yardstick."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from statfem.arrays import Array
from statfem.gaussian.kernels import squared_exponential
from statfem.sensors.readings import Readings


def interpolate(readings: Readings, points: Array) -> Array:
    """Each displacement component at the points: a constant plus a squared-exponential process plus noise,
    with all three hyperparameters at their maximum likelihood."""
    columns = []
    for axis in range(points.shape[1]):
        rows = readings.used & (readings.channels.direction[:, axis] == 1)
        columns.append(
            _krige(readings.channels.position[rows], readings.mean[rows], points, readings.operator.mesh.diameter)
        )
    return np.column_stack(columns)


def _krige(sites: Array, values: Array, points: Array, diameter: float) -> Array:
    centred, distance = values - values.mean(), cdist(sites, sites) / diameter

    def factor(logs: Array) -> tuple[Array, bool]:
        return cho_factor(squared_exponential(distance / np.exp(logs[0])) + np.exp(2 * logs[1]) * np.eye(len(sites)))

    def objective(logs: Array) -> float:
        """The process's variance is at its optimum, in closed form."""
        triangle = factor(logs)
        return len(sites) / 2 * np.log(centred @ cho_solve(triangle, centred)) + np.log(triangle[0].diagonal()).sum()

    starts = [np.log([length, noise]) for length in (0.1, 0.5) for noise in (0.1, 0.003)]
    best = min(
        (minimize(objective, start, bounds=[(-5, 2), (-10, 1)]) for start in starts), key=lambda result: result.fun
    ).x
    return values.mean() + squared_exponential(cdist(points, sites) / diameter / np.exp(best[0])) @ cho_solve(
        factor(best), centred
    )
