"""The table of correlation kernels. Each maps r = distance / length to a correlation."""

from collections.abc import Callable

import numpy as np

from statfem.arrays import Array

Kernel = Callable[[Array], Array]


def _decay(exponent: Array) -> Array:
    # Correlations below 1e-100 are nothing, but products of them are denormal numbers, which are slow.
    return np.exp(np.maximum(exponent, -230.0))


def squared_exponential(r: Array) -> Array:
    """exp(−r² / 2)"""
    return _decay(-0.5 * r * r)


def matern12(r: Array) -> Array:
    """exp(−r)"""
    return _decay(-r)


def matern32(r: Array) -> Array:
    """(1 + s) exp(−s), with s = √3 r"""
    s = np.sqrt(3) * r
    return (1 + s) * _decay(-s)


def matern52(r: Array) -> Array:
    """(1 + s + s² / 3) exp(−s), with s = √5 r"""
    s = np.sqrt(5) * r
    return (1 + s + s * s / 3) * _decay(-s)


KERNELS: dict[str, Kernel] = {kernel.__name__: kernel for kernel in (squared_exponential, matern12, matern32, matern52)}
