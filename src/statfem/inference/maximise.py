"""Maximum likelihood within bounds, from several starts that depend on the readings alone."""

from collections.abc import Callable

import numpy as np

from statfem.arrays import Array, rms
from statfem.errors import InputError
from statfem.gaussian.field import Z95
from statfem.inference.fit import SINGULAR, Fit, log_density
from statfem.inference.likelihood import Likelihood

_STARTS = 3
_LENGTHS = (0.005, 0.015, 0.05, 0.15, 0.5)  # of the diameter
_WIDEST = np.log(10)  # a value is not identified if its 95% interval reaches ten times or a tenth of it


def maximise(likelihood: Likelihood) -> Fit:
    from scipy.optimize import minimize  # slow to import

    hyperparameters = likelihood.hyperparameters
    low, high = np.log([(each.range.low, each.range.high) for each in hyperparameters.unknown.values()]).T
    starts = np.unique(np.clip(_starts(likelihood), low, high), axis=0)
    densities = np.array([log_density(likelihood, start) for start in starts])
    if not np.isfinite(densities).any():
        raise InputError(SINGULAR)
    # Relative to the best start, the objective and so the optimiser's stopping rules are free of units.
    reference = densities.max()
    size = sum(pattern.count * len(pattern.mean) for pattern in likelihood.observation.patterns)

    def objective(logs: Array) -> tuple[float, Array]:
        try:
            density, gradient = likelihood.with_gradient(hyperparameters.values(logs))
        except np.linalg.LinAlgError:
            return 1e3 + (reference - densities[np.isfinite(densities)].min()) / size, np.zeros(len(logs))
        return (reference - density) / size, -np.array([gradient[name] for name in hyperparameters.unknown]) / size

    options = {"ftol": 1e-9, "gtol": 1e-3 / np.sqrt(size), "maxiter": 200}
    results = [
        minimize(objective, start, jac=True, method="L-BFGS-B", bounds=np.column_stack([low, high]), options=options)
        for start in starts[np.argsort(-densities)[:_STARTS]]
    ]
    best, curvature, gain = _polish(objective, min(results, key=lambda result: result.fun).x, low, high, size)
    peak = log_density(likelihood, best)

    values, vectors = np.linalg.eigh(curvature)
    margin = Z95 * np.sqrt((vectors**2 / np.maximum(values, 1e-12)).sum(axis=1))
    lower, upper = np.maximum(best - margin, low), np.minimum(best + margin, high)
    # Curvature misses a plateau, such as that of a length far below the spacing of the sensors.
    for index in range(len(best)):
        for bound, limit in ((low, lower), (high, upper)):
            moved = np.where(np.arange(len(best)) == index, bound, best)
            if log_density(likelihood, moved) > peak - Z95**2 / 2:
                limit[index] = bound[index]
    identified = (lower > np.maximum(low, best - _WIDEST)) & (upper < np.minimum(high, best + _WIDEST))
    estimates = hyperparameters.estimates(best, lower, upper, identified)
    return Fit([hyperparameters.values(best)], np.ones(1), estimates, peak, converged=bool(gain < 0.01))


def _polish(
    objective: Callable[[Array], tuple[float, Array]], point: Array, low: Array, high: Array, size: float
) -> tuple[Array, Array, float]:
    """Newton steps. Returns the point, the curvature there, and the log-likelihood that is still to be gained."""
    value, gradient = objective(point)
    curvature = np.array([(objective(point + 1e-5 * axis)[1] - gradient) / 1e-5 for axis in np.eye(len(point))])
    curvature = size * (curvature + curvature.T) / 2
    gain = 0.0
    for _ in range(8):
        movable = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
        values, vectors = np.linalg.eigh(curvature[np.ix_(movable, movable)])
        step = np.zeros(len(point))
        step[movable] = -vectors @ (vectors.T @ (size * gradient[movable]) / np.maximum(np.abs(values), 1.0))
        gain = -size * float(gradient @ step) / 2
        if np.abs(step).max() < 1e-8:
            break
        trial = np.clip(point + step, low, high)
        trial_value, trial_gradient = objective(trial)
        if size * (trial_value - value) > 1e-7:
            break
        point, value, gradient = trial, trial_value, trial_gradient
    return point, curvature, gain


def _starts(likelihood: Likelihood) -> Array:
    """The least-squares scale, with the misfit that it leaves put down to mismatch of several lengths, or to noise."""
    observation, hyperparameters = likelihood.observation, likelihood.hyperparameters
    pattern = max(observation.patterns, key=lambda each: each.count * len(each.mean))
    weights = np.concatenate(
        [1 / block.noise / rms(1 / block.noise) / hyperparameters.spread[block.quantity] for block in pattern.blocks]
    )
    design = pattern.seen(np.column_stack([observation.mean, observation.frame])) * weights[:, None]
    solution = np.linalg.lstsq(design, pattern.mean * weights)[0]
    squares = (
        np.sum((pattern.mean * weights - design @ solution) ** 2)
        + np.sum((pattern.scatter.T * weights) ** 2) / pattern.count
    )
    misfit = max(np.sqrt(squares / len(weights)), 1e-9)
    starts = []
    for length, mismatch, noise in [*((length, 1.0, 0.3) for length in _LENGTHS), (0.1, 0.01, 1.0), (0.1, 30.0, 0.3)]:
        guess = {
            "rho": max(solution[0], 1e-2),
            "sigma_d": mismatch * misfit,
            "length_d": length,
            "noise_std": noise * misfit,
        }
        starts.append([guess[each.role] for each in hyperparameters.unknown.values()])
    return np.log(starts)
