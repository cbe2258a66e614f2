"""Many channels, reduced to about as many as there are unknowns that they see.

The Gaussian processes are interpolated from a few landmark nodes, with weights that do not depend on the
hyperparameters. So a group of channels reads y = X z + e for a fixed design X, and only the covariance of z is left to
fit. With the QR factorisation [X | y] = Q [[R, w], [0, v]], the readings w = R z + noise hold all that y says about z,
and the rest is noise alone, which enters by its sum of squares |v|².

A channel's own lasting error cannot be reduced like that. With one reading and a given noise it counts as noise, at the
median of its prior. Otherwise a fitted noise or the mismatch takes it up, as far as they can.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from statfem.arrays import Array, Sparse, chunks
from statfem.gaussian.field import Marginals
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.inference.computations.computation import Computation, Residuals
from statfem.inference.experiment import Experiment, Group, Repeats
from statfem.inference.fit import Fit
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.likelihood import Likelihood, Values
from statfem.inference.observation import ChannelBlock, Leftover, Observation, Pattern, rotate
from statfem.inference.process import Process

_MOST_LEVERAGE = 0.5


class Reduced(Computation):
    name, leaves_out_mismatch, refits_cheaply = "reduced", False, False

    def __init__(self, experiment: Experiment, size: int, hyperparameters: Hyperparameters) -> None:
        self.experiment, basis, repeats = experiment, _Basis(experiment, size), list(experiment.repeats())
        self._own = np.zeros(len(experiment.offset))
        if experiment.joint.errors and len(experiment.values) == 1:
            given = np.isfinite(experiment.readings.noise_std)
            self._own[given] = experiment.own_variance(hyperparameters.medians)[given]
        noise = np.sqrt(experiment.noise**2 + (experiment.readings.weights * self._own)[experiment.rows])
        self.basis_size = len(basis.sites)
        groups = [
            _Design(experiment, basis, noise, each, hyperparameters.has_mismatch).reduce(repeats)
            for each in experiment.groups()
        ]

        leftover: dict[str, Array] = defaultdict(lambda: np.zeros(2))
        for group in groups:
            leftover[group.quantity] += np.sum([each.leftover for each in group.projections.values()], axis=0)
        columns = [group.columns for group in groups]
        modes = np.vstack([each.modes for each in columns])
        loadings = [np.vstack(parts) for parts in zip(*(each.process for each in columns), strict=True)]
        self.observation = Observation(
            np.vstack([each.mean for each in columns])[:, 0],
            *rotate(modes, np.ones(len(modes))),
            np.vstack([each.frame for each in columns]),
            np.vstack([each.errors for each in columns]),
            Process(basis.sites, loadings) if experiment.has_process else None,
            experiment.kernel,
            [_pattern(groups, repeats, index, basis.points) for index in range(len(repeats))],
            leftover={quantity: Leftover(*sums) for quantity, sums in leftover.items()},
            log_jacobian=-float(sum(each.readings * np.log(noise[each.present]).sum() for each in repeats)),
        )

    def own_variance(self, values: Values) -> Array:
        return self._own

    def left_out_errors(self, likelihood: Likelihood, fit: Fit, residuals: Residuals) -> Marginals:
        """Channel by channel, from its leverage h: the error is residual / (1 − h). That is exact where the scatter
        is independent between channels. The signal's variance holds a part of δ that the basis cannot fit, hence
        the bound on h."""
        rest = 1 - np.minimum(residuals.signal_variance / residuals.scatter_variance, _MOST_LEVERAGE)
        return Marginals(residuals.values / rest, np.sqrt(residuals.scatter_variance / rest))


class _Basis:
    """The weights (node, landmark) that interpolate a process at the nodes that some channels touch."""

    def __init__(self, experiment: Experiment, size: int) -> None:
        self._dofs = experiment.prior.dofs
        self._interpolation = experiment.readings.operator.interpolation[experiment.rows]
        self._nodes = np.union1d(experiment.nodes, self._interpolation.indices)
        sites = experiment.sites[self._nodes]
        length = 0.3 * float(np.linalg.norm(np.ptp(sites, axis=0))) or 1.0
        self.sites, lower = landmarks(sites, matern52, length, size)
        self.points = experiment.prior.mesh.points[self._nodes[KDTree(sites).query(self.sites)[1]]]
        self._weights = np.empty((len(sites), len(self.sites)))
        for part in chunks(len(sites), 8192):
            self._weights[part] = cho_solve((lower, True), matern52(cdist(self.sites, sites[part]) / length)).T

    def through(self, matrix: Sparse, name: str) -> Array:
        """How rows of the operator read one component, such as `ux`, at the landmarks."""
        return matrix[:, self._dofs.index(self._nodes, name)] @ self._weights

    def at(self, rows: Array) -> Array:
        """The same for a scalar process at the middle of some channels."""
        return self._interpolation[rows][:, self._nodes] @ self._weights


class _Columns(NamedTuple):
    """The parts of a design."""

    mean: Array
    modes: Array
    frame: Array
    errors: Array
    process: list[Array]  # by axis
    mismatch: list[Array]  # by component


class _Projection(NamedTuple):
    """One group's part of the readings with one set of channels present."""

    view: Array  # from the group's reduced channels to those that these readings see
    data: Array  # √weight · mean, then the scatter
    leftover: Leftover


@dataclass(frozen=True, eq=False)
class _ReducedGroup:
    quantity: str
    columns: _Columns
    projections: dict[int, _Projection]  # by the number of the repeats, where any of its channels is present


class _Design:
    """X for one group, in units of each channel's noise."""

    def __init__(self, experiment: Experiment, basis: _Basis, noise: Array, group: Group, mismatch: bool) -> None:
        self._experiment, self._basis, self._noise, self._group = experiment, basis, noise, group
        dofs, joint = experiment.prior.dofs, experiment.joint
        axes = np.unique(dofs.axis_of(experiment.process_matrix[experiment.rows[group.rows]].indices))
        self._names = [dofs.names[axis] for axis in axes] if experiment.has_process else []
        self._directions = group.directions if mismatch else group.directions[:, :0]
        processes = len(self._names) + self._directions.shape[1]
        known = [1, joint.declared, len(experiment.frame_scales), joint.size - joint.declared]
        self._widths = known + [len(basis.sites)] * processes

    def reduce(self, repeats: list[Repeats]) -> _ReducedGroup:
        """Each set of present channels has its own R. All are expressed in one orthonormal basis of their span."""
        rows, width = self._group.rows, sum(self._widths)
        triangles = {number: self._triangle(each) for number, each in enumerate(repeats) if each.present[rows].any()}
        core, inverse = self._core(np.vstack([each[:width, :width] for each in triangles.values()]))
        projections = {}
        for number, triangle in triangles.items():
            left, sizes, right = np.linalg.svd(triangle[:width, :width] @ inverse, full_matrices=False)
            if len(repeats) == 1:
                left, view = left @ right, np.eye(len(core))
            else:
                left, view = left[:, sizes > 1e-6], (sizes[:, None] * right)[sizes > 1e-6]
            data = left.T @ triangle[:width, width:]
            squares = np.sum(triangle[width:, width:] ** 2) + np.sum((triangle[:width, width:] - left @ data) ** 2)
            unseen = repeats[number].readings * (repeats[number].present[rows].sum() - len(view))
            projections[number] = _Projection(view, data, Leftover(unseen, squares))
        return _ReducedGroup(self._group.quantity, self._split(core), projections)

    def _rows(self, rows: Array) -> Array:
        experiment = self._experiment
        expected, declared = experiment.at_channels(experiment.rows[rows]), experiment.joint.declared
        frame = experiment.frame_of(experiment.rows[rows])
        parts = [expected.mean[:, None], expected.factor[:declared].T, frame, expected.factor[declared:].T]
        parts += [self._basis.through(experiment.matrix[rows], name) for name in self._names]
        if self._directions.shape[1]:
            scalar = self._basis.at(rows)
            parts += [scalar * weights[:, None] for weights in self._directions[rows - self._group.rows.start].T]
        return np.hstack(parts)

    def _triangle(self, repeats: Repeats) -> Array:
        """R of [X | y], a slab of rows at a time."""
        span = self._group.rows
        rows, before = span.start + np.flatnonzero(repeats.present[span]), int(repeats.present[: span.start].sum())
        data = np.column_stack([np.sqrt(repeats.weight) * repeats.mean, repeats.scatter])[before : before + len(rows)]
        size = sum(self._widths) + data.shape[1]
        triangle = np.zeros((size, size), order="F")
        for part in chunks(len(rows), 4096):
            slab = np.hstack([self._rows(rows[part]), data[part]]) / self._noise[rows[part], None]
            triangle = lapack.dtpqrt(0, min(size, 64), triangle, slab, overwrite_a=1)[0]
        return triangle

    def _core(self, stacked: Array) -> tuple[Array, Array]:
        """The design in an orthonormal basis of its span, and a right inverse of that."""
        parts = np.split(stacked, np.cumsum(self._widths)[:-1], axis=1)
        scale = np.repeat([float(np.linalg.norm(part)) or 1.0 for part in parts], self._widths)
        _, sizes, right = np.linalg.svd(stacked / scale, full_matrices=False)
        keep = sizes > 1e-8 * sizes[0]
        return sizes[keep, None] * right[keep] * scale, (right[keep] / scale).T / sizes[keep]

    def _split(self, core: Array) -> _Columns:
        mean, modes, frame, errors, *processes = np.split(core, np.cumsum(self._widths)[:-1], axis=1)
        seen, blind = dict(zip(self._names, processes, strict=False)), np.zeros((len(core), len(self._basis.sites)))
        process = [seen.get(name, blind) for name in self._experiment.prior.dofs.names]
        return _Columns(mean, modes, frame, errors, process, processes[len(self._names) :])


def _pattern(groups: list[_ReducedGroup], repeats: list[Repeats], number: int, points: Array) -> Pattern:
    edges = np.cumsum([0, *(len(group.columns.mean) for group in groups)])
    blocks, views, parts, start = [], [], [], 0
    for group, first, stop in zip(groups, edges, edges[1:], strict=False):
        if number in group.projections:
            view, data, _ = group.projections[number]
            mismatch = Process(points, [view @ each for each in group.columns.mismatch])
            blocks.append(ChannelBlock(slice(start, start + len(view)), group.quantity, np.ones(len(view)), mismatch))
            views.append(np.pad(view, ((0, 0), (first, edges[-1] - stop))))
            parts.append(data)
            start += len(view)
    own, data = repeats[number], np.vstack(parts)
    view = np.arange(start) if len(repeats) == 1 else np.vstack(views)
    return Pattern(view, blocks, own.readings, own.weight, data[:, 0] / np.sqrt(own.weight or 1), data[:, 1:])
