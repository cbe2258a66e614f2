"""LDLᵀ factorisations. Each takes one triangle by columns, and keeps its ordering for that pattern."""

import os
from typing import Any

import numpy as np
import qdldl

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.mechanics.compiled.vector_kernels import substitute
from statfem.mechanics.solve.inverse.inverse import Factors, by_rows

_WIDTH = 32  # right-hand sides, from which a supernodal solve gains little more


class Simplicial:
    """qdldl factorises, and our own kernel substitutes in lanes. That is the faster while the factor is sparse."""

    takes_upper = True

    def __init__(self) -> None:
        self._solver: qdldl.Solver | None = None

    def __call__(self, triangle: Sparse) -> Factors:
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(triangle, upper=True)
            else:
                self._solver.update(triangle, upper=True)
        except (RuntimeError, ValueError):
            raise SolveError("the tangent is singular") from None
        lower, pivots, order = self._solver.factors()
        rows = by_rows(lower)  # the columns of L are the rows of Lᵀ

        def solve(b: Array) -> Array:
            x = np.empty(b.shape)
            substitute(*rows, pivots, order, b, np.empty(b.shape), x)
            return x

        return Factors(solve, solve, lambda: bool((pivots > 0).all()))


class Supernodal:
    """rslab, after nested dissection. It works in dense blocks, on as many threads as BLAS may use."""

    takes_upper = False

    def __init__(self) -> None:
        self._analysis: Any = None

    def __call__(self, triangle: Sparse) -> Factors:
        import rslab  # only some platforms have it

        threads = os.environ.get("OMP_NUM_THREADS", "")
        rslab.set_threads(int(threads) if threads.isdecimal() else 0)
        try:
            if self._analysis is None:
                self._analysis = rslab.analyze(triangle, path="ldlt", ordering="metis")
            factor = self._analysis.factor(triangle.data)
        except (RuntimeError, ValueError):
            raise SolveError("the tangent is singular") from None

        def solve(b: Array) -> Array:
            return np.ascontiguousarray(factor.solve(b) if b.ndim == 1 else factor.solve_many(b))

        return Factors(solve, solve, lambda: factor.inertia[0] == factor.n, _WIDTH)
