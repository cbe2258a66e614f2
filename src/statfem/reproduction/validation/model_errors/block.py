"""The propped block, in 3D."""

from collections.abc import Iterator

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.mesh.select import label_of
from statfem.reproduction.validation.bench import Row, drawn_parameters
from statfem.reproduction.validation.model_errors.fits import fitted
from statfem.reproduction.validation.model_errors.specimen import Rig, Specimen, either_way
from statfem.reproduction.validation.reference.equilibrium import Factor, Solution
from statfem.reproduction.validation.reference.laws import Hooke

_STEP = 10 / 3  # the side of the truth's cells. Loads and pockets end at their edges.
_ALONG = [(25, 20, 8), (75, 20, 32), (155, 20, 8), (25, 0, 32), (85, 0, 8), (125, 0, 32), (165, 0, 32)]
_SIDES = [(45, 17, 0), (125, 3, 0), (45, 3, 40)]
_GAUGES = [*((at, (1, 0, 0)) for at in _ALONG + _SIDES), *(((x, 20, 18), (1, 0, 1)) for x in (65, 175))]
_DIALS = [((120, 0, 5), (0, 1, 0)), ((120, 0, 35), (0, 1, 0)), ((120, 10, 40), (0, 0, 1))]


def block(case: Case, seeds: range) -> Iterator[Row]:
    return fitted(specimens(case, seeds))


def specimens(case: Case, seeds: range) -> Iterator[Specimen]:
    """The soft pockets come last, so that only one large factor is in memory. Matrices are for a unit modulus."""
    away = {"x": [20, 180]}
    rig = Rig(case, 3, _GAUGES, _DIALS, (2e-6, 1e-3), away, dict(away))
    grid, nu = rig.grid, drawn_parameters(case, 0)["nu"]
    unit, held = Hooke.isotropic(1, nu).tensor, grid.held(left=[0, 1, 2], right=[1])
    matrix = grid.stiffness(unit)
    whole = Factor(grid, matrix, held)

    def pressed(true: dict[str, float], shift: float = 0, tilt: float = 0) -> Array:
        traction = true["load"] / true["E"] / (40 * 20) * np.array([0, np.cos(tilt), np.sin(tilt)])
        return grid.load("top", traction, lambda x: (np.abs(x[0] - 120 - shift) < 20) & (x[2] > 20))

    for seed in seeds:
        true, random = drawn_parameters(case, seed), np.random.default_rng([seed, 24])
        law = Hooke.isotropic(true["E"], nu)
        yield rig.specimen(seed, "as modelled", Solution(grid, law, whole.solve(pressed(true))))

        sinking = random.uniform(0.05, 0.2) + either_way(random, 1e-3, 3e-3) * (grid.nodes[:, 2:] - 20)
        settled = whole.solve(pressed(true), -sinking * grid.held(right=[1]))
        yield rig.specimen(seed, "settled prop", Solution(grid, law, settled), "support", "right")

        shift, tilt = _STEP * round(either_way(random, 10, 20) / _STEP), np.radians(either_way(random, 5, 15))
        shifted = whole.solve(pressed(true, shift, tilt))
        yield rig.specimen(seed, "shifted load", Solution(grid, law, shifted), "load", label_of(case.spec.loads[0].at))

    del whole
    for seed in seeds:
        true, random = drawn_parameters(case, seed), np.random.default_rng([seed, 25])
        center = [_STEP * random.integers(12, 49), 0, random.choice([10, 30])]
        pocket, loss = (np.abs(grid.centers - center) < 10).all(axis=1), random.uniform(0.6, 0.9)
        soft = Factor(grid, matrix - loss * grid.stiffness(unit, np.flatnonzero(pocket)), held).solve(pressed(true))
        solution = Solution(grid, Hooke.isotropic(true["E"], nu), soft, 1 - loss * pocket)
        yield rig.specimen(seed, "soft pocket", solution, "stiffness")
