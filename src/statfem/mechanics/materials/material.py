"""What a material is: named parameters, and a law.

A law is two functions of the displacement gradient h and a tuple of constants: the first Piola-Kirchhoff stress P,
and its derivative in the direction dh. Both are three-dimensional. The kernels compile them, and derive plane
stress and the bar from them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.materials.tensors import Scalar, Tensor

Constants = tuple[Scalar, ...]


@dataclass(frozen=True)
class MaterialParameter:
    """
    Attributes:
        low, high: it must lie strictly between these.
        remedy: what to do if it does not.
        stiffness: it is a modulus: it has the unit of stress, and may have a random field.
        in_bars: its value in a bar, if it may be left out there.
    """

    name: str
    title: str
    low: float
    high: float
    remedy: str
    stiffness: bool = False
    in_bars: float | None = None

    @property
    def requirement(self) -> str:
        bounds = (
            "be positive" if (self.low, self.high) == (0, np.inf) else f"lie between {self.low:g} and {self.high:g}"
        )
        return f"{self.title} must {bounds}"

    def admits(self, values: Array) -> Array:
        return (values > self.low) & (values < self.high)


@dataclass(frozen=True)
class Material:
    """`constants` turns the parameters, by name, into the `constant_count` numbers that the law takes."""

    parameters: Sequence[MaterialParameter]
    constants: Callable[[Mapping[str, Array]], tuple[Array, ...]]
    constant_count: int
    stress: Callable[[Tensor, Constants], Tensor]
    increment: Callable[[Tensor, Tensor, Constants], Tensor]
    finite_strain: bool

    @property
    def modulus(self) -> MaterialParameter:
        """The parameter that stands for the material's stiffness, in results and in scaling an iteration."""
        return next(each for each in self.parameters if each.stiffness)
