"""The steel plate with a hole."""

from collections.abc import Iterator

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.reproduction.validation.bench import Row, drawn_parameters
from statfem.reproduction.validation.model_errors.fits import fitted
from statfem.reproduction.validation.model_errors.specimen import Rig, Specimen, either_way
from statfem.reproduction.validation.reference.equilibrium import Factor, Solution
from statfem.reproduction.validation.reference.grid import Grid
from statfem.reproduction.validation.reference.laws import Hooke

LENGTH = 100
ROSETTES = [(at, along) for at in ((5, 29), (33, 9), (24, 71), (72, 44)) for along in ((1, 0), (1, 1), (0, 1))]
DIALS = [((LENGTH, 10), (1, 0)), ((LENGTH, 90), (1, 0)), ((10, LENGTH), (0, 1))]


def tractions(grid: Grid) -> tuple[Array, Array]:
    """The nodal forces of a unit traction on the right side, and of one that rises from −1 to 1 along it."""
    even = grid.load("rim", [1, 0], lambda x: np.isclose(x[0], LENGTH))
    return even, grid.load("rim", [1, 0], lambda x: np.isclose(x[0], LENGTH) * (2 * x[1] / LENGTH - 1))


def holed_plate(case: Case, seeds: range) -> Iterator[Row]:
    return fitted(specimens(case, seeds))


def specimens(case: Case, seeds: range) -> Iterator[Specimen]:
    rig = Rig(case, 4, ROSETTES, DIALS, (2e-6, 1e-3), "hole")
    grid, coarse, nu = rig.grid, rig.in_linear_cells([12, 16]), drawn_parameters(case, 0)["nu"]
    held = grid.held(left=[0], bottom=[1])
    isotropic = Factor(grid, grid.stiffness(Hooke.plane_stress(1, nu).tensor), held)
    even, skew = tractions(grid)
    for seed in seeds:
        true, random = drawn_parameters(case, seed), np.random.default_rng([seed, 23])
        law, strain = Hooke.plane_stress(true["E"], nu), true["load"] / true["E"]
        sound = Solution(grid, law, isotropic.solve(strain * even))
        yield rig.specimen(seed, "as modelled", sound)
        yield rig.specimen(seed, "linear cells", sound, case=coarse)

        skewed = isotropic.solve(strain * (even + either_way(random, 0.15, 0.4) * skew))
        yield rig.specimen(seed, "skewed load", Solution(grid, law, skewed), "load", "right")

        law = Hooke.plane_stress(true["E"], nu, across=random.uniform(0.6, 0.85), shear=random.uniform(0.6, 0.85))
        orthotropic = Factor(grid, grid.stiffness(law.tensor), held).solve(true["load"] * even)
        yield rig.specimen(seed, "orthotropic", Solution(grid, law, orthotropic), "material")
