"""Isotropic elastic laws. Their constants are Lamé's, λ and μ."""

from statfem.mechanics.materials.material import Constants
from statfem.mechanics.materials.tensors import (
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


def hooke(strain: Tensor, lame: Constants) -> Tensor:
    lam, mu = lame
    return shift(scale(strain, 2.0 * mu), lam * trace(strain))


def linear_stress(h: Tensor, lame: Constants) -> Tensor:
    """σ = λ tr(ε) I + 2μ ε"""
    return hooke(symmetric(h), lame)


def linear_increment(h: Tensor, dh: Tensor, lame: Constants) -> Tensor:
    return hooke(symmetric(dh), lame)


def kirchhoff_stress(h: Tensor, lame: Constants) -> Tensor:
    """P = F S, with S = λ tr(E) I + 2μ E"""
    return dot(shift(h, 1.0), hooke(green_strain(h), lame))


def kirchhoff_increment(h: Tensor, dh: Tensor, lame: Constants) -> Tensor:
    f = shift(h, 1.0)
    geometric = dot(dh, hooke(green_strain(h), lame))
    return add(geometric, dot(f, hooke(symmetric(dot(transpose(f), dh)), lame)))


def neo_hookean_stress(h: Tensor, lame: Constants) -> Tensor:
    """P = τ F⁻ᵀ, with τ = μ J^(−2/3) dev(F Fᵀ) + K J (J − 1) I, as in Abaqus and CalculiX."""
    lam, mu = lame
    change = volume_change(h)
    j = 1.0 + change
    shear = scale(deviator(green_strain(transpose(h))), 2.0 * mu * j ** (-5.0 / 3.0))
    return dot(shift(shear, (lam + 2.0 / 3.0 * mu) * change), cofactor(shift(h, 1.0)))


def neo_hookean_increment(h: Tensor, dh: Tensor, lame: Constants) -> Tensor:
    lam, mu = lame
    f = shift(h, 1.0)
    j = 1.0 + volume_change(h)
    inverse = scale(cofactor(f), 1.0 / j)
    rate = dot(inverse, transpose(dh))
    distortion = add(symmetric(dot(dh, transpose(f))), scale(green_strain(transpose(h)), -2.0 / 3.0 * trace(rate)))
    shear = scale(deviator(distortion), 2.0 * mu * j ** (-2.0 / 3.0))
    kirchhoff = shift(shear, (lam + 2.0 / 3.0 * mu) * j * (2.0 * j - 1.0) * trace(rate))
    turning = dot(dot(neo_hookean_stress(h, lame), transpose(dh)), inverse)
    return add(dot(kirchhoff, inverse), scale(turning, -1.0))


def neo_hookean_sheet(h: Tensor, lame: Constants) -> Tensor:
    """The unknown is δ, for a thickness of (1 + δ)³. That takes the power out of the iteration. It starts at J = 1."""
    lam, mu = lame
    area = h[0] + h[4] + h[0] * h[4] - h[1] * h[3]
    strain = h[0] + h[4] + 0.5 * (h[0] * h[0] + h[1] * h[1] + h[3] * h[3] + h[4] * h[4])
    root = (1.0 + area) ** (-1.0 / 3.0)
    return (root - 1.0, area, strain, 2.0 / 3.0 * mu * root * root, lam + 2.0 / 3.0 * mu)


def neo_hookean_thinning(delta: Scalar, terms: Tensor) -> Tensor:
    """On (1 + δ)² τ_zz."""
    _, area, strain, shear, bulk = terms
    s, thinning = 1.0 + delta, delta * (3.0 + delta * (3.0 + delta))
    change = area + thinning + area * thinning
    value = shear * (thinning * (2.0 + thinning) - strain) + bulk * s * s * (1.0 + change) * change
    slope = 6.0 * shear * (1.0 + thinning) * s * s + bulk * s * (1.0 + change) * (3.0 + 8.0 * change)
    step = 0.0 - value / slope
    return (step, thinning + 3.0 * s * s * step)
