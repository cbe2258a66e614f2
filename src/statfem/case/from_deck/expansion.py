"""How far CalculiX, which expands beams and shells into one layer of solids, is from their theory.

Such solids are too stiff in bending, and most of all at a support, a kink or a change of section, where they cannot
contract sideways. With the curvature κ of an element of length h and depth d, the largest displacement u, and the
length ℓ = √(u / κ) over which the most curved element would bend that far, the relative error is about

    (κ / κ_max) · [(at_joint · h + 0.03 d) / ℓ + (bending + locking · (h / d)²) · (h / ℓ)²] + pulled · ε d² / (h u)

The first term counts only at joints, and the last is a beam's spurious end motion under an axial strain ε. The
factors are fitted to cantilevers, frames, plates and curved strips that CalculiX 2.20 solved.
"""

from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.trial import Trial
from statfem.formats.decks.job import Job
from statfem.formats.decks.sections import DeckSection
from statfem.mesh.members import BEAM, SHELL, across, in_space, unit
from statfem.mesh.select import numbered


class _Factors(NamedTuple):
    at_joint: float
    bending: float
    locking: float = 0.0
    pulled: float = 0.0


_FACTORS = {
    "B31": _Factors(0.06, 0.21),
    "B32": _Factors(0.11, 0.1, pulled=1.4),
    "B32R": _Factors(0.1, 0.0, pulled=1.4),
    "S4": _Factors(0.06, 0.15, 0.016),
    "S6": _Factors(0.11, 0.1, 0.016),
    "S8": _Factors(0.13, 0.1, 0.02),
    "S8R": _Factors(0.11, 0.05),
}
_FAR_OFF = ("B31R", "S4R", "S3")  # the first two see no bending at their single point, and the last locks
_ROUND = 0.023  # the bricks of a circle lack this share of its second moment
_WARPING = 0.5  # they twist without warping
_STRAIGHT = 0.97


class _Rates(NamedTuple):
    """The largest in the members at each node."""

    curvature: Array
    twist: Array
    stretch: Array


def is_expanded(name: str) -> bool:
    return name in _FACTORS or name in _FAR_OFF


def expansion_error(job: Job, trial: Trial, sections: list[DeckSection]) -> float:
    mesh, rates = trial.mesh, _rates(trial)
    members = [each for each in sections if each.form in (BEAM, SHELL)]
    if not trial.largest or any(kind.name in _FAR_OFF for kind in job.kinds):
        return 1.0
    uses = sum(np.isin(mesh.node_ids, job.draft.node_labels[job.nodes_of(each.cells)]) for each in members)
    kinks = _kinks(trial) | (uses > 1)
    held = np.isin(np.arange(len(mesh.points)), trial.structure.dofs.node_of(trial.structure.ground.rows.indices))
    most, error = rates.curvature.max() or np.finfo(float).tiny, _drilling(trial, kinks)
    reach = np.sqrt(trial.largest) / np.sqrt(most)
    for section in members:
        size, shape = section.profile.size, section.profile.shape
        depth = max((size.get(key, 0) for key in ("height", "width", "diameter")), default=0) or section.size
        for cells, rows in job.connectivity(section.cells):
            kind = job.types_of(cells)[0]
            factors, nodes = _FACTORS.get(kind.name, _Factors(0, 0)), numbered(mesh, job.draft.node_labels[rows])
            corners = mesh.points[nodes[:, : kind.cell.corner_count]]
            length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
            is_joint = (kinks | held if kind.cell.order == 2 else kinks)[nodes].any(axis=1)
            bent = np.where(is_joint, (factors.at_joint * length + 0.03 * depth) / reach, 0)
            bent += (factors.bending + factors.locking * (length / depth) ** 2) * (length / reach) ** 2
            own = bent * rates.curvature[nodes].max(axis=1) / most
            own += factors.pulled * rates.stretch[nodes].max(axis=1) * depth**2 / (length * trial.largest)
            if section.form == BEAM and "diameter" not in size:
                own += _WARPING * np.sin(np.arctan2(rates.twist[nodes].max(axis=1), most)) ** 2
            error = max(error, own.max() + (_ROUND if shape == "circle" else 0))
    return float(min(error, 1))


def _rates(trial: Trial) -> _Rates:
    mesh, dofs = trial.mesh, trial.structure.dofs
    motions, rates = np.zeros((len(mesh.points), 6)), _Rates(*np.zeros((3, len(mesh.points))))
    motions[:, list(dofs.spatial)] = trial.state[dofs.table[: len(mesh.points)]]
    for block, span in (each for each in mesh.member_spans() if each[0].form in (BEAM, SHELL)):
        ends = block.nodes[:, block.cell.edges]
        edges, changes = in_space(np.diff(mesh.points[ends], axis=2)[:, :, 0]), np.diff(motions[ends], axis=2)[:, :, 0]
        changes /= np.linalg.norm(edges, axis=2, keepdims=True)
        axis = mesh.members_of(span).axes[:, None, 0 if block.form == BEAM else 2]
        curvature = np.linalg.norm(across(changes[..., 3:], axis), axis=2)
        twist, stretch = np.vecdot(changes[..., 3:], axis), np.vecdot(changes[..., :3], unit(edges))
        for by_node, values in zip(rates, (curvature, twist, stretch), strict=True):
            np.maximum.at(by_node, block.nodes, np.abs(values).max(axis=1, keepdims=True))
    return rates


def _drilling(trial: Trial, kinks: Array) -> float:
    """The share of the load that is moments about a shell's normal, which its solids do not feel."""
    mesh, dofs, load, most = trial.mesh, trial.structure.dofs, trial.load, 0.0
    for block, span in (each for each in mesh.member_spans() if each[0].form == SHELL):
        moments = np.vecdot(load[dofs.table[block.nodes, 3:]], mesh.members_of(span).axes[:, None, 2])
        most = max(most, np.abs(moments[~kinks[block.nodes]]).max(initial=0))
    lengths = np.where(dofs.axis_of(np.arange(dofs.size)) < mesh.dimension, mesh.diameter, 1)
    return float(most / (np.abs(load * lengths).max() or 1))


def _kinks(trial: Trial) -> Array:
    """By node: whether its beams' directions, or its shells' normals, differ."""
    mesh = trial.mesh
    spread = np.zeros((len(mesh.points), 3, 3))
    for block, span in (each for each in mesh.member_spans() if each[0].form in (BEAM, SHELL)):
        axis = mesh.members_of(span).axes[:, None, 0 if block.form == BEAM else 2]
        np.add.at(spread, block.nodes, axis[..., None] * axis[..., None, :])
    sizes = np.linalg.eigvalsh(spread)
    return sizes[:, -1] < _STRAIGHT * sizes.sum(axis=1)
