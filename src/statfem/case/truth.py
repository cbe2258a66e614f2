"""The parameters behind synthetic readings."""

from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.case.models.problem import Problem
from statfem.case.schema.data import Synthetic
from statfem.errors import InputError, choices


def true_values(problem: Problem, synthetic: Synthetic) -> dict[str, Array]:
    space, centers = problem.scalars, problem.case.mesh.cell_centers
    values = space.means()
    if not problem.solvable:
        raise InputError(f"'{problem.model}' is a table, which cannot be solved for a truth. Name another `model`.")
    for name in synthetic.parameters:
        if name not in values:
            raise InputError(f"There is no parameter '{name}'. {choices(name, values)}")
    values |= replace(space, constants=synthetic.parameters, random={}).means()
    for vector in (synthetic.growth, synthetic.damage and synthetic.damage.center):
        if vector and len(vector) != centers.shape[1]:
            raise InputError(f"`growth` and `damage.center` need {centers.shape[1]} numbers, one for each axis.")
    profile = np.exp(centers @ synthetic.growth) if synthetic.growth else np.ones(len(centers))
    if (damage := synthetic.damage) is not None:
        profile *= 1 - damage.depth * np.exp(-np.sum((centers - damage.center) ** 2, axis=1) / (2 * damage.width**2))
    if synthetic.growth or damage:
        if problem.structure is None:
            raise InputError("`growth` and `damage` need a built-in material. Name such a `model`.")
        for name in problem.structure.moduli:
            values[name] = values[name][:, None] * profile
    return values
