"""The parameters and hyperparameters of a posterior, with their intervals."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Z95, Gaussian
from statfem.inference.conditioned import Conditioned
from statfem.inference.hyperparameters import CAMERA, RANGES, Estimate
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.prior.parameters import Uniform

_LEVELS = (0.5, 0.025, 0.975)
_LEARNT = 0.8


def parameter_estimates(fitted: Conditioned) -> dict[str, Estimate]:
    """Through each one's own distribution."""
    prior, table = fitted.prior, {}
    distributions = prior.expansion.distributions if prior.expansion and fitted.method.joint else {}
    if fitted.particles is not None:
        for (name, distribution), germs in zip(distributions.items(), fitted.particles.germs.T, strict=False):
            table[name] = _estimate(distribution.value(np.quantile(germs, _LEVELS)), germs.std())
        return table
    before = prior.fields["parameters"]
    after = fitted.experiment.joint.field("parameters").given(fitted.update.modes)
    for index, (name, logarithmic) in enumerate(prior.parameters.items()):
        numbers = after.mean[index] + Z95 * after.std[index] * np.array([0, -1, 1])
        if isinstance(own := distributions.get(name), Uniform):
            numbers = _bounded(own, before[index : index + 1], after[index : index + 1])
        table[name] = _estimate(
            np.exp(numbers) if logarithmic else numbers, after.std[index] / (before.std[index] or 1)
        )
    return table


def frame_estimates(fitted: Conditioned) -> dict[str, Estimate]:
    """Translations, and rotations in radians about the middle of the mesh's bounding box."""
    (mean, covariance), scales = fitted.update.frame, fitted.experiment.frame_scales
    margins = Z95 * scales * np.sqrt(covariance.diagonal())
    rows = zip(RIGID_MOTIONS[fitted.prior.mesh.dimension], (scales * mean).tolist(), margins.tolist(), strict=False)
    return {name: Estimate(value, value - margin, value + margin) for name, value, margin in rows}


def is_scale(name: str, fitted: Conditioned) -> bool:
    """Whether a hyperparameter is the size of an error source, or belongs to a camera's noise."""
    return name in (*CAMERA, *fitted.experiment.scales.priors, *fitted.experiment.scales.places)


def discrepancy_estimates(fitted: Conditioned, draws: Array) -> dict[str, Estimate]:
    """What stands for σ_δ and ℓ_δ where δ is the sum of error sources: the root mean square of their displacement,
    and the prior of a length that they do not have."""
    joint, length = fitted.experiment.joint, RANGES["length_delta"]
    field = joint.field("displacement")
    entries = np.arange(0, field.mean.size, field.mean.size // 600 * fitted.prior.mesh.dimension + 1)
    sample = field.columns(entries)[joint.declared :]
    sizes = np.sqrt(np.mean((draws[:, joint.declared :] @ sample) ** 2, axis=1))
    lengths = length.median * fitted.prior.mesh.diameter * np.exp(Z95 * length.log_std * np.array([0, -1, 1]))
    return {"sigma_delta": _estimate(np.quantile(sizes, _LEVELS), 0), "length_delta": _estimate(lengths, 1)}


def _estimate(numbers: Array, narrowed: float) -> Estimate:
    value, lower, upper = numbers.tolist()
    return Estimate(value, lower, upper, "fitted" if narrowed < _LEARNT else "not identified")


def _bounded(distribution: Uniform, before: Gaussian, after: Gaussian) -> Array:
    """What the readings say is the normal posterior over the normal prior. The uniform prior replaces the latter."""
    (start, spread), (mean, std) = (
        (each.mean[0], max(each.std[0], 1e-12 * distribution.std)) for each in (before, after)
    )
    near = np.clip(mean, distribution.low, distribution.high) + std * np.linspace(-8, 8, 801)
    grid = np.unique(
        np.r_[np.linspace(distribution.low, distribution.high, 801), near].clip(distribution.low, distribution.high)
    )
    middles = (grid[1:] + grid[:-1]) / 2
    logs = (((middles - start) / max(spread, std)) ** 2 - ((middles - mean) / std) ** 2) / 2
    mass = np.r_[0, np.cumsum(np.exp(logs - logs.max()) * np.diff(grid))]
    return np.interp(_LEVELS, mass / mass[-1], grid)
