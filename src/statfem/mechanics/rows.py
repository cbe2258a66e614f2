"""Linear forms of the state, light enough for a case to have thousands."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.fields.dofs import Dofs

CANNOT_TURN = "Only beams, shells and points can turn. Join other nodes to a point by a coupling, and use that."


class Rows(NamedTuple):
    """Both are (row, term). A place of −1 stands for no term."""

    dofs: Array
    weights: Array

    @property
    def size(self) -> int:
        return len(self.dofs)

    def less(self, other: "Rows") -> "Rows":
        return Rows(np.hstack([self.dofs, other.dofs]), np.hstack([self.weights, -other.weights]))

    def only(self, chosen: Array) -> "Rows":
        return Rows(self.dofs[chosen], self.weights[chosen])

    @staticmethod
    def of(matrix: Sparse) -> "Rows":
        matrix = sparse.csr_array(matrix)
        filled = np.arange(max(np.diff(matrix.indptr).max(initial=0), 1)) < np.diff(matrix.indptr)[:, None]
        rows = Rows(np.full(filled.shape, -1), np.zeros(filled.shape))
        rows.dofs[filled], rows.weights[filled] = matrix.indices, matrix.data
        return rows


def along(dofs: Dofs, joints: Array, directions: Array) -> Rows:
    """The motion of each joint along its direction (joint, motion)."""
    rows = Rows(dofs.table[joints], np.broadcast_to(directions, (len(joints), len(dofs.motions))))
    if ((rows.dofs < 0) & (np.abs(rows.weights) > 1e-12)).any():
        raise InputError(CANNOT_TURN)
    return rows


def stacked(parts: Sequence[Rows], size: int) -> Sparse:
    """(row, dof)"""
    dofs = np.concatenate([np.arange(0), *(each.dofs.ravel() for each in parts)])
    weights = np.concatenate([np.zeros(0), *(each.weights.ravel() for each in parts)])
    widths = np.repeat([each.dofs.shape[1] for each in parts], [each.size for each in parts]).astype(int)
    row, kept = np.repeat(np.arange(len(widths)), widths), (dofs >= 0) & (weights != 0)
    return sparse.csr_array((weights[kept], (row[kept], dofs[kept])), (len(widths), size))
