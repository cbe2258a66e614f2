"""What a material is: named parameters, and a law.

A law is two functions of the displacement gradient h and a tuple of constants: the first Piola-Kirchhoff stress P,
and its derivative in the direction dh. Both are three-dimensional, and linear in the constants. The kernels compile
them, and derive plane stress and the bar from them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.fields.stress import VOIGT
from statfem.mechanics.materials.tensors import Scalar, Tensor

Constants = tuple[Scalar, ...]
Properties = Mapping[str, Array]  # a material's parameters by name, each (cell, sample)


@dataclass(frozen=True)
class MaterialParameter:
    """
    Attributes:
        low, high: it must lie strictly between these.
        remedy: what to do if it does not.
        stiffness: it is a modulus: it has the unit of stress, and may have a random field.
        in_bars: its value in a bar, if it may be left out there.
        in_sheets: likewise in plane stress, beams and shells: a number, or the name of another that stands in.
        default: likewise anywhere.
    """

    name: str
    title: str
    low: float = -np.inf
    high: float = np.inf
    remedy: str = ""
    stiffness: bool = False
    in_bars: float | None = None
    in_sheets: float | str | None = None
    default: float | None = None

    @property
    def requirement(self) -> str:
        bounds = (
            "be positive" if self.low > -1e-9 and self.high == np.inf else f"lie between {self.low:g} and {self.high:g}"
        )
        return f"{self.title} must {bounds}"

    def admits(self, values: Array) -> Array:
        return (values > self.low) & (values < self.high)


@dataclass(frozen=True)
class Material:
    """
    Attributes:
        constants: the `constant_count` numbers that the law takes, from the parameters and the material's axes
            (cell, axis, component).
        young: Young's modulus at small strain, or the mean of those along the axes.
        poisson: Poisson's ratio at small strain, if the material is isotropic.
        volumetric: the constants that hold all of the bulk modulus but for about one shear modulus.
        sound: whether parameters that each lie in their range make a stable material together.
        thinning: a quicker way to the thickness in plane stress. The first function gives a start, and the terms
            that the second needs. That gives Newton's step, and the strain of the thickness after it.
    """

    parameters: Sequence[MaterialParameter]
    constants: Callable[[Properties, Array | None], tuple[Array, ...]]
    constant_count: int
    young: Callable[[Properties], Array]
    stress: Callable[[Tensor, Constants], Tensor]
    increment: Callable[[Tensor, Tensor, Constants], Tensor]
    finite_strain: bool
    poisson: Callable[[Properties], Array] | None = None
    volumetric: Callable[[Constants], Constants] | None = None
    sound: Callable[[Properties], Array] | None = None
    thinning: tuple[Callable[..., Tensor], Callable[..., Tensor]] | None = None

    @property
    def modulus(self) -> MaterialParameter:
        """The parameter that stands for the material's stiffness."""
        return next(each for each in self.parameters if each.stiffness)

    def moduli(self, properties: Properties, axes: Array | None) -> Array:
        """The stiffness at small strain: (cell, sample, stress, engineering strain)."""
        constants, columns = self.constants(properties, axes), []
        for row, column in VOIGT:
            stress = self.increment((0.0,) * 9, tuple(np.eye(9)[3 * row + column]), constants)
            columns.append(np.stack(np.broadcast_arrays(*(stress[3 * i + j] for i, j in VOIGT)), axis=-1))
        return np.stack(columns, axis=-1)
