"""A Gaussian field as a mean and a factor."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array

Z95 = 1.959963984540054  # a central 95% interval is the mean ± Z95 standard deviations


class Marginals(NamedTuple):
    """The mean and standard deviation of each entry of a field."""

    mean: Array
    std: Array


@dataclass(frozen=True, eq=False)
class Gaussian:
    """x = mean + Σₖ aₖ factor[k], with a standard normal. `factor` is (mode, *mean.shape).

    The covariance, factorᵀ factor, is large and usually singular. It is never formed.
    """

    mean: Array
    factor: Array

    @cached_property
    def std(self) -> Array:
        return np.sqrt(np.einsum("k...,k...->...", self.factor, self.factor))

    @property
    def rank(self) -> int:
        """The number of modes."""
        return len(self.factor)

    @property
    def chunk(self) -> int:
        """A number of places whose modes are cheap to hold."""
        return max(4_000_000 // max(self.rank * self.mean[:1].size, 1), 1)

    @property
    def varies(self) -> bool:
        return any(np.any(each) for each in (self.factor[:1] if self.factor.strides[0] == 0 else self.factor))

    @property
    def matrix(self) -> Array:
        """The factor as (mode, entry)."""
        return self.factor.reshape(self.rank, self.mean.size)

    def columns(self, entries: Array) -> Array:
        """Some of the `matrix`: (mode, *entries.shape)."""
        return self.matrix.take(entries, axis=1)

    def __getitem__(self, index: slice | Array) -> "Gaussian":
        """Some entries along the field's first axis."""
        return Gaussian(self.mean[index], self.factor[:, index])

    def at(self, modes: Array) -> Array:
        """The field for values of a: (..., mode) gives (..., *mean.shape)."""
        return self.mean + self.change(modes)

    def change(self, modes: Array) -> Array:
        """The same without the mean."""
        return np.tensordot(modes, self.factor, axes=1)

    def padded(self, count: int) -> "Gaussian":
        """With modes of zero, up to that many."""
        if count == self.rank:
            return self
        zeros = np.zeros((count - len(self.factor), *self.mean.shape), self.factor.dtype)
        return Gaussian(self.mean, np.concatenate([self.factor, zeros]))

    def given(self, modes: "Gaussian") -> "Gaussian":
        """The field when a follows `modes` rather than the standard normal."""
        return Gaussian(self.at(modes.mean), self.change(modes.factor))


def factor_of(covariance: Array) -> Array:
    """The symmetric root of a small matrix that is positive semi-definite up to round-off."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def leading_combinations(grams: list[Array], share: float) -> Array:
    """The fewest combinations (mode, kept) that hold this share of the variance of each field, given the Gram
    matrices of their modes. None may be zero."""
    scaled = [gram / np.trace(gram) for gram in grams]
    vectors = with_settled_signs(np.linalg.eigh(sum(scaled))[1][:, ::-1])
    held = np.min([np.cumsum(np.sum(vectors * (gram @ vectors), axis=0)) for gram in scaled], axis=0)
    return vectors[:, : np.searchsorted(held, share) + 1]


def with_settled_signs(vectors: Array) -> Array:
    """Columns, such as eigenvectors, with signs that round-off does not decide."""
    return vectors * np.sign(np.random.default_rng(0).standard_normal(len(vectors)) @ vectors)
