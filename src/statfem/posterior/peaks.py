"""The largest displacement or stress in a region, as a random quantity."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import AXES, Array, Sparse, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian, Marginals
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import cells_among
from statfem.posterior.ensemble import DRAWS, Ensemble
from statfem.posterior.questions import Limit

_CONTENDERS = 40
NO_STRESS = "the model gives no stress"


class PeakDraws(NamedTuple):
    draws: Array
    position: Array  # where the mean is largest
    source: str  # `nodes`, or `cell averages`, which understate a steep peak


@dataclass(frozen=True)
class Peak:
    """A row of the table of peaks. `value` is the median, and `probability` that of exceeding `limit`.
    It unpacks as value, lower, upper."""

    quantity: str
    region: str
    source: str
    limit: float
    value: float
    lower: float
    upper: float
    probability: float
    position: tuple[float, ...]

    def __iter__(self) -> Iterator[float]:
        return iter((self.value, self.lower, self.upper))

    @staticmethod
    def of(limit: Limit, found: PeakDraws) -> "Peak":
        value, lower, upper = np.quantile(found.draws, [0.5, 0.025, 0.975]).tolist()
        known = np.isfinite(limit.value) and np.isfinite(value)
        probability = float(np.mean(found.draws > limit.value)) if known else np.nan
        position = tuple(found.position.tolist())
        return Peak(limit.quantity, limit.region, found.source, limit.value, value, lower, upper, probability, position)

    @staticmethod
    def from_row(row: Mapping[str, Any]) -> "Peak":
        position = tuple(row[axis] for axis in AXES if axis in row)
        return Peak(**{key: value for key, value in row.items() if key not in tuple(AXES)}, position=position)

    def row(self) -> dict[str, Any]:
        row = asdict(self)
        position = row.pop("position")
        return row | dict(zip(AXES, position, strict=False))


def displacement_peak(
    mesh: Mesh, displacement: Marginals, draw: Callable[[Sparse], Array], nodes: Array, component: str | None
) -> PeakDraws:
    """Of the magnitude, taken along each node's mean direction, or of the absolute value of a component.
    `draw` gives joint draws (draw, row) of a matrix times the displacement."""
    (mean, std), dofs = displacement, Dofs.of(mesh)
    directions = mean[nodes] + 1e-6 * std[nodes]
    if component:
        directions = np.tile(np.eye(dofs.dimension)[dofs.axis(component)], (len(nodes), 1))
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    size, spread = np.abs(np.sum(directions * mean[nodes], axis=1)), np.linalg.norm(directions * std[nodes], axis=1)
    ranked = _contenders(size, spread)
    # Neighbours move together, so the best few and an even sample of the rest stand for all.
    chosen = np.union1d(np.r_[size.argmax(), ranked[:_CONTENDERS]], ranked[:: len(ranked) // _CONTENDERS + 1])
    entries = (directions[chosen].ravel(), dofs.translations(nodes[chosen]).ravel())
    matrix = sparse.csr_array((*entries, np.arange(len(chosen) + 1) * dofs.dimension), (len(chosen), dofs.size))
    return PeakDraws(np.abs(draw(matrix)).max(axis=1), mesh.points[nodes[size.argmax()]], "nodes")


def stress_peak(ensemble: Ensemble, nodes: Array) -> PeakDraws:
    """Of von Mises stress: at the nodes, where bending peaks, if the stress is known there."""
    mesh, von_mises, parts = ensemble.mesh, StressLayout.of(ensemble.mesh).von_mises, []
    if "cell_stress" not in ensemble.fields:
        return PeakDraws(np.full(1, np.nan), np.full(mesh.dimension, np.nan), NO_STRESS)
    if "nodal_stress" in ensemble.fields:
        parts.append((ensemble.fields["nodal_stress"][nodes], mesh.points[nodes]))
    # Averaging at nodes blurs a jump between two materials, so the cells compete too.
    source, cells = "nodes" if parts else "cell averages", cells_among(mesh, nodes, or_touching=not parts)
    parts.append((ensemble.fields["cell_stress"][cells], mesh.cell_centers[cells]))
    field = Gaussian(np.vstack([each.mean for each, _ in parts]), np.hstack([each.factor for each, _ in parts]))
    pilot = von_mises(field.at(ensemble.draws[:: DRAWS // 50]))
    ranked, draws = _contenders(pilot.mean(axis=0), pilot.std(axis=0)), np.zeros(DRAWS)
    for part in chunks(len(ranked), 2000):
        draws = np.maximum(draws, von_mises(field[ranked[part]].at(ensemble.draws)).max(axis=1))
    return PeakDraws(draws, np.vstack([places for _, places in parts])[pilot.mean(axis=0).argmax()], source)


def _contenders(mean: Array, std: Array) -> Array:
    """The places that could hold the peak, the likeliest first."""
    order = np.argsort(-(mean + 2 * std), kind="stable")
    return order[(mean + 5 * std)[order] >= (mean - 3 * std).max()]
