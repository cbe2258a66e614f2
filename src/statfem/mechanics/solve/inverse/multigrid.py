"""Conjugate gradients with multigrid, where a factorisation would be too large or would not pay."""

from functools import partial

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs, rigid_motions
from statfem.mechanics.compiled.vector_kernels import add_multiple, add_product, gauss_seidel
from statfem.mechanics.solve.equilibrium import dot, norm
from statfem.mechanics.solve.inverse.direct import Simplicial
from statfem.mechanics.solve.inverse.inverse import Factors, Operator, by_rows
from statfem.mesh.mesh import Mesh

_MOST_STEPS = 2000
_TOLERANCE = 1e-6  # of the residual
_COARSEST = 3000  # unknowns. Coarser levels lose the bending of slender parts


class StallError(Exception):
    """The iteration has used up its patience."""


def multigrid(matrix: Sparse, free: Array, mesh: Mesh, dofs: Dofs, patience: int | None = None) -> Factors:
    """Of a matrix in blocks. Smoothed aggregation stalls on quadratic cells, so their first coarse level is that of
    their corners."""
    import pyamg  # slow to import, and only large meshes need it

    positions, levels, coarse = dofs.positions(mesh), [], matrix
    modes = dofs.state_of(rigid_motions(positions, positions.mean(axis=0)))
    modes[mesh.dimension :] /= mesh.diameter
    modes = np.where(free, modes, 0).T
    if any(block.cell.order == 2 for block in mesh.blocks):
        kept, prolongation = _from_corners(mesh, free)
        levels, modes = [(matrix, prolongation)], modes[kept]
        filling = sparse.diags_array(np.where(free, 0, matrix.diagonal())[kept])
        coarse = in_blocks(prolongation.T @ (matrix.tocsr() @ prolongation) + filling, mesh.dimension)
    hierarchy = pyamg.smoothed_aggregation_solver(
        coarse,
        B=np.ascontiguousarray(modes),
        # The default damping estimates an eigenvalue from a random vector, which no seed controls.
        smooth=("jacobi", {"weighting": "local", "omega": 1.8}),
        improve_candidates=None,
        max_coarse=_COARSEST // modes.shape[1],
    )
    cycle = _VCycle([*levels, *((each.A, each.P) for each in hierarchy.levels[:-1])], hierarchy.levels[-1].A)
    rows = cycle.finest or by_rows(matrix.tocsr())

    def precondition(b: Array) -> Array:
        x = cycle.apply(b)
        x[~free] = 0
        return x

    def multiply(x: Array) -> Array:
        add_product(*rows, 1.0, x, image := np.zeros(x.shape))
        return image

    return Factors(
        partial(_conjugate_gradients, multiply, precondition, patience),
        precondition,
        partial(_is_definite, multiply, precondition, free),
    )


def in_blocks(matrix: Sparse, size: int) -> Sparse:
    blocks = matrix.tobsr((size, size))
    return sparse.bsr_array((blocks.data, blocks.indices.astype(np.int32), blocks.indptr.astype(np.int32)))


def _from_corners(mesh: Mesh, free: Array) -> tuple[Array, Sparse]:
    """The unknowns that are not on a cell's side, and the linear interpolation from those to all free ones."""
    count, entries = len(free) // mesh.dimension, []
    taken = np.zeros(count, dtype=bool)
    for block in mesh.blocks:
        taken[block.nodes[:, : len(block.cell.linear.nodes)]] = True
    between = np.zeros(count, dtype=bool)
    for block in mesh.blocks:
        for column, weights in enumerate(block.cell.linear.values(block.cell.nodes)):
            nodes, cells = np.unique(block.nodes[:, column], return_index=True)
            new, corners = ~(taken | between)[nodes], np.flatnonzero(weights)
            between[nodes[new]] = True
            parents = block.nodes[cells[new]][:, corners]
            entries.append((np.tile(weights[corners], new.sum()), np.repeat(nodes[new], len(corners)), parents.ravel()))
    own = np.flatnonzero(~between)
    weights, rows, columns = map(np.concatenate, zip(*entries, (np.ones(len(own)), own, own), strict=True))
    whole = sparse.kron(sparse.csr_array((weights, (rows, columns)), (count, count)), sparse.eye_array(mesh.dimension))
    kept, mask = np.repeat(~between, mesh.dimension), sparse.diags_array(free.astype(float))
    return kept, sparse.csr_array((mask @ whole @ mask).tocsc()[:, kept])


@np.errstate(all="ignore")
def _conjugate_gradients(multiply: Operator, precondition: Operator, patience: int | None, b: Array) -> Array:
    """Each lane stops on its own. What is left after the most steps is for the caller's residual to show."""
    solution, residual, direction = np.zeros(b.shape), np.array(b, order="C"), np.zeros(b.shape)
    target, product = _TOLERANCE * norm(residual), np.ones((1, *b.shape[1:]))
    for step in range(_MOST_STEPS):
        if not (active := norm(residual) > target).any():
            break
        if step == patience:
            raise StallError
        preconditioned = precondition(residual)
        earlier, product = product, dot(residual, preconditioned)
        add_multiple(preconditioned, np.where(active, product / earlier, 0), direction)
        image = multiply(direction := preconditioned)
        length = np.where(active, product / dot(direction, image), 0)
        add_multiple(solution, length, direction)
        add_multiple(residual, -length, image)
    return solution


def _is_definite(multiply: Operator, precondition: Operator, free: Array) -> bool:
    """Conjugate gradients cannot solve for a random right-hand side without meeting every direction of negative
    curvature. The V-cycle is definite if the matrix is, so the same holds for it."""
    residual = np.where(free, np.random.default_rng(0).standard_normal(len(free)), 0)
    direction = precondition(residual)
    first = product = residual @ direction
    for _ in range(_MOST_STEPS):
        image = multiply(direction)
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
    """A symmetric V-cycle through levels of a matrix and its prolongation. Unlike pyamg's own, it takes lanes."""

    def __init__(self, levels: list[tuple[Sparse, Sparse]], coarsest: Sparse) -> None:
        self._levels = []
        for matrix, prolongation in levels:
            diagonal = matrix.diagonal()
            inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal != 0)
            self._levels.append((inverse, *(by_rows(each.tocsr()) for each in (matrix, prolongation.T, prolongation))))
        # An aggregate that is held, or that lies on a line, lacks some of its rigid motions.
        diagonal = coarsest.diagonal()
        lifted = coarsest + sparse.diags_array(np.where(diagonal == 0, 1, 1e-13 * diagonal))
        self._coarsest = Simplicial()(sparse.csc_matrix(sparse.triu(lifted))).solve
        self.finest = self._levels[0][1] if levels else None

    def apply(self, b: Array, depth: int = 0) -> Array:
        if depth == len(self._levels):
            return self._coarsest(b)
        inverse_diagonal, matrix, restriction, prolongation = self._levels[depth]
        x, defect, coarse = np.zeros(b.shape), b.copy(), np.zeros((len(restriction[0]) - 1, *b.shape[1:]))
        gauss_seidel(*matrix, inverse_diagonal, b, x, True)
        add_product(*matrix, -1.0, x, defect)
        add_product(*restriction, 1.0, defect, coarse)
        add_product(*prolongation, 1.0, self.apply(coarse, depth + 1), x)
        gauss_seidel(*matrix, inverse_diagonal, b, x, False)
        return x
