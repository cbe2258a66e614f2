"""The one computation behind every density and update: y = X z + w, with z standard normal and w ~ N(0, S)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from statfem.arrays import Array


class Whitener:
    """The lower Cholesky factor of a block-diagonal covariance S. A vector stands for a diagonal block."""

    def __init__(self, factors: Sequence[Array]) -> None:
        self.factors = factors
        self.log_determinant = 2 * sum(float(np.log(f if f.ndim == 1 else f.diagonal()).sum()) for f in factors)

    @staticmethod
    def of(blocks: Sequence[Array]) -> "Whitener":
        """Raises `LinAlgError` if a block is not positive definite. No jitter is ever added."""
        return Whitener([np.sqrt(block) if block.ndim == 1 else _cholesky(block) for block in blocks])

    def _parts(self) -> Iterator[tuple[slice, Array]]:
        start = 0
        for factor in self.factors:
            yield slice(start, start + len(factor)), factor
            start += len(factor)

    def solve(self, columns: Array, transposed: bool = False) -> Array:
        """L⁻¹ columns, or L⁻ᵀ columns."""
        result = np.empty(columns.shape)
        for rows, factor in self._parts():
            if factor.ndim == 1:
                result[rows] = columns[rows] / factor[:, None]
            else:
                result[rows] = blas.dtrsm(1.0, factor, columns[rows].T, side=1, lower=1, trans_a=not transposed).T
        return result

    def inverse_blocks(self) -> list[Array]:
        """The diagonal blocks of S⁻¹."""
        return [np.diag(factor**-2.0) if factor.ndim == 1 else _inverse(factor) for factor in self.factors]

    def inverse(self) -> Array:
        return block_diagonal(self.inverse_blocks())


@dataclass(frozen=True, eq=False)
class Regression:
    """The posterior of z for each column y of the data, in whitened form.

    Whitening comes first because S + X Xᵀ would lose a small S to round-off.
    """

    whitener: Whitener
    design: Array  # L⁻¹ X
    triangle: Array  # R, with Rᵀ R = I + Xᵀ S⁻¹ X
    latent: Array  # the posterior means of z
    residual: Array  # L⁻¹ (y − X z)

    @property
    def log_normaliser(self) -> float:
        """The log density of data that are zero."""
        determinant = self.whitener.log_determinant + 2 * np.log(np.abs(self.triangle.diagonal())).sum()
        return -0.5 * float(len(self.residual) * np.log(2 * np.pi) + determinant)

    @property
    def misfits(self) -> Array:
        """yᵀ (S + X Xᵀ)⁻¹ y of each column."""
        return np.sum(self.residual**2, axis=0) + np.sum(self.latent**2, axis=0)

    def log_density(self, draws: float) -> float:
        """Of that many independent draws whose outer products sum to that of the columns."""
        misfit = np.vdot(self.residual, self.residual) + np.vdot(self.latent, self.latent)
        return draws * self.log_normaliser - float(misfit) / 2

    def latent_factor(self) -> Array:
        """R⁻¹, whose product with its transpose is the posterior covariance of z."""
        return lapack.dtrtri(self.triangle)[0] if self.triangle.size else self.triangle

    def weights(self) -> Array:
        """(S + X Xᵀ)⁻¹ y"""
        return self.whitener.solve(self.residual, transposed=True)

    def correction(self) -> Array:
        """U, with (S + X Xᵀ)⁻¹ = S⁻¹ − U Uᵀ."""
        return self.whitener.solve(self.design @ self.latent_factor(), transposed=True)


def regress(whitener: Whitener, design: Array, columns: Array) -> Regression:
    size = design.shape[1]
    white = whitener.solve(np.hstack([design, columns]))
    design, columns = white[:, :size], white[:, size:]
    if not size:
        return Regression(whitener, design, np.zeros((0, 0)), columns[:0], columns)
    triangle = lapack.dtpqrt(0, min(size, 16), np.eye(size), design)[0]
    latent = lapack.dpotrs(triangle, design.T @ columns)[0] if columns.size else np.zeros((size, 0))
    return Regression(whitener, design, triangle, latent, columns - design @ latent)


def block_diagonal(blocks: Sequence[Array]) -> Array:
    size = sum(map(len, blocks))
    result, start = np.zeros((size, size)), 0
    for block in blocks:
        rows = np.arange(start, start + len(block))
        if block.ndim == 1:
            result[rows, rows] = block
        else:
            result[start : rows[-1] + 1, start : rows[-1] + 1] = block
        start += len(block)
    return result


def _cholesky(matrix: Array) -> Array:
    factor, info = lapack.dpotrf(matrix.T, lower=1)
    if info:
        raise np.linalg.LinAlgError("the covariance is not positive definite in double precision")
    return factor


def _inverse(factor: Array) -> Array:
    lower = lapack.dpotri(factor, lower=1)[0]
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
