"""The displacement of trusses and beams between their nodes, where a span of one cell sags the most."""

import numpy as np

from statfem.arrays import Array
from statfem.fields.members.lines import Lines
from statfem.gaussian.field import Gaussian
from statfem.mesh.members import FINE, STATIONS, TO_FINE
from statfem.mesh.skin import line_nodes
from statfem.posterior.ensemble import Ensemble

_MOST_LINES, _PILOTS = 20, 50


def at_stations(ensemble: Ensemble) -> Gaussian:
    """(line and station, axis), from an ensemble with the members' `state`. That adds how they bend to the straight
    line between the displacements of their ends, which may hold a discrepancy too."""
    mesh, fibres = ensemble.mesh, ensemble.recovery.fibres
    state, displacement = ensemble.fields["state"], ensemble.fields["displacement"]
    parts = [np.zeros((1 + state.rank, 0, mesh.dimension))]
    for block in (each for each in fibres.blocks if isinstance(each.kinematics, Lines)):
        own = block.kinematics
        member, station = (each.ravel() for each in np.indices((len(own.block), len(STATIONS))))
        matrix = fibres.motions_at(block, member, STATIONS[station, None], -own.members.offset[member])
        used = np.unique(matrix.indices)
        moved = matrix[:, used] @ np.vstack([state.mean.ravel()[used], state.columns(used)]).T
        parts.append(moved.T.reshape(1 + state.rank, -1, 6)[..., : mesh.dimension])
    ends = line_nodes(mesh).ravel()
    rest = _stacked(displacement[ends]) - _stacked(state[ends])
    straight = np.column_stack([1 - STATIONS, 1 + STATIONS]) / 2 @ rest.reshape(len(rest), -1, 2, mesh.dimension)
    total = np.concatenate(parts, axis=1) + straight.reshape(len(rest), -1, mesh.dimension)
    return Gaussian(total[0], total[1:])


def along_lines(ensemble: Ensemble, nodes: Array) -> tuple[Gaussian, Array] | None:
    """The displacement at close places along the lines between these nodes, and their positions. Of many lines, only
    those that may move the furthest along some axis."""
    mesh, ends = ensemble.mesh, line_nodes(ensemble.mesh)
    if not len(lines := np.flatnonzero(np.isin(ends, nodes).all(axis=1))):
        return None
    field = _stacked(at_stations(ensemble)).reshape(-1, len(ends), len(STATIONS), mesh.dimension)
    pilot = field[0] + np.tensordot(ensemble.draws[:: len(ensemble.draws) // _PILOTS + 1], field[1:], axes=1)
    sizes = np.abs(pilot[:, lines]).max(axis=(0, 2))
    lines = lines[np.unique(np.argsort(-np.column_stack([sizes, np.linalg.norm(sizes, axis=1)]), axis=0)[:_MOST_LINES])]
    fine = (TO_FINE @ field[:, lines]).reshape(len(field), -1, mesh.dimension)
    positions = np.column_stack([1 - FINE, 1 + FINE]) / 2 @ mesh.points[ends[lines]]
    return Gaussian(fine[0], fine[1:]), positions.reshape(-1, mesh.dimension)


def _stacked(field: Gaussian) -> Array:
    return np.concatenate([field.mean[None], field.factor])
