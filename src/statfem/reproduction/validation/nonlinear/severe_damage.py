"""The damaged plate with nine tenths of its stiffness lost in one spot, and 60 sensors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from statfem.api.functions import infer, make_readings
from statfem.arrays import Array
from statfem.case.case import Case
from statfem.mesh.generate import plate_sensors
from statfem.reproduction.validation.bench import Bench, Row, drawn_parameters
from statfem.reproduction.validation.reference.equilibrium import Factor
from statfem.reproduction.validation.reference.grid import Grid
from statfem.reproduction.validation.reference.laws import Hooke

_LOSS, _SENSORS, _READINGS, _NOISE, _REFINEMENT = 0.9, 60, 10, 1e-4, 2


@dataclass(frozen=True, eq=False)
class DamagedPlate:
    """`modulus` is the true one by cell. The `damaged` cells have lost over a fifth of it."""

    seed: int
    columns: dict[str, Array]
    modulus: Array
    damaged: Array


def severe_damage(case: Case, seeds: range) -> Iterator[Row]:
    prior = Bench(case, "damaged").prior
    for plate in damaged_plates(case, seeds):
        found = infer(prior, make_readings(case.mesh, plate.columns), seed=plate.seed).modulus
        true, zone = plate.modulus, plate.damaged
        yield {
            "seed": plate.seed,
            "variant": "90% lost",
            "softest": found.mean.min() / true.min(),
            "modulus_coverage": np.mean(((found.lower <= true) & (true <= found.upper))[zone]),
            "modulus_width": np.mean(((found.upper - found.lower) / (2 * true))[zone]),
        }


def damaged_plates(case: Case, seeds: range) -> Iterator[DamagedPlate]:
    bench, length, radius = Bench(case, "damaged"), case.spec.mesh.length, case.spec.mesh.radius
    assert length and radius
    grid, points = Grid.finer_than(case.spec.mesh, _REFINEMENT), plate_sensors(length, radius)
    held, probe = grid.held(left=[0], bottom=[1]), grid.probe(points)
    load = grid.load("rim", [1, 0], lambda x: np.isclose(x[0], length))
    for seed in seeds:
        true, damage = drawn_parameters(case, seed), bench.damage_at_random(seed)
        distance = np.linalg.norm(grid.positions - np.reshape(damage.center, (2, 1, 1)), axis=0)
        intact = 1 - _LOSS * np.exp(-((distance / damage.width) ** 2) / 2)
        matrix = grid.stiffness(
            np.multiply.outer(Hooke.isotropic(true["E"], true["nu"]).tensor[:2, :2, :2, :2], intact)
        )
        signal, _ = probe(Factor(grid, matrix, held).solve(load))

        random = np.random.default_rng([seed, 28])
        used = random.choice(len(points), _SENSORS, replace=False)
        (x, y), read = points[used].T, random.normal(signal[used], _NOISE, (_READINGS, _SENSORS, 2))
        columns = {"x": x, "y": y, "ux": read[..., 0], "uy": read[..., 1], "noise_std": np.array(_NOISE)}
        share = grid.averages(intact, _REFINEMENT, case.mesh.cell_centers)
        yield DamagedPlate(seed, columns, true["E"] * share, share < 0.8)
