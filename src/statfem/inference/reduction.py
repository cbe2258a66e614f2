"""An observation of many channels, reduced to about as many as there are unknowns that they see.

δ and d are interpolated from a few landmark nodes, with weights that do not depend on the hyperparameters. Then
every signal lies in one fixed subspace of the channels. Projecting the readings onto it loses nothing: the rest
is noise alone, and enters by its sum of squares. The interpolation is the only approximation.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from statfem.arrays import Array, Sparse, chunks
from statfem.errors import InputError
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.inference.observation import Block, Observation, Pattern, Setting, rotate
from statfem.inference.process import Process

DEFAULT_BASIS = 400
MOST_EXACT_CHANNELS = 1000
_MOST_EXACT_NODES = 5000
_LIMIT_OF_EXACT = 12_000


def basis_size(setting: Setting) -> int:
    """The number of landmarks to use, or 0 for the exact computation."""
    channels, size = len(setting.rows), setting.method.basis
    must_be_exact = bool(setting.method.nugget or setting.readings.zero_count)
    if size is None:
        large = channels > MOST_EXACT_CHANNELS or (
            setting.has_discrepancy and len(setting.loadings()[0]) > _MOST_EXACT_NODES
        )
        size = DEFAULT_BASIS if large and not must_be_exact else 0
    if size and must_be_exact:
        raise InputError("A `nugget` or a logger's `zero` needs the exact computation. Remove `basis`.")
    if not size and channels > _LIMIT_OF_EXACT:
        raise InputError(
            f"The exact computation takes at most {_LIMIT_OF_EXACT:,} channels, not {channels:,}. Remove `basis: 0`, "
            "`nugget` and `zero`, or set `use.count`."
        )
    return size


class Basis:
    """The weights (node, landmark) that interpolate a process at the nodes that some channels touch."""

    def __init__(self, setting: Setting, size: int) -> None:
        self._dimension = setting.prior.mesh.dimension
        self._interpolation = setting.readings.operator.interpolation[setting.rows]
        self._nodes = np.union1d(setting.matrix.indices // self._dimension, self._interpolation.indices)
        sites = setting.sites[self._nodes]
        length = 0.3 * float(np.linalg.norm(np.ptp(sites, axis=0))) or 1.0
        self.sites, lower = landmarks(sites, matern52, length, size)
        self.points = setting.prior.mesh.points[self._nodes[KDTree(sites).query(self.sites)[1]]]
        self._weights = np.empty((len(sites), len(self.sites)))
        for part in chunks(len(sites), 8192):
            self._weights[part] = cho_solve((lower, True), matern52(cdist(self.sites, sites[part]) / length)).T

    def through(self, matrix: Sparse, axis: int) -> Array:
        """How rows of the operator read one component at the landmarks."""
        return matrix[:, self._nodes * self._dimension + axis] @ self._weights

    def at(self, rows: Array) -> Array:
        """The same for a scalar process at the middle of some channels."""
        return self._interpolation[rows][:, self._nodes] @ self._weights


@dataclass(frozen=True, eq=False)
class _Columns:
    """The design of one block, in units of each channel's noise: mean, modes, frame, δ by component, d by component."""

    setting: Setting
    basis: Basis
    fixed: list[Array]
    first: int
    axes: list[int]
    directions: Array

    @property
    def widths(self) -> list[int]:
        return [each.shape[1] for each in self.fixed] + [len(self.basis.sites)] * (
            len(self.axes) + self.directions.shape[1]
        )

    def of(self, rows: Array) -> Array:
        parts = [each[rows] for each in self.fixed] + [
            self.basis.through(self.setting.matrix[rows], axis) for axis in self.axes
        ]
        if self.directions.shape[1]:
            scalar = self.basis.at(rows)
            parts += [scalar * weights[:, None] for weights in self.directions[rows - self.first].T]
        return np.hstack(parts) / self.setting.noise[rows, None]

    def triangle(self, rows: Array, data: Array) -> Array:
        """R of the QR factorisation of the design with the data beside it, a slab of rows at a time."""
        size = sum(self.widths) + data.shape[1]
        triangle = np.zeros((size, size), order="F")
        for part in chunks(len(rows), 4096):
            slab = np.hstack([self.of(rows[part]), data[part] / self.setting.noise[rows[part], None]])
            triangle = lapack.dtpqrt(0, min(size, 64), triangle, slab, overwrite_a=1)[0]
        return triangle


def observe_reduced(setting: Setting, size: int, has_mismatch: bool) -> Observation:
    basis, dimension = Basis(setting, size), setting.prior.mesh.dimension
    mean, modes = setting.prior_at_channels()
    fixed = [mean[:, None], modes, setting.frame_of(setting.rows)]
    groups = list(setting.patterns())
    leftover: dict[str, Array] = defaultdict(lambda: np.zeros(2))
    cores: list[list[Array]] = []  # by block: mean, modes, frame, and δ for each axis
    seen: list[list[tuple[int, str, Array, Array, list[Array]]]] = [[] for _ in groups]
    log_jacobian = 0.0
    for number, (quantity, rows, directions) in enumerate(setting.blocks()):
        axes = np.unique(setting.matrix[rows].indices % dimension).tolist() if setting.has_discrepancy else []
        columns = _Columns(setting, basis, fixed, rows.start, axes, directions[:, : directions.shape[1] * has_mismatch])
        width, cuts = sum(columns.widths), np.cumsum(columns.widths)[:-1]
        triangles = {}
        for index, (mask, count, weight, center, scatter) in enumerate(groups):
            present, start = rows.start + np.flatnonzero(mask[rows]), int(mask[: rows.start].sum())
            if len(present):
                data = np.column_stack([np.sqrt(weight) * center, scatter])[start : start + len(present)]
                triangles[index] = columns.triangle(present, data)
                leftover[quantity] += [count * len(present), np.sum(triangles[index][width:, width:] ** 2)]
                log_jacobian -= count * np.log(setting.noise[present]).sum()

        core, inverse = _core(np.vstack([each[:width, :width] for each in triangles.values()]), columns.widths)
        parts = np.split(core, cuts, axis=1)
        by_axis = dict(zip(axes, parts[3:], strict=False))
        cores.append(
            parts[:3] + [by_axis.get(axis, np.zeros((len(core), len(basis.sites)))) for axis in range(dimension)]
        )
        for index, triangle in triangles.items():
            left, sizes, right = np.linalg.svd(triangle[:width, :width] @ inverse, full_matrices=False)
            left, view = (
                (left @ right, np.eye(len(core)))
                if len(groups) == 1
                else (left[:, sizes > 1e-6], (sizes[:, None] * right)[sizes > 1e-6])
            )
            data = left.T @ triangle[:width, width:]
            leftover[quantity] += [-groups[index][1] * len(view), np.sum((triangle[:width, width:] - left @ data) ** 2)]
            seen[index].append((number, quantity, view, data, [view @ each for each in parts[3 + len(axes) :]]))

    starts = np.cumsum([0, *(len(core[0]) for core in cores)])
    patterns = [
        _pattern(each, group[1], group[2], starts, basis.points, len(groups) == 1)
        for each, group in zip(seen, groups, strict=True)
    ]
    mean, modes, frame, *loadings = (np.vstack(parts) for parts in zip(*cores, strict=True))
    return Observation(
        mean[:, 0],
        *rotate(modes, np.ones(len(modes))),
        frame,
        Process(basis.sites, loadings) if setting.has_discrepancy else None,
        setting.kernel,
        patterns,
        leftover={quantity: (count, squares) for quantity, (count, squares) in leftover.items()},
        log_jacobian=float(log_jacobian),
        basis=len(basis.sites),
    )


def _core(stacked: Array, widths: list[int]) -> tuple[Array, Array]:
    """The design in an orthonormal basis of its span, and a right inverse of that."""
    norms = [float(np.linalg.norm(part)) or 1.0 for part in np.split(stacked, np.cumsum(widths)[:-1], axis=1)]
    scale = np.repeat(norms, widths)
    _, sizes, right = np.linalg.svd(stacked / scale, full_matrices=False)
    keep = sizes > 1e-8 * sizes[0]
    return sizes[keep, None] * right[keep] * scale, (right[keep] / scale).T / sizes[keep]


def _pattern(
    parts: list[tuple[int, str, Array, Array, list[Array]]],
    count: int,
    weight: float,
    starts: Array,
    points: Array,
    whole: bool,
) -> Pattern:
    blocks, views, start = [], [], 0
    for number, quantity, view, _, loadings in parts:
        blocks.append(Block(slice(start, start + len(view)), quantity, np.ones(len(view)), Process(points, loadings)))
        views.append(np.pad(view, ((0, 0), (starts[number], starts[-1] - starts[number + 1]))))
        start += len(view)
    data = np.vstack([part[3] for part in parts])
    return Pattern(
        np.arange(start) if whole else np.vstack(views),
        blocks,
        count,
        weight,
        data[:, 0] / np.sqrt(weight or 1),
        data[:, 1:],
    )
