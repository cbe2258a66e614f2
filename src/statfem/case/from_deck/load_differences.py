"""Where we spread a load over a cell in another way than the deck's solver does."""

from collections.abc import Iterator

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.trial import Difference
from statfem.formats.decks.distributed import DistributedLoads
from statfem.formats.decks.job import Job
from statfem.formats.decks.sections import DeckSection
from statfem.mesh.cells import WEDGE
from statfem.mesh.mesh import REDUCED


def of_temperatures(job: Job, sections: list[DeckSection], rise: Array) -> Iterator[Difference]:
    """A cell's thermal strain is one degree below its displacement, so that some of the nodes' values are lost."""
    lost, total = 0.0, 0.0
    for section in (each for each in sections if each.material.expansion and not each.form):
        for cells, nodes in job.connectivity(section.cells):
            cell, form = (kind := job.types_of(cells)[0]).cell, kind.form
            strain, points = section.material.expansion * rise[nodes], cell.quadrature[0]
            own = strain @ cell.values(points).T
            kept = (
                strain[:, : cell.corner_count] @ cell.linear.values(points if cell.order == 2 else cell.center[None]).T
            )
            if form == REDUCED or (cell.name in ("quad", "hexahedron") and not form and not kind.has_one_point):
                kept = own  # the solvers do as we do
            lost, total = lost + np.mean((own - kept) ** 2, axis=1).sum(), total + np.mean(own**2, axis=1).sum()
    if lost > 1e-12 * total:
        text = "The temperature varies within a cell, which each solver smooths in its own way."
        yield Difference(job.named("TEMPERATURE")[-1][1].where, text, float(np.sqrt(lost / total)), "Use more elements")


def of_spins(job: Job, loads: DistributedLoads) -> Iterator[Difference]:
    """The one or two points of a linear cell miss a share of its load that grows as the square of its size."""
    for load in (each for each in loads.others if each.kind == "CENTRIF"):
        for cells, nodes in job.connectivity(load.on):
            if (cell := job.types_of(cells)[0].cell).shape.simplex_axes:
                extents = np.linalg.norm(np.ptp(job.draft.points[nodes], axis=1), axis=1)
                whole = np.linalg.norm(np.ptp(job.draft.points[job.is_in_mesh], axis=0))
                size = float(np.mean((extents / whole) ** 2) / 3) if cell.order == 1 else None
                text = "The load is integrated exactly, and not at the cells' own few points."
                yield Difference(load.given.where, text, size, "Use more elements")
                return


def of_pressures(job: Job, loads: DistributedLoads) -> Iterator[Difference]:
    """CalculiX shares a pressure equally between the corners of a linear wedge's face, however skew that is."""
    is_wedge, skews = job.elements_where(lambda kind: kind.cell.name == "wedge"), []
    loaded = [(face, given) for face, given in loads.pressures.items() if is_wedge[face[0]] and given.value]
    for side, local in enumerate(WEDGE.sides):
        cells = np.array([cell for (cell, own), _ in loaded if own == side and len(local) == 4], dtype=int)
        for _, nodes in job.connectivity(cells):
            corners = job.draft.points[nodes[:, local]]
            gaps = np.linalg.norm([1, -1, 1, -1] @ corners, axis=1)
            skews.append(gaps / np.linalg.norm(corners[:, 2] - corners[:, 0], axis=1))
    if skews and (skew := np.concatenate(skews).mean()) > 1e-6:
        text = "The pressure is integrated exactly over the faces of wedges, and not at one point."
        yield Difference(loaded[0][1].where, text, float(skew / 3), "Use C3D15")
