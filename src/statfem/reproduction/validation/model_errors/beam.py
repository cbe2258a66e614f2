"""The beam that is clamped at both ends."""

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

_LENGTH, _DEPTH, _PATCH = 300, 30, 40
_GAUGES = [
    *(((x, _DEPTH), (1, 0)) for x in (23, 58, 113, 187, 242, 277)),
    *(((x, 0), (1, 0)) for x in (23, 58, 133, 167, 242, 277)),
]
_DIALS = [((x, 0), (0, 1)) for x in (75, 150, 225)]


def beam(case: Case, seeds: range) -> Iterator[Row]:
    return fitted(specimens(case, seeds))


def specimens(case: Case, seeds: range) -> Iterator[Specimen]:
    """The truth's cells are 1 mm square, and cracks and loads end at their edges. Matrices are for a unit modulus."""
    away = {"x": [_DEPTH, _LENGTH - _DEPTH]}
    rig = Rig(case, 5, _GAUGES, _DIALS, (2e-6, 1e-3), away, dict(away))
    grid, coarse, nu = rig.grid, rig.in_linear_cells([30, 3]), drawn_parameters(case, 0)["nu"]
    unit, clamps = Hooke.plane_stress(1, nu).tensor, grid.held(left=[0, 1], right=[0, 1])
    matrix = grid.stiffness(unit)
    clamped = Factor(grid, matrix, clamps)

    def pressed(force: float, shift: float = 0, tilt: float = 0) -> Array:
        traction = force / (_PATCH * (case.spec.thickness or 1)) * np.array([np.sin(tilt), np.cos(tilt)])
        return grid.load("top", traction, lambda x: np.abs(x[0] - _LENGTH / 2 - shift) < _PATCH / 2)

    for seed in seeds:
        true, random = drawn_parameters(case, seed), np.random.default_rng([seed, 22])
        law, force = Hooke.plane_stress(true["E"], nu), true["load"] / true["E"]
        load = pressed(force)
        sound = Solution(grid, law, clamped.solve(load))
        yield rig.specimen(seed, "as modelled", sound)
        yield rig.specimen(seed, "linear cells", sound, case=coarse)

        end, other = random.permutation(["left", "right"]).tolist()
        springs = grid.springs(end, random.uniform(2, 10) / _LENGTH, [0, 1])
        yielded = Factor(grid, matrix + springs, grid.held(**{other: [0, 1]})).solve(load)
        yield rig.specimen(seed, "yielding clamp", Solution(grid, law, yielded), "support", end)

        settled = clamped.solve(load, -random.uniform(0.05, 0.2) * grid.held(**{other: [1]}))
        yield rig.specimen(seed, "settled end", Solution(grid, law, settled), "support", other)

        shifted = clamped.solve(
            pressed(force, round(either_way(random, 10, 25)), np.radians(either_way(random, 5, 15)))
        )
        yield rig.specimen(seed, "shifted load", Solution(grid, law, shifted), "load", label_of(case.spec.loads[0].at))

        crack = (np.abs(grid.centers[:, 0] - random.integers(60, 241)) < 10) & (grid.centers[:, 1] < 12)
        cracked = Factor(grid, matrix - 0.9 * grid.stiffness(unit, np.flatnonzero(crack)), clamps).solve(load)
        yield rig.specimen(seed, "crack", Solution(grid, law, cracked, 1 - 0.9 * crack), "stiffness")
