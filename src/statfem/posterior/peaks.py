"""The largest displacement or stress in a region, as a random quantity."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import AXES, Array, Sparse, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Marginals
from statfem.mesh.mesh import Mesh
from statfem.posterior.bending import along_lines
from statfem.posterior.ensemble import DRAWS, Ensemble
from statfem.posterior.places import Singular, StressPlaces
from statfem.posterior.questions import Limit

_CONTENDERS, _SAMPLE, _UNUSUAL = 40, 200, 50
NO_STRESS, CELL_AVERAGES, SINGULARITY = "the model gives no stress", "cell averages", "a singularity"
GIVEN = "ok"


class PeakDraws(NamedTuple):
    draws: Array
    position: Array  # where the mean is largest
    source: str  # `nodes`; `cell averages`, which understate a steep peak; or a singularity that fills the region
    singular: tuple[Singular, ...] = ()  # those in the region that are left out, and higher
    reading: str = ""  # where the readings are at several loads: that of the highest mean


@dataclass(frozen=True)
class Peak:
    """A row of the table of peaks. `value` is the median, and `probability` that of exceeding `limit`.
    It unpacks as value, lower, upper.

    Attributes:
        status: `ok`, or why the probability is withheld and what to do about it.
        singularities: the places in the region whose stress is higher, but unbounded, and so left out.
        unchecked: what would make a limit that holds fail, and that the sensors could not check.
        reading: the one with the highest peak, where they are at several loads.
    """

    quantity: str
    region: str
    source: str
    limit: float
    value: float
    lower: float
    upper: float
    probability: float
    position: tuple[float, ...]
    status: str = GIVEN
    singularities: str = ""
    unchecked: str = ""
    reading: str = ""

    def __iter__(self) -> Iterator[float]:
        return iter((self.value, self.lower, self.upper))

    @staticmethod
    def of(limit: Limit, found: PeakDraws) -> "Peak":
        value, lower, upper = np.quantile(found.draws, [0.5, 0.025, 0.975]).tolist()
        known = np.isfinite(limit.value) and np.isfinite(value)
        probability = float(np.mean(found.draws > limit.value)) if known else np.nan
        position = tuple(found.position.tolist())
        return Peak(
            limit.quantity,
            limit.region,
            found.source,
            limit.value,
            value,
            lower,
            upper,
            probability,
            position,
            reading=found.reading,
        )

    @staticmethod
    def from_row(row: Mapping[str, Any]) -> "Peak":
        position = tuple(row[axis] for axis in AXES if axis in row)
        return Peak(**{key: value for key, value in row.items() if key not in tuple(AXES)}, position=position)

    def row(self) -> dict[str, Any]:
        row = asdict(self)
        position, texts = (
            row.pop("position"),
            {key: row.pop(key) for key in ("status", "singularities", "unchecked", "reading")},
        )
        return row | dict(zip(AXES, position, strict=False)) | texts


def along(mesh: Mesh, displacement: Marginals, nodes: Array, quantity: str) -> Sparse:
    """The matrix (node, dof) that reads a component at these nodes, or the magnitude along their mean direction."""
    (mean, std), dofs = displacement, Dofs.of(mesh)
    directions = mean[nodes] + 1e-6 * std[nodes]
    if quantity != "displacement":
        directions = np.tile(np.eye(dofs.dimension)[dofs.axis(quantity)], (len(nodes), 1))
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    entries = (directions.ravel(), dofs.translations(nodes).ravel(), np.arange(len(nodes) + 1) * dofs.dimension)
    return sparse.csr_array(entries, (len(nodes), dofs.nodal_size))


def displacement_peak(
    mesh: Mesh, displacement: Marginals, draw: Callable[[Sparse], Array], nodes: Array, quantity: str
) -> PeakDraws:
    """Of the magnitude, or of the absolute value of a component. `draw` gives joint draws (draw, row) of a matrix
    times the displacement."""
    matrix = along(mesh, displacement, nodes, quantity)
    size, spread = np.abs(matrix @ displacement.mean.ravel()), np.sqrt(matrix**2 @ displacement.std.ravel() ** 2)
    ranked = _contenders(size, spread)
    # Neighbours move together, so the best few and an even sample of the rest stand for all.
    chosen = np.union1d(np.r_[size.argmax(), ranked[:_CONTENDERS]], ranked[:: len(ranked) // _CONTENDERS + 1])
    return PeakDraws(np.abs(draw(matrix[chosen])).max(axis=1), mesh.points[nodes[size.argmax()]], "nodes")


def with_spans(found: PeakDraws, ensemble: Ensemble, nodes: Array, quantity: str) -> PeakDraws:
    """The peak displacement among the nodes, or that within the beams between them, if they move further."""
    if (spans := along_lines(ensemble, nodes)) is None:
        return found
    draws = size_of(spans[0].at(ensemble.draws), quantity)
    if np.median(draws.max(axis=1)) <= np.median(found.draws):
        return found
    return PeakDraws(draws.max(axis=1), spans[1][draws.mean(axis=0).argmax()], found.source)


def size_of(displacement: Array, quantity: str) -> Array:
    """Of (..., axis)."""
    if quantity == "displacement":
        return np.linalg.norm(displacement, axis=-1)
    return np.abs(displacement[..., AXES.index(quantity[1])])


def stress_peak(ensemble: Ensemble, nodes: Array) -> PeakDraws:
    """Of von Mises stress: at the nodes, where bending peaks, if the stress is known there."""
    mesh, von_mises = ensemble.mesh, StressLayout.of(ensemble.mesh).von_mises
    if "cell_stress" not in ensemble.fields:
        return PeakDraws(np.full(1, np.nan), np.full(mesh.dimension, np.nan), NO_STRESS)
    places = StressPlaces.of(ensemble, nodes)
    pilot = von_mises(places.at(ensemble.draws[:: DRAWS // 50]))
    typical = von_mises(places.at(ensemble.draws.mean(axis=0)))
    ranked, draws = _contenders(pilot.mean(axis=0), pilot.std(axis=0)), np.zeros(DRAWS)
    # A rare and large error has its peak where no usual draw does. An even sample of the places shows such draws.
    sample = np.arange(0, len(typical), len(typical) // _SAMPLE + 1)
    strays = (von_mises(places.field(sample).at(ensemble.draws)) - typical[sample]).max(axis=1)
    ranked = np.union1d(ranked, von_mises(places.at(ensemble.draws[np.argsort(-strays)[:_UNUSUAL]])).argmax(axis=1))
    for part in chunks(len(ranked), 2000):
        draws = np.maximum(draws, von_mises(places.field(ranked[part]).at(ensemble.draws)).max(axis=1))
    source = SINGULARITY if places.all_singular else "nodes" if "nodal_stress" in ensemble.fields else CELL_AVERAGES
    higher = tuple(each for each in places.singular if places.all_singular or each.stress > typical.max())
    return PeakDraws(draws, places.positions[typical.argmax()], source, higher)


def _contenders(mean: Array, std: Array) -> Array:
    """The places that could hold the peak, the likeliest first."""
    order = np.argsort(-(mean + 2 * std), kind="stable")
    return order[(mean + 5 * std)[order] >= (mean - 3 * std).max()]
