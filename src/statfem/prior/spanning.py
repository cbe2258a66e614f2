"""Samples of a linear model, as combinations of the few among them that span all."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
from scipy.linalg import qr

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.fields.outputs import PARAMETERS
from statfem.gaussian.field import Gaussian
from statfem.prior.parameters import ParameterSpace
from statfem.prior.sampling import Batch, ForwardModel, solve_batch

# From values and their count to c (sample, term) and s (sample,). Motions are linear in c, and forces in s c.
Terms: TypeAlias = Callable[[Mapping[str, Array], int], tuple[Array, Array]]

_ROUNDING = 1e-12


def spanning(terms: Array) -> tuple[Array, Array]:
    """The fewest samples whose terms span all, and each sample's weights on those."""
    sizes = np.abs(terms).max(axis=0, initial=0)
    if not sizes.any():
        return np.arange(1), np.ones((len(terms), 1))
    triangle, order = qr((terms[:, sizes > 0] / sizes[sizes > 0]).T, mode="r", pivoting=True)
    rank = int(np.sum(np.abs(triangle.diagonal()) > _ROUNDING * abs(triangle[0, 0])))
    return order[:rank], np.linalg.solve(triangle[:rank, :rank], triangle[:rank]).T[np.argsort(order)]


def superposed_batch(model: ForwardModel, space: ParameterSpace, germs: Array, linear: Terms, details: bool) -> Batch:
    terms, scale = linear(space.values(germs), len(germs))
    if (scale <= 0).any():  # the model says what is wrong with that
        solve_batch(model, space, germs[[sample := int(scale.argmin())]], sample)
    chosen, weights = spanning(terms)
    try:
        solved = solve_batch(model, space, germs[chosen], details=details)
    except SolveError as error:
        raise SolveError(str(error), int(chosen[error.sample])) from None
    of_forces, fields, own = weights * scale[:, None] / scale[chosen], {}, {}
    for name, each in solved.fields.items():
        if name == PARAMETERS.name:
            fields[name], own[name] = Gaussian(0 * each.mean, np.eye(len(each.mean))), space.recorded(germs)
        elif name == "log_E":
            fields[name] = Gaussian(each.mean, np.ones((1, *each.mean.shape)))
            own[name] = np.log(scale / scale[chosen[0]])[:, None]
        else:  # about the first sample, so that a field that does not vary gets exact zeros
            coordinates, solutions = of_forces if model.outputs[name].is_force else weights, each.mean + each.factor
            fields[name] = Gaussian(np.tensordot(coordinates[0], solutions, axes=1), solutions)
            own[name] = np.where(np.ptp(coordinates, axis=0) > _ROUNDING, coordinates - coordinates[0], 0)
    residuals = np.full(len(germs), solved.residuals.max())
    return Batch(fields, own.pop("displacement"), residuals, solved.outputs, own)
