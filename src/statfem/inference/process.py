"""Gaussian processes of unit variance, as a set of channels sees them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.gaussian.kernels import Kernel
from statfem.mesh.geometry import nodal_measures
from statfem.mesh.mesh import Mesh

_NEARLY_AFFINE = 0.02
_SHAPE_WEIGHT = 0.5


@dataclass(frozen=True, eq=False)
class Process:
    """Independent components with one kernel. The channels read Σ_c loadings[c] · (component c at `points`).

    Where each channel has a point of its own, `coupling` (channel, channel) stands in for the loadings.
    """

    points: Array
    loadings: list[Array | Sparse] = field(default_factory=list)
    coupling: Array | None = None

    @cached_property
    def distance(self) -> Array:
        return cdist(self.points, self.points)

    @cached_property
    def used_loadings(self) -> list[tuple[slice, Array | Sparse]]:
        """Each loading without its leading and trailing rows of zeros, which belong to other components."""
        rows = [np.flatnonzero(abs(loading).sum(axis=1)) for loading in self.loadings]
        spans = [slice(each[0], each[-1] + 1) if len(each) else slice(0, 0) for each in rows]
        return [(span, loading[span]) for span, loading in zip(spans, self.loadings, strict=True)]

    def equals(self, other: "Process") -> bool:
        """For processes with a `coupling`."""
        return np.array_equal(self.points, other.points) and np.array_equal(
            np.asarray(self.coupling), np.asarray(other.coupling)
        )

    def see(self, at_points: Array) -> Array:
        """The covariance of the channels, given that of one component at the points."""
        if self.coupling is not None:
            return at_points * self.coupling
        result = np.zeros((self.loadings[0].shape[0],) * 2)
        for rows, loading in self.used_loadings:
            result[rows, rows] += loading @ (loading @ at_points).T
        return result

    def correlation(self, kernel: Kernel, length: float) -> Array:
        return self.see(kernel(self.distance / length))


class ProcessRows:
    """Correlations of a process for rows that each read `weights` at `dofs`, both (row, entry). `sites` is where
    all nodes lie for its kernel."""

    def __init__(
        self,
        process: Process,
        kernel: Kernel,
        sites: Array,
        dofs: Array,
        weights: Array,
        pairs: tuple[Array | slice, ...],
    ) -> None:
        self._kernel, self._loadings = kernel, process.used_loadings
        numbering, (first, second) = Dofs.nodal(len(sites), len(process.loadings)), pairs
        node, component = numbering.node_of(dofs), numbering.axis_of(dofs)
        self._shape = (len(dofs), process.loadings[0].shape[0])
        nodes, column = np.unique(node, return_inverse=True)
        self._distance = cdist(process.points, sites[nodes])
        index = (np.repeat(np.arange(len(dofs)), dofs.shape[1]), column.ravel())
        self._readers = [
            sparse.csr_array((np.where(component == axis, weights, 0).ravel(), index), shape=(len(dofs), len(nodes)))
            for axis in range(numbering.dimension)
        ]
        for reader in self._readers:
            reader.eliminate_zeros()
        self._apart = np.linalg.norm(sites[node[first]][:, :, None] - sites[node[second]][:, None, :], axis=3)
        alike = component[first][:, :, None] == component[second][:, None, :]
        self._products = np.where(alike, weights[first][:, :, None] * weights[second][:, None, :], 0)

    def with_channels(self, length: float) -> Array:
        correlation = self._kernel(self._distance / length)
        result = np.zeros(self._shape)
        for reader, (rows, loading) in zip(self._readers, self._loadings, strict=True):
            if reader.nnz:
                result[:, rows] += reader @ (loading @ correlation).T
        return result

    def between_pairs(self, length: float) -> Array:
        return np.einsum("pij,pij->p", self._products, self._kernel(self._apart / length))


def padded(matrix: Sparse) -> tuple[Array, Array]:
    """The columns and values of each row of a sparse matrix, padded with zeros to one width."""
    counts = np.diff(matrix.indptr)
    filled = np.arange(max(counts.max(), 1)) < counts[:, None]
    columns, values = np.zeros(filled.shape, dtype=int), np.zeros(filled.shape)
    columns[filled], values[filled] = matrix.indices, matrix.data
    return columns, values


def white(r: Array) -> Array:
    """The kernel of the nugget."""
    return (r == 0).astype(float)


def discrepancy_sites(mesh: Mesh, displacement: Array) -> Array:
    """Where each node lies for the kernel of δ: its position, joined by the part of the model's displacement that
    no uniform strain and rotation explain.

    A model errs where its solution has structure. So δ may change quickly around a hole or a notch, even where no
    sensor shows that it does. That part gets half the spread of the positions, and less if it is slight.
    """
    weights = np.zeros(len(mesh.points))
    for block in mesh.blocks:
        weights += np.bincount(block.nodes.ravel(), np.abs(nodal_measures(mesh.points, block)).ravel(), len(weights))
    root = np.sqrt(weights / weights.sum())[:, None]
    points, moved = (each - np.sum(root**2 * each, axis=0) for each in (mesh.points, displacement))
    rest = moved - points @ np.linalg.lstsq(root * points, root * moved)[0]
    spread = np.hypot(np.linalg.norm(root * rest), _NEARLY_AFFINE * np.linalg.norm(root * displacement))
    return np.hstack([points, rest * (_SHAPE_WEIGHT * np.linalg.norm(root * points) / spread if spread else 0)])
