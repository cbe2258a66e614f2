"""Inverses of the tangent: a sparse factorisation, or algebraic multigrid where that would be too large."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import qdldl
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.fields.dofs import rigid_motions
from statfem.mechanics.compiled.vector_kernels import add_product, gauss_seidel, substitute
from statfem.mechanics.solve.sizes import prefers_multigrid
from statfem.mechanics.structure import Structure

_MOST_STEPS = 2000  # of conjugate gradients


@dataclass(frozen=True, eq=False)
class Inverse:
    """T (Tᵀ K T)⁻¹ for a tangent K. Right-hand sides are zero at the dependent degrees of freedom."""

    tangent: Sparse  # as assembled, without supports
    diagonal: Array  # with members, the norms of the columns instead
    solve: Callable[[Array], Array]  # accurate enough for a Newton step; one vector
    precondition: Callable[[Array], Array]  # cheap; one vector or lanes of them
    is_definite: Callable[[], bool]  # whether the tangent is positive definite


class LinearSolver:
    """Inverts tangents of one pattern. The ordering and symbolic factorisation are computed once."""

    def __init__(self, structure: Structure, multigrid: bool | None = None, many: bool = False) -> None:
        """`many` says that there will be hundreds of right-hand sides."""
        self._mesh, self._constraints = structure.mesh, structure.constraints
        self._dofs, self._free = structure.dofs, structure.constraints.independent
        suits = structure.suits_multigrid and prefers_multigrid(self._mesh.dimension, self._dofs.size, many)
        self._multigrid = suits if multigrid is None else multigrid
        self._factorisation: qdldl.Solver | None = None
        self._upper: Sparse = None
        self._source = np.arange(0)

    def invert(self, tangent: Sparse) -> Inverse:
        if not np.isfinite(tangent.data).all():
            raise SolveError("the tangent is not finite")
        inverse = self._cycle(tangent) if self._multigrid else self._factorise(tangent)
        if self._mesh.has_members:  # rounding a translation leaves moments, which can far exceed its own force
            inverse = replace(inverse, diagonal=np.where(self._free, _column_norms(self._constrained(tangent)), 0))
        if not self._constraints.relations:
            return inverse

        def related(solve: Callable[[Array], Array]) -> Callable[[Array], Array]:
            return lambda b: self._constraints.impose(solve(b), 0.0)

        return replace(inverse, solve=related(inverse.solve), precondition=related(inverse.precondition))

    def _is_in_blocks(self, tangent: Sparse) -> bool:
        return tangent.format == "bsr" and not self._constraints.relations

    def _constrained(self, tangent: Sparse) -> Sparse:
        """Tᵀ K T, with a diagonal of like size at the dependent degrees of freedom."""
        transformation, diagonal = self._constraints.transformation, np.abs(tangent.diagonal())
        filling = np.where(self._free, 0, np.where(diagonal > 0, diagonal, diagonal.mean()))
        return transformation.T.tocsr() @ tangent.tocsr() @ transformation + sparse.diags_array(filling)

    def _factorise(self, tangent: Sparse) -> Inverse:
        if self._is_in_blocks(tangent):
            if self._upper is None:
                self._index(tangent)
            # The last two entries of the source are the 0 and 1 that stand in supported rows and columns.
            self._upper.data[:] = np.concatenate([tangent.data.ravel(), [0.0, 1.0]])[self._source]
        else:  # whose pattern depends on what cancels
            self._upper, self._factorisation = sparse.csc_matrix(sparse.triu(self._constrained(tangent))), None
        try:
            if self._factorisation is None:
                self._factorisation = qdldl.Solver(self._upper, upper=True)
            else:
                self._factorisation.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            raise SolveError("the tangent is singular") from None
        lower, pivots, order = self._factorisation.factors()
        rows = _rows(lower)  # the columns of L are the rows of Lᵀ

        def solve(b: Array) -> Array:
            x = np.empty(b.shape)
            substitute(*rows, pivots, order, b, np.empty(b.shape), x)
            return x

        diagonal = np.where(self._free, self._upper.diagonal(), 0)
        return Inverse(tangent, diagonal, solve, solve, lambda: bool((pivots > 0).all()))

    def _index(self, tangent: Sparse) -> None:
        size = tangent.data.size
        places = np.arange(1, size + 1).reshape(tangent.data.shape)
        upper = sparse.triu(sparse.bsr_array((places, tangent.indices, tangent.indptr)), format="csc")
        upper.sort_indices()
        rows, columns = upper.indices, np.repeat(np.arange(upper.shape[1]), np.diff(upper.indptr))
        self._source = np.where(
            self._free[rows] & self._free[columns], upper.data - 1, np.where(rows == columns, size + 1, size)
        )
        self._upper = sparse.csc_matrix((np.ones(len(rows)), rows, upper.indptr), shape=upper.shape)

    def _cycle(self, tangent: Sparse) -> Inverse:
        import pyamg  # slow to import, and only large meshes need it
        from scipy.sparse.linalg import LinearOperator, cg

        mesh, free, dofs = self._mesh, self._free, self._dofs
        if self._is_in_blocks(tangent):
            by_row, axes = free.reshape(-1, mesh.dimension), np.arange(mesh.dimension)
            rows = np.repeat(np.arange(len(by_row)), np.diff(tangent.indptr))
            data = np.where(by_row[rows][:, :, None] & by_row[tangent.indices][:, None, :], tangent.data, 0)
            data[np.flatnonzero(rows == tangent.indices)[:, None], axes, axes] = tangent.diagonal().reshape(
                by_row.shape
            )
            matrix = sparse.bsr_array((data, tangent.indices, tangent.indptr))
        else:
            blocks = self._constrained(tangent).tobsr((mesh.dimension,) * 2)
            matrix = sparse.bsr_array((blocks.data, blocks.indices.astype(np.int32), blocks.indptr.astype(np.int32)))
        diagonal, positions = matrix.diagonal(), dofs.positions(mesh)
        modes = dofs.state_of(rigid_motions(positions, positions.mean(axis=0)))
        modes[mesh.dimension :] /= mesh.diameter
        hierarchy = pyamg.smoothed_aggregation_solver(
            matrix,
            B=np.ascontiguousarray(np.where(free, modes, 0).T),
            # The default damping estimates an eigenvalue from a random vector, which no seed controls.
            smooth=("jacobi", {"weighting": "local", "omega": 1.8}),
            improve_candidates=None,
            max_coarse=150,
        )
        cycle = _VCycle(hierarchy.levels)

        def precondition(b: Array) -> Array:
            x = cycle.apply(b)
            x[~free] = 0
            return x

        def solve(b: Array) -> Array:
            operator = LinearOperator(matrix.shape, precondition, dtype=float)
            return cg(matrix, b, rtol=1e-4, maxiter=_MOST_STEPS, M=operator)[0]

        is_definite = partial(_is_definite, matrix, precondition, free)
        return Inverse(tangent, np.where(free, diagonal, 0), solve, precondition, is_definite)


def _column_norms(matrix: Sparse) -> Array:
    return np.sqrt(np.ravel(matrix.power(2).sum(axis=0)))


def _is_definite(matrix: Sparse, precondition: Callable[[Array], Array], free: Array) -> bool:
    """Conjugate gradients cannot solve for a random right-hand side without meeting every direction of negative
    curvature. The V-cycle is definite if the matrix is, so the same holds for it."""
    residual = np.where(free, np.random.default_rng(0).standard_normal(len(free)), 0)
    direction = precondition(residual)
    first = product = residual @ direction
    for _ in range(_MOST_STEPS):
        image = matrix @ direction
        if not (product > 0 and (curvature := direction @ image) > 0):
            return False
        residual = residual - product / curvature * image
        preconditioned = precondition(residual)
        earlier, product = product, residual @ preconditioned
        if abs(product) < 1e-16 * first:
            break
        direction = preconditioned + product / earlier * direction
    return True


class _VCycle:
    """A symmetric V-cycle on pyamg's hierarchy. Unlike pyamg's own, it takes lanes of right-hand sides."""

    def __init__(self, levels: list) -> None:
        self._levels = []
        for level in levels[:-1]:
            diagonal = level.A.diagonal()
            inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal != 0)
            self._levels.append((inverse, *(_rows(matrix.tocsr()) for matrix in (level.A, level.R, level.P))))
        self._coarsest = np.linalg.pinv(levels[-1].A.toarray(), hermitian=True, rcond=1e-13)

    def apply(self, b: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._coarsest @ b
        inverse_diagonal, matrix, restriction, prolongation = self._levels[depth]
        x, defect, coarse = np.zeros(b.shape), b.copy(), np.zeros((len(restriction[0]) - 1, *b.shape[1:]))
        gauss_seidel(*matrix, inverse_diagonal, b, x, True)
        add_product(*matrix, -1.0, x, defect)
        add_product(*restriction, 1.0, defect, coarse)
        add_product(*prolongation, 1.0, self.apply(coarse, depth + 1), x)
        gauss_seidel(*matrix, inverse_diagonal, b, x, False)
        return x


def _rows(matrix: Sparse) -> tuple[Array, Array, Array]:
    # Unsigned indices spare the kernels a test for negative ones.
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data
