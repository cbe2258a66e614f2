"""Algebra on 3 × 3 tensors, each a tuple of nine entries by rows.

An entry is anything with arithmetic: a float, an array, or the lanes of a compiled kernel.
"""

from typing import Any, TypeAlias

Scalar: TypeAlias = Any
Tensor: TypeAlias = tuple[Any, ...]


def add(a: Tensor, b: Tensor) -> Tensor:
    return (
        a[0] + b[0], a[1] + b[1], a[2] + b[2],
        a[3] + b[3], a[4] + b[4], a[5] + b[5],
        a[6] + b[6], a[7] + b[7], a[8] + b[8],
    )  # fmt: skip


def scale(a: Tensor, s: Scalar) -> Tensor:
    return (a[0] * s, a[1] * s, a[2] * s, a[3] * s, a[4] * s, a[5] * s, a[6] * s, a[7] * s, a[8] * s)


def shift(a: Tensor, s: Scalar) -> Tensor:
    """a + s I"""
    return (a[0] + s, a[1], a[2], a[3], a[4] + s, a[5], a[6], a[7], a[8] + s)


def transpose(a: Tensor) -> Tensor:
    return (a[0], a[3], a[6], a[1], a[4], a[7], a[2], a[5], a[8])


def symmetric(a: Tensor) -> Tensor:
    return scale(add(a, transpose(a)), 0.5)


def trace(a: Tensor) -> Scalar:
    return a[0] + a[4] + a[8]


def deviator(a: Tensor) -> Tensor:
    return shift(a, trace(a) / -3.0)


def row_times(x: Scalar, y: Scalar, z: Scalar, b: Tensor) -> Tensor:
    return (x * b[0] + y * b[3] + z * b[6], x * b[1] + y * b[4] + z * b[7], x * b[2] + y * b[5] + z * b[8])


def dot(a: Tensor, b: Tensor) -> Tensor:
    return row_times(a[0], a[1], a[2], b) + row_times(a[3], a[4], a[5], b) + row_times(a[6], a[7], a[8], b)


def cofactor(a: Tensor) -> Tensor:
    """det(a) a⁻ᵀ"""
    return (
        a[4] * a[8] - a[5] * a[7], a[5] * a[6] - a[3] * a[8], a[3] * a[7] - a[4] * a[6],
        a[2] * a[7] - a[1] * a[8], a[0] * a[8] - a[2] * a[6], a[1] * a[6] - a[0] * a[7],
        a[1] * a[5] - a[2] * a[4], a[2] * a[3] - a[0] * a[5], a[0] * a[4] - a[1] * a[3],
    )  # fmt: skip


def volume_change(h: Tensor) -> Scalar:
    """det(I + h) − 1, without the cancellation that would cost a small strain its digits."""
    c = cofactor(h)
    return trace(h) + trace(c) + h[0] * c[0] + h[1] * c[1] + h[2] * c[2]


def green_strain(h: Tensor) -> Tensor:
    """(FᵀF − I) / 2 for F = I + h, likewise."""
    return add(symmetric(h), scale(dot(transpose(h), h), 0.5))
