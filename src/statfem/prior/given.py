"""The moments of samples that were chosen and solved elsewhere."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.fields.outputs import PARAMETERS, Outputs
from statfem.gaussian.field import Gaussian
from statfem.prior.chaos import basis, chaos_moments
from statfem.prior.design import plan_chaos
from statfem.prior.monte_carlo import monte_carlo_moments
from statfem.prior.parameters import Distribution, ParameterSpace
from statfem.prior.prior import Moments
from statfem.prior.sampling import Batch

_HIGHEST_DEFAULT_DEGREE = 3  # a table seldom reaches the tails, where higher degrees would run wild


def given_moments(
    space: ParameterSpace,
    values: Mapping[str, Array],
    fields: Mapping[str, Array],
    outputs: Outputs,
    regress: bool,
    degree: int | None,
    modes: int,
) -> tuple[ParameterSpace, Moments]:
    """With `regress`, chaos in the parameters, wherever the samples lie. Otherwise they count as equally likely
    draws. The space that comes back has only the parameters with `values`."""
    if regress and (missing := [name for name in space.random if name not in values]):
        raise InputError(
            f"There is no column for {listing(missing)}. Add it, or set `prior.method: monte_carlo` if the samples "
            "are random draws."
        )
    space = replace(space, random={name: each for name, each in space.random.items() if name in values})
    count = len(fields["displacement"])
    germs = np.reshape([_germ(name, each, values[name]) for name, each in space.random.items()], (-1, count)).T
    stacked = {**fields, PARAMETERS.name: space.recorded(germs)}
    gaussians = {name: Gaussian(each[0], each - each[0]) for name, each in stacked.items()}
    batch = Batch(gaussians, np.eye(count), np.full(count, np.nan), outputs)
    if regress and space.size:
        if count < space.size + 2:
            raise InputError(f"{space.size} parameters need at least {space.size + 2} samples, not {count}. Add more.")
        plan = plan_chaos(space.size, degree, count)
        levels = min(len(np.unique(column)) for column in germs.T)
        degree = degree or max(min(plan.degree, _HIGHEST_DEFAULT_DEGREE, levels - 1), 1)
        moments = chaos_moments(basis(germs, degree, space.uniform), np.full(count, 1 / count), [batch])
        moments = replace(moments, degree=degree)
    else:
        moments = monte_carlo_moments([batch], modes)
    return space, replace(moments, quality=moments.quality | {"samples": count})


def _germ(name: str, distribution: Distribution, values: Array) -> Array:
    grid = np.linspace(-8, 8, 160_001)
    curve = distribution.value(grid)
    slack = 1e-9 * np.ptp(curve)
    if (outside := (values < curve[0] - slack) | (values > curve[-1] + slack)).any():
        raise InputError(
            f"A sample has {name} = {values[outside][0]:g}, which its distribution does not reach. Check the units."
        )
    return np.interp(values, curve, grid)
