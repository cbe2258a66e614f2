"""The rubber plate with a hole, at finite strain. It has the steel plate's shape and sensors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from statfem.case.case import Case
from statfem.reproduction.validation.bench import Row, drawn_parameters
from statfem.reproduction.validation.model_errors.fits import fitted
from statfem.reproduction.validation.model_errors.holed_plate import DIALS, LENGTH, ROSETTES, tractions
from statfem.reproduction.validation.model_errors.specimen import Rig, Specimen, either_way
from statfem.reproduction.validation.reference.equilibrium import Solution, at_finite_strain
from statfem.reproduction.validation.reference.laws import NeoHooke

_SPOT_WIDTH = 10


def rubber_plate(case: Case, seeds: range) -> Iterator[Row]:
    return fitted(specimens(case, seeds))


def specimens(case: Case, seeds: range) -> Iterator[Specimen]:
    rig = Rig(case, 3, ROSETTES, DIALS, (5e-4, 0.02), "hole")
    grid = rig.grid
    held, (even, skew) = grid.held(left=[0], bottom=[1]), tractions(grid)
    start = np.zeros(held.shape)
    for seed in seeds:
        true, random = drawn_parameters(case, seed), np.random.default_rng([seed, 26])
        load = true["load"] * even
        sound = at_finite_strain(Solution(grid, NeoHooke(true["E"], true["nu"]), start), held, load)
        start = sound.displacement
        yield rig.specimen(seed, "as modelled", sound)

        springs = grid.springs("left", random.uniform(5, 20) * true["E"] / LENGTH, [0])
        yielded = at_finite_strain(sound, grid.held(bottom=[1]), load, springs)
        yield rig.specimen(seed, "yielding support", yielded, "support", "left")

        skewed = at_finite_strain(sound, held, load + true["load"] * either_way(random, 0.15, 0.4) * skew)
        yield rig.specimen(seed, "skewed load", skewed, "load", "right")

        distance = np.linalg.norm(grid.centers - random.uniform(25, 80, 2), axis=1)
        intact = 1 - random.uniform(0.5, 0.7) * np.exp(-((distance / _SPOT_WIDTH) ** 2) / 2)
        yield rig.specimen(seed, "soft spot", at_finite_strain(replace(sound, intact=intact), held, load), "stiffness")
