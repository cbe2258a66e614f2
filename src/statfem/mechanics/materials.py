"""The tables of materials and analyses.

A material is two functions of the displacement gradient h and Lamé's constants: the first Piola-Kirchhoff
stress P, and its derivative in the direction dh. Both are three-dimensional and know no mesh. The kernels
compile them, and derive plane stress and the bar from them.
"""

from collections.abc import Callable
from dataclasses import dataclass

from statfem.mechanics.tensors import (
    Scalar,
    Tensor,
    add,
    cofactor,
    deviator,
    dot,
    green_strain,
    scale,
    shift,
    symmetric,
    trace,
    transpose,
    volume_change,
)


@dataclass(frozen=True)
class Material:
    stress: Callable[[Tensor, Scalar, Scalar], Tensor]
    increment: Callable[[Tensor, Tensor, Scalar, Scalar], Tensor]
    finite_strain: bool


@dataclass(frozen=True)
class Analysis:
    dimension: int
    unloaded_axes: int  # how many of the last axes are free of stress, rather than of strain


def hooke(strain: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    return shift(scale(strain, 2.0 * mu), lam * trace(strain))


def linear_stress(h: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    """σ = λ tr(ε) I + 2μ ε"""
    return hooke(symmetric(h), lam, mu)


def linear_increment(h: Tensor, dh: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    return hooke(symmetric(dh), lam, mu)


def kirchhoff_stress(h: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    """P = F S, with S = λ tr(E) I + 2μ E"""
    return dot(shift(h, 1.0), hooke(green_strain(h), lam, mu))


def kirchhoff_increment(h: Tensor, dh: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    f = shift(h, 1.0)
    geometric = dot(dh, hooke(green_strain(h), lam, mu))
    return add(geometric, dot(f, hooke(symmetric(dot(transpose(f), dh)), lam, mu)))


def neo_hookean_stress(h: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    """P = τ F⁻ᵀ, with τ = μ J^(−2/3) dev(F Fᵀ) + K J (J − 1) I, as in Abaqus and CalculiX."""
    change = volume_change(h)
    j = 1.0 + change
    shear = scale(deviator(green_strain(transpose(h))), 2.0 * mu * j ** (-5.0 / 3.0))
    return dot(shift(shear, (lam + 2.0 / 3.0 * mu) * change), cofactor(shift(h, 1.0)))


def neo_hookean_increment(h: Tensor, dh: Tensor, lam: Scalar, mu: Scalar) -> Tensor:
    f = shift(h, 1.0)
    j = 1.0 + volume_change(h)
    inverse = scale(cofactor(f), 1.0 / j)
    rate = dot(inverse, transpose(dh))
    distortion = add(symmetric(dot(dh, transpose(f))), scale(green_strain(transpose(h)), -2.0 / 3.0 * trace(rate)))
    shear = scale(deviator(distortion), 2.0 * mu * j ** (-2.0 / 3.0))
    kirchhoff = shift(shear, (lam + 2.0 / 3.0 * mu) * j * (2.0 * j - 1.0) * trace(rate))
    turning = dot(dot(neo_hookean_stress(h, lam, mu), transpose(dh)), inverse)
    return add(dot(kirchhoff, inverse), scale(turning, -1.0))


MATERIALS = {
    "linear_elastic": Material(linear_stress, linear_increment, finite_strain=False),
    "st_venant_kirchhoff": Material(kirchhoff_stress, kirchhoff_increment, finite_strain=True),
    "neo_hookean": Material(neo_hookean_stress, neo_hookean_increment, finite_strain=True),
}

ANALYSES = {
    "bar": Analysis(dimension=1, unloaded_axes=2),
    "plane_stress": Analysis(dimension=2, unloaded_axes=1),
    "plane_strain": Analysis(dimension=2, unloaded_axes=0),
    "solid": Analysis(dimension=3, unloaded_axes=0),
}
