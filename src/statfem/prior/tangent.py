"""The fields of a model as linear functions of the germ, about any one value of it."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.prior.parameters import ParameterSpace
from statfem.prior.sampling import ForwardModel, solve_batch

_STEP = 1e-3  # of the finite differences, in standard deviations
_PAIRS = 24  # of opposite samples, which measure the curvature


def tangent_fields(
    model: ForwardModel, space: ParameterSpace, germ: Array, spread: Array | None, details: bool
) -> dict[str, Gaussian]:
    """f(germ) + J (ξ − germ), with ξ as the modes. With `spread`, a factor (direction, variable) of a covariance about
    the germ, the mean of what J misses there is added, and its variation follows in further modes.

    Each mode is a linear combination of solutions, so it is in equilibrium.
    """
    size = len(germ)
    offsets = (
        np.zeros((0, size)) if spread is None else np.random.default_rng(0).standard_normal((_PAIRS, size)) @ spread
    )
    germs = germ + np.vstack([np.zeros(size), _STEP * np.eye(size), offsets, -offsets])
    fields = {}
    for name, solved in solve_batch(model, space, germs, details=details).fields.items():
        slopes, far = solved.factor[1 : 1 + size] / _STEP, solved.factor[1 + size :]
        missed = (far[: len(offsets)] + far[len(offsets) :]) / 2
        bias = missed.mean(axis=0) if len(missed) else 0
        mean = solved.mean + bias - np.tensordot(germ, slopes, axes=1)
        fields[name] = Gaussian(mean, np.concatenate([slopes, (missed - bias) / np.sqrt(_PAIRS - 1)]))
    return fields
