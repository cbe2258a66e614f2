"""One tested structure: the model that is assumed, what its sensors read, and the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from statfem.arrays import AXES, Array
from statfem.case.case import Case
from statfem.mesh.select import OnePlace, distance_to
from statfem.reproduction.validation.reference.equilibrium import Solution
from statfem.reproduction.validation.reference.grid import Grid

Sensor = tuple[Sequence[float], Sequence[float]]  # its position and direction


@dataclass(frozen=True, eq=False)
class Truth:
    """
    Attributes:
        stress: σ_xx, averaged over each of the model's cells.
        scored: the cells away from the clamps where that is over a fifth of its peak.
        peak: the largest von Mises stress at `peak_at`. NaN where it is singular.
        source, at: what is wrong with the model, and the support or load that it concerns.
    """

    displacement: Array
    stress: Array
    scored: Array
    peak: float
    peak_at: OnePlace
    source: str
    at: str


@dataclass(frozen=True, eq=False)
class Specimen:
    seed: int
    variant: str
    case: Case
    columns: dict[str, Array]
    truth: Truth


@dataclass(frozen=True, eq=False)
class Rig:
    """A case with its sensors, and the finer grid of its truths.

    Attributes:
        noise: the standard deviations of a gauge and of a dial.
        peak_at: where the peak is asked for.
        away: the part that is away from the clamps, if there are any.
    """

    case: Case
    refinement: int
    gauges: Sequence[Sensor]
    dials: Sequence[Sensor]
    noise: tuple[float, float]
    peak_at: OnePlace
    away: dict[str, Sequence[float]] | None = None

    @cached_property
    def grid(self) -> Grid:
        return Grid.finer_than(self.case.spec.mesh, self.refinement)

    def specimen(
        self, seed: int, variant: str, solution: Solution, source: str = "", at: str = "", case: Case | None = None
    ) -> Specimen:
        """`case` is the model, if it has another mesh than the rig's."""
        case, grid = case or self.case, self.grid
        mesh, factor = case.mesh, int(grid.divisions.max() // np.max(case.spec.mesh.divisions or 1))
        stress = grid.averages(solution.stress()[0, 0], factor, mesh.cell_centers)
        size = np.abs(stress) * (distance_to(mesh.cell_centers, self.away or {}) == 0)
        displacement = solution.displacement[grid.nearest(mesh.points)]
        truth = Truth(displacement, stress, size > size.max() / 5, self._peak(solution), self.peak_at, source, at)
        return Specimen(seed, variant, case, self._read(solution, seed), truth)

    def in_linear_cells(self, divisions: list[int]) -> Case:
        mesh = self.case.spec.mesh.model_copy(update={"divisions": divisions, "cell": "quad"})
        return replace(self.case, spec=self.case.spec.model_copy(update={"mesh": mesh}))

    def _peak(self, solution: Solution) -> float:
        """NaN if the stiffness jumps, as the corners of the soft part are singular."""
        if len(np.unique(solution.intact)) == 2:
            return np.nan
        values, place = solution.von_mises(), self.peak_at
        inside = self.grid.on(place) if isinstance(place, str) else distance_to(self.grid.nodes, place) < 1e-9
        return float(values[inside[: len(values)]].max())

    @cached_property
    def _sensors(self) -> tuple[Array, Array, Any]:
        points, directions = np.array([*self.gauges, *self.dials], dtype=float).swapaxes(0, 1)
        return points, directions / np.linalg.norm(directions, axis=1, keepdims=True), self.grid.probe(points)

    def _read(self, solution: Solution, seed: int) -> dict[str, Array]:
        """One reading. The gauges' gains are off by a standard deviation of 0.5 to 1%, which the fit is not told."""
        (points, directions, probe), random = self._sensors, np.random.default_rng([seed, 21])
        values, gradients = probe(solution.displacement)
        gauge = np.arange(len(points)) < len(self.gauges)
        strain = solution.law.fibre_strain(np.einsum("pij,pj->pi", gradients, directions), directions)
        strain *= 1 + random.uniform(0.005, 0.01) * random.standard_normal(len(points))
        noise = np.where(gauge, *self.noise)
        read = np.where(gauge, strain, np.sum(values * directions, axis=1)) + random.normal(0, noise)
        return {
            **dict(zip(AXES, points.T, strict=False)),
            **{f"d{axis}": column for axis, column in zip(AXES, directions.T, strict=False)},
            "strain": np.where(gauge, read, np.nan),
            "displacement": np.where(gauge, np.nan, read),
            "noise_std": noise,
        }


def either_way(random: np.random.Generator, low: float, high: float) -> float:
    """A size in this range, with either sign."""
    return float(random.choice([-1, 1]) * random.uniform(low, high))
