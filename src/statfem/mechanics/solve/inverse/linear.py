"""From a tangent to its inverse, by the method that suits the structure."""

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.mechanics.solve.inverse.direct import Simplicial, Supernodal
from statfem.mechanics.solve.inverse.inverse import Factors, Inverse
from statfem.mechanics.solve.inverse.multigrid import StallError, in_blocks, multigrid
from statfem.mechanics.solve.sizes import MANY, MULTIGRID, SUPERNODAL, Effort
from statfem.mechanics.structure import Structure

_PATIENCE = 120  # steps of multigrid


class LinearSolver:
    """Inverts tangents of one pattern. The ordering and symbolic factorisation are computed once."""

    def __init__(self, structure: Structure, method: str) -> None:
        """`method` is one of those in `sizes`."""
        self._mesh, self._constraints = structure.mesh, structure.constraints
        self._dofs, self._free = structure.dofs, structure.constraints.independent
        self._take(method)

    @staticmethod
    def of(structure: Structure, solves: int) -> "LinearSolver":
        """The fastest for about so many right-hand sides."""
        return LinearSolver(structure, Effort.of(structure.mesh, structure.suits_multigrid, solves).method)

    def invert(self, tangent: Sparse) -> Inverse:
        if not np.isfinite(tangent.data).all():
            raise SolveError("the tangent is not finite")
        if self.method == MULTIGRID:
            matrix = self._blocks(tangent)
            factors = self._iterated(matrix, tangent)
        else:
            matrix = self._triangle_of(tangent)
            factors = self._factorise(matrix)
        diagonal = matrix.diagonal()
        if self._mesh.has_members:  # rounding a translation leaves moments, which can far exceed its own force
            diagonal = np.sqrt(np.ravel(self._constrained(tangent).power(2).sum(axis=0)))
        return Inverse(tangent, np.where(self._free, diagonal, 0), factors, self._constraints)

    def _iterated(self, matrix: Sparse, tangent: Sparse) -> Factors:
        """Multigrid stalls on flat cells. A factorisation then takes over for good, if that is affordable."""
        direct = Effort.of(self._mesh, False, MANY)
        own = multigrid(matrix, self._free, self._mesh, self._dofs, _PATIENCE if direct.is_affordable else None)

        def solve(b: Array) -> Array:
            nonlocal own
            try:
                return own.solve(b)
            except StallError:
                self._take(direct.method)
                triangle = self._triangle_of(tangent)
                own = self._factorise(triangle)
                return own.solve(b)

        return Factors(solve, lambda b: own.precondition(b), lambda: own.is_definite())

    def _take(self, method: str) -> None:
        self.method, self._kind = method, Supernodal if method == SUPERNODAL else Simplicial
        self._factorise, self._source = self._kind(), np.arange(0)
        self._triangle: Sparse | None = None

    def _is_in_blocks(self, tangent: Sparse) -> bool:
        return tangent.format == "bsr" and not self._constraints.relations

    def _constrained(self, tangent: Sparse) -> Sparse:
        """Tᵀ K T, with a diagonal of like size at the dependent degrees of freedom."""
        transformation, diagonal = self._constraints.transformation, np.abs(tangent.diagonal())
        filling = np.where(self._free, 0, np.where(diagonal > 0, diagonal, diagonal.mean()))
        return transformation.T.tocsr() @ tangent.tocsr() @ transformation + sparse.diags_array(filling)

    def _blocks(self, tangent: Sparse) -> Sparse:
        size = self._mesh.dimension
        if not self._is_in_blocks(tangent):
            return in_blocks(self._constrained(tangent), size)
        by_row, axes, rows = self._free.reshape(-1, size), np.arange(size), _rows_of(tangent)
        data = np.where(by_row[rows][:, :, None] & by_row[tangent.indices][:, None, :], tangent.data, 0)
        data[np.flatnonzero(rows == tangent.indices)[:, None], axes, axes] = tangent.diagonal().reshape(by_row.shape)
        return sparse.bsr_array((data, tangent.indices, tangent.indptr))

    def _triangle_of(self, tangent: Sparse) -> Sparse:
        if not self._is_in_blocks(tangent):  # its pattern depends on what cancels
            self._factorise = self._kind()
            return sparse.csc_matrix(
                (sparse.triu if self._kind.takes_upper else sparse.tril)(self._constrained(tangent))
            )
        if self._triangle is None:
            self._index(tangent)
        assert self._triangle is not None
        np.take(tangent.data.ravel(), self._source, out=self._triangle.data)
        self._triangle.data[self._held] = self._held_values
        return self._triangle

    def _index(self, tangent: Sparse) -> None:
        """Where each entry of the triangle lies in the tangent's data. A symmetric matrix's rows are its columns."""
        places = np.arange(tangent.data.size, dtype=np.int32 if tangent.data.size < 2**31 else np.int64)
        whole = sparse.bsr_array((places.reshape(tangent.data.shape), tangent.indices, tangent.indptr)).tocsr()
        columns = _rows_of(whole)
        kept = whole.indices <= columns if self._kind.takes_upper else whole.indices >= columns
        rows, columns, self._source = whole.indices[kept], columns[kept], whole.data[kept]
        self._held = np.flatnonzero(~(self._free[rows] & self._free[columns]))
        self._held_values = rows[self._held] == columns[self._held]
        starts = np.searchsorted(columns, np.arange(whole.shape[0] + 1, dtype=columns.dtype))
        self._triangle = sparse.csc_matrix((np.ones(len(rows)), rows, starts), shape=whole.shape)


def _rows_of(matrix: Sparse) -> Array:
    """Of each entry, or of each block."""
    return np.repeat(np.arange(len(matrix.indptr) - 1, dtype=matrix.indices.dtype), np.diff(matrix.indptr))
