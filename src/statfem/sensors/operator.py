"""The operator H from a model's `Readout` to channels. For a plain solid that is the nodes' displacement."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.readout import Readout
from statfem.mesh.locate import SNAP_FRACTION, locate
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import Channels, first_seen
from statfem.sensors.kinds import KINDS, Kind

_POINTS = 16  # along a gauge with a length
_SAG = 0.05  # of that length: how far its ends may lie off a curved surface


@dataclass(frozen=True, eq=False)
class _Group:
    kind: Kind
    rows: Array
    channels: Channels
    states: list[Sparse]  # for each entry of the state: (channel, dof)


class Operator:
    """`distance` is how far each channel lies from the mesh; infinite beyond `tolerance`, where its row is zero."""

    def __init__(self, mesh: Mesh, channels: Channels, tolerance: float | None = None) -> None:
        self.mesh, self.channels = mesh, channels
        count, readout = len(channels), Readout(mesh)
        spans = np.isfinite(channels.end[:, 0])
        points = np.vstack([channels.position, np.where(spans[:, None], channels.end, channels.position)])
        first, number = first_seen(points)
        location = locate(mesh, points[first], tolerance)
        start, end = number[:count], number[count:]
        self.distance = np.maximum(location.distance[start], location.distance[end])
        values = location.interpolation()
        self.interpolation = (values[start] + values[end]) / 2  # of nodal values, at the channel's middle

        motions, gradients = (cache(partial(each, location)) for each in (readout.values, readout.gradients))
        self._groups = []
        for name, kind in KINDS.items():
            rows = np.flatnonzero(channels.kind == name)
            if not len(rows):
                continue
            if kind.state == "gradient":
                states = [each[start[rows]] for each in gradients()]
                if channels.length[rows].any():
                    states, gaps = _averaged(readout, channels[rows], tolerance)
                    self.distance[rows[np.isinf(gaps)]] = np.inf
            elif kind.state == "reaction":
                states = [sparse.csr_array((len(rows), readout.size))] * mesh.dimension
            else:
                states = [
                    each[start[rows]] if kind.state == "value" else each[end[rows]] - each[start[rows]]
                    for each in motions()
                ]
            self._groups.append(_Group(kind, rows, channels[rows], states))

    @property
    def is_linear(self) -> bool:
        """Whether the channels are linear in the displacement at finite strain too."""
        return all(group.kind.finite is None for group in self._groups)

    @cached_property
    def matrix(self) -> Sparse:
        """H at small strain: (channel, dof)."""
        return self._combine([group.kind.weights(group.channels) for group in self._groups])

    def read(self, displacement: Array, finite_strain: bool, measure: str | None = None) -> Array:
        """What the channels show for the rows of a `Readout`."""
        result = self.matrix @ displacement.ravel()
        for group in self._groups:
            if finite_strain and group.kind.finite is not None:
                result[group.rows] = group.kind.finite(group.channels, _state(group, displacement), measure)
        return result

    def linearise(self, displacement: Array, measure: str | None = None) -> tuple[Sparse, Array]:
        """H and c such that the finite-strain readings are H u + c near this displacement."""
        weights = []
        for group in self._groups:
            function, channels = group.kind.finite, group.channels
            if function is None:
                weights.append(group.kind.weights(channels))
                continue
            state = _state(group, displacement)
            span = np.linalg.norm(channels.end - channels.position, axis=1)
            step = 1e-5 * (span if group.kind.state == "difference" else np.ones(len(span)))
            steps = [np.outer(step, axis) for axis in np.eye(state.shape[1])]
            changes = [function(channels, state + d, measure) - function(channels, state - d, measure) for d in steps]
            weights.append(np.column_stack(changes) / (2 * step[:, None]))
        matrix = self._combine(weights)
        return matrix, self.read(displacement, True, measure) - matrix @ displacement.ravel()

    def _combine(self, weights: list[Array]) -> Sparse:
        parts = [
            sum(sparse.diags_array(column) @ state for column, state in zip(each.T, group.states, strict=True))
            for each, group in zip(weights, self._groups, strict=True)
        ]
        matrix = sparse.vstack(parts, format="csr")[np.argsort(np.concatenate([group.rows for group in self._groups]))]
        matrix.eliminate_zeros()
        return matrix


def _averaged(readout: Readout, channels: Channels, tolerance: float | None) -> tuple[list[Sparse], Array]:
    """The mean gradient along each gauge, and how far the farthest of its points lies from the mesh."""
    mesh, count = readout.mesh, len(channels)
    steps = np.multiply.outer((np.arange(_POINTS) + 0.5) / _POINTS - 0.5, channels.length[:, None] * channels.direction)
    reach = SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance
    location = locate(
        mesh, (channels.position + steps).reshape(-1, mesh.dimension), reach + _SAG * channels.length.max()
    )
    gaps = location.distance.reshape(_POINTS, count).max(axis=0)
    mean = sparse.hstack([sparse.eye_array(count) / _POINTS] * _POINTS, format="csr")
    return [mean @ each for each in readout.gradients(location)], np.where(
        gaps <= reach + _SAG * channels.length, gaps, np.inf
    )


def _state(group: _Group, displacement: Array) -> Array:
    return np.column_stack([state @ displacement.ravel() for state in group.states])
