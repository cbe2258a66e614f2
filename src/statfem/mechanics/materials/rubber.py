"""Polynomial hyperelasticity, as in Abaqus and CalculiX. With a = Ī₁ − 3 and b = Ī₂ − 3, the energy is

    C10 a + C20 a² + C30 a³ + C01 b + K (J − 1)² / 2 + K2 (J − 1)⁴ / 2 + K3 (J − 1)⁶ / 2

The constants are (C10, C20, C30, C01, K, K2, K3).
"""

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


def isochoric(h: Tensor) -> tuple[Tensor, Scalar]:
    """The deviator of B̄ = J^(−2/3) F Fᵀ, and then a third of its trace. Apart, they keep a small strain's digits."""
    strain, factor = scale(green_strain(transpose(h)), 2.0), (1.0 + volume_change(h)) ** (-2.0 / 3.0)
    return scale(deviator(strain), factor), factor * (1.0 + trace(strain) / 3.0)


def rubber_stress(h: Tensor, c: Constants) -> Tensor:
    """P = τ F⁻ᵀ. With B̄ = D + m I, τ = 2 (W₁ + m C01) D − 2 C01 dev(D²) + J p I."""
    (d, mean), change = isochoric(h), volume_change(h)
    a, square = 3.0 * (mean - 1.0), change * change
    shear = add(
        scale(d, 2.0 * (c[0] + a * (2.0 * c[1] + 3.0 * c[2] * a) + mean * c[3])),
        scale(deviator(dot(d, d)), -2.0 * c[3]),
    )
    pressure = change * (c[4] + square * (2.0 * c[5] + 3.0 * c[6] * square))
    return dot(shift(scale(shear, 1.0 / (1.0 + change)), pressure), cofactor(shift(h, 1.0)))


def rubber_increment(h: Tensor, dh: Tensor, c: Constants) -> Tensor:
    (d, mean), change = isochoric(h), volume_change(h)
    a, square, j = 3.0 * (mean - 1.0), change * change, 1.0 + change
    inverse = scale(cofactor(shift(h, 1.0)), 1.0 / j)
    rate = dot(dh, transpose(inverse))
    db = scale(symmetric(dot(deviator(rate), shift(d, mean))), 2.0)
    dd, dmean = deviator(db), trace(db) / 3.0
    shear = add(
        scale(dd, 2.0 * (c[0] + a * (2.0 * c[1] + 3.0 * c[2] * a) + mean * c[3])),
        add(
            scale(d, 2.0 * dmean * (6.0 * c[1] + 18.0 * c[2] * a + c[3])),
            scale(deviator(symmetric(dot(d, dd))), -4.0 * c[3]),
        ),
    )
    pressure = change * (c[4] + square * (2.0 * c[5] + 3.0 * c[6] * square))
    slope = c[4] + square * (6.0 * c[5] + 15.0 * c[6] * square)
    kirchhoff = shift(shear, j * trace(rate) * (pressure + j * slope))
    turning = dot(dot(rubber_stress(h, c), transpose(dh)), inverse)
    return add(dot(kirchhoff, inverse), scale(turning, -1.0))
