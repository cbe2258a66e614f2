"""Solve linear equations between degrees of freedom for one of them each."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse

_PREFERRED = 0.1  # a row's own pivot is taken if it has this share of the largest term
_CANCELLED = 1e-9

Terms = dict[int, float]


class Elimination(NamedTuple):
    """With v the values of the held places, and then the right-hand sides: u[pivots] = of_state · u + of_values · v.
    A row that the others imply leaves `implied` · v = 0."""

    pivots: Array
    of_state: Sparse
    of_values: Sparse
    implied_rows: Array
    implied: Sparse


def eliminate(matrix: Sparse, preferred: Array, held: Array, sizes: Array) -> Elimination:
    """Gaussian elimination, row by row. `sizes` (dof,) makes translations and rotations comparable as pivots."""
    size, count = matrix.shape[1], matrix.shape[0]
    number = np.arange(size)
    number[held] = size + np.arange(len(held))
    columns, entries, scale = number[matrix.indices].tolist(), matrix.data.tolist(), sizes.tolist()
    solved, implied = dict[int, Terms](), dict[int, Terms]()

    def substituted(terms: Terms) -> Terms:
        result: Terms = defaultdict(float)
        for column, weight in terms.items():
            for other, factor in solved.get(column, {column: 1.0}).items():
                result[other] += weight * factor
        return result

    def settle(pivots: list[int]) -> None:
        """Rid their terms of later pivots, the deepest first."""
        while pivots:
            waiting = [each for each in solved[pivots[-1]] if each in solved]
            if unsettled := [each for each in waiting if not solved.keys().isdisjoint(solved[each])]:
                pivots += unsettled
            elif waiting:
                solved[pivots[-1]] = substituted(solved[pivots[-1]])
            else:
                pivots.pop()

    for row, (start, stop) in enumerate(zip(matrix.indptr[:-1], matrix.indptr[1:], strict=True)):
        given = dict(zip(columns[start:stop], entries[start:stop], strict=True)) | {size + len(held) + row: -1.0}
        settle([each for each in given if each in solved])
        terms = substituted(given)
        least = _CANCELLED * np.max(np.abs(matrix.data[start:stop]) * sizes[matrix.indices[start:stop]], initial=0)
        unknown = {column: abs(weight) * scale[column] for column, weight in terms.items() if column < size}
        terms = {column: weight for column, weight in terms.items() if unknown.get(column, np.inf) > 1e-4 * least}
        if (largest := max(unknown.values(), default=0)) <= least:
            implied[row] = {column: weight for column, weight in terms.items() if column >= size}
            continue
        pivot = int(preferred[row])
        if unknown.get(pivot, 0) < _PREFERRED * largest:
            pivot = max(unknown, key=unknown.__getitem__)
        divisor = -terms.pop(pivot)
        solved[pivot] = {column: weight / divisor for column, weight in terms.items()}
    settle(list(solved))
    width = size + len(held) + count
    pivots, rest = _matrix(solved, width), _matrix(implied, width)
    return Elimination(
        np.array(list(solved), dtype=int),
        pivots[:, :size],
        pivots[:, size:],
        np.array(list(implied), dtype=int),
        rest[:, size:],
    )


def _matrix(rows: dict[int, Terms], width: int) -> Sparse:
    columns = np.array([column for terms in rows.values() for column in terms], dtype=int)
    weights = np.array([weight for terms in rows.values() for weight in terms.values()], dtype=float)
    return sparse.csr_array((weights, columns, np.cumsum([0, *map(len, rows.values())])), (len(rows), width))
