"""The displacement of trusses and beams between their nodes, where a span of one cell sags the most."""

import numpy as np

from statfem.arrays import Array
from statfem.fields.members.lines import Lines
from statfem.gaussian.field import Gaussian
from statfem.mesh.members import STATIONS
from statfem.mesh.skin import line_nodes
from statfem.posterior.ensemble import Ensemble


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


def stations_among(ensemble: Ensemble, nodes: Array) -> tuple[Array, Array]:
    """The rows of that field within the lines between these nodes, and their positions."""
    ends = line_nodes(ensemble.mesh)
    line, station = np.nonzero(np.isin(ends, nodes).all(axis=1, keepdims=True) & (np.abs(STATIONS) < 1))
    first, second = ensemble.mesh.points[ends[line].T]
    return line * len(STATIONS) + station, first + (1 + STATIONS[station, None]) / 2 * (second - first)


def _stacked(field: Gaussian) -> Array:
    return np.concatenate([field.mean[None], field.factor])
