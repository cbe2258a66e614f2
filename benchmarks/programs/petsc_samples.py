"""Samples of a random field with PETSc: petsc_samples.py PROBLEM.npz ANSWER.npz

It runs in the peers' environment. GAMG is set up once, with the rigid motions, and frozen. Each sample starts from the
mean's solution. Its assembly is one product of the cells' moduli with their matrices, which are laid out beforehand.
"""

import sys
import time

import numpy as np
from petsc4py import PETSc
from scipy import sparse

# Each set-up is tried, and the fastest that solves all samples counts.
SET_UPS = (
    {},
    {"pc_gamg_aggressive_coarsening": 0, "pc_gamg_threshold": 0.01},
    {"mg_levels_ksp_type": "richardson", "mg_levels_pc_type": "sor", "mg_levels_ksp_max_it": 1},
    {"mg_levels_ksp_max_it": 1, "pc_gamg_aggressive_coarsening": 0},
)


def assembler(given):
    """The pattern, and the matrix from the cells' moduli to its values. Held rows and columns keep their diagonal."""
    dofs, free = (3 * given["nodes"][:, :, None] + np.arange(3)).reshape(len(given["nodes"]), -1), given["free"]
    rows, columns = (each.ravel() for each in np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :]))
    codes, entry = np.unique(rows * len(free) + columns, return_inverse=True)
    values = given["matrices"].ravel() * ((free[rows] & free[columns]) | (rows == columns))
    cell = np.repeat(np.arange(len(dofs)), dofs.shape[1] ** 2)
    starts = np.searchsorted(codes, np.arange(len(free) + 1) * len(free)).astype(PETSc.IntType)
    return starts, (codes % len(free)).astype(PETSc.IntType), sparse.csc_matrix((values, (entry, cell)))


def solve(given, pattern, options, moduli):
    starts, columns, scatter = pattern
    size, load = len(starts) - 1, PETSc.Vec().createWithArray(given["load"] * given["free"])
    values, mean = (scatter @ np.full(scatter.shape[1], float(given["mean"])) for _ in range(2))
    matrix, frozen = (
        PETSc.Mat().createAIJWithArrays(size, (starts, columns, each), bsize=3) for each in (values, mean)
    )
    frozen.setNearNullSpace(
        PETSc.NullSpace().createRigidBody(PETSc.Vec().createWithArray(given["points"].ravel(), bsize=3))
    )
    frozen.setOption(PETSc.Mat.Option.SPD, True)
    solver, database = PETSc.KSP().create(), PETSc.Options()
    for key, value in {"ksp_type": "cg", "pc_type": "gamg", "ksp_norm_type": "unpreconditioned", **options}.items():
        database[key] = value
    solver.setOperators(matrix, frozen)
    solver.setFromOptions()
    solver.setTolerances(rtol=1e-10, max_it=5000)
    nominal, solutions = load.duplicate(), []
    solver.solve(load, nominal)
    for key in options:
        del database[key]
    solver.getPC().setReusePreconditioner(True)
    solver.setInitialGuessNonzero(True)
    start = time.process_time()
    for modulus in moduli:
        values[:] = scatter @ modulus
        matrix.stateIncrease()
        solver.solve(load, solution := nominal.copy())
        solutions.append(solution.array.copy())
        if solver.getConvergedReason() <= 0:
            return np.inf, solutions
    return (time.process_time() - start) / len(moduli), solutions


if __name__ == "__main__":
    given = dict(np.load(sys.argv[1]))
    pattern = assembler(given)
    for options in sorted(SET_UPS, key=lambda options: solve(given, pattern, options, given["moduli"][:1])[0]):
        seconds, solutions = solve(given, pattern, options, given["moduli"])
        if np.isfinite(seconds):
            break
    np.savez(sys.argv[2], seconds=seconds, solutions=solutions, set_up=str(options))
