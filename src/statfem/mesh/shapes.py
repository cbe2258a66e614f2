"""The table of cross-sections. Their dimensions are arrays of one shape, and (y, z) counts from the centroid."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from statfem.arrays import Array

Dimensions = Mapping[str, Array]
_ODD = np.arange(1, 100, 2)


class Stiffness(NamedTuple):
    """What multiplies a modulus for each section force: N, Vy, Vz, T, My and Mz."""

    area: Array
    Ay: Array
    Az: Array
    J: Array
    Iy: Array
    Iz: Array


class Plate(NamedTuple):
    """A rectangle of a section, by its middle and its size."""

    y: Array
    z: Array
    width: Array
    height: Array


class Shape(ABC):
    """`optional` dimensions may be left out, and `spatial` ones in 2D."""

    dimensions: ClassVar[tuple[str, ...]]
    optional: ClassVar[tuple[str, ...]] = ()
    spatial: ClassVar[tuple[str, ...]] = ()
    requirement: ClassVar[str] = "Its dimensions must be positive"

    def __init__(self, size: Dimensions) -> None:
        self.size = size

    @property
    @abstractmethod
    def stiffness(self) -> Stiffness: ...

    @property
    @abstractmethod
    def outline(self) -> Array:
        """The corners (corner, 2, ...) of its outside, in order."""

    @property
    @abstractmethod
    def fibres(self) -> Array:
        """The places (fibre, 2, ...) among which the stress is highest."""

    @abstractmethod
    def shear(self, y: Array, z: Array) -> Array:
        """The stresses along y and z under a unit Vy, Vz and T: (2, 3, ...)."""

    @property
    def shear_center(self) -> Array:
        return np.zeros(2)

    @property
    def is_sound(self) -> Array:
        return np.all([each > 0 for each in self.size.values()], axis=0)

    @property
    def stress_factors(self) -> Array:
        """The highest stress under a unit of each section force: (6, ...)."""
        (y, z), own = self.fibres.swapaxes(0, 1), self.stiffness
        shear = np.linalg.norm(self.shear(y, z), axis=0).max(axis=1)
        return np.array([1 / own.area, *shear, np.abs(z).max(axis=0) / own.Iy, np.abs(y).max(axis=0) / own.Iz])


def _around(left: Array, right: Array, bottom: Array, top: Array) -> Array:
    """The corners of a rectangle, and then the places on its sides that lie on the axes."""
    zero = 0 * top
    return np.array(
        [[left, right, right, left, zero, right, zero, left], [bottom, bottom, top, top, bottom, zero, top, zero]]
    ).swapaxes(0, 1)


def _stresses(along_y: Array, along_z: Array, torsion: tuple[Array, Array]) -> Array:
    first, second, third, fourth = np.broadcast_arrays(along_y, along_z, *torsion)
    return np.array([[first, 0 * first, third], [0 * first, second, fourth]])


class Tube(Shape):
    dimensions: ClassVar[tuple[str, ...]] = ("diameter", "wall")
    requirement = "Its dimensions must be positive, and the wall at most half the diameter"

    @cached_property
    def _radii(self) -> tuple[Array, Array]:
        outer = self.size["diameter"] / 2
        return outer, outer - self.size.get("wall", outer)

    @property
    def is_sound(self) -> Array:
        return super().is_sound & (self._radii[1] >= 0)

    @cached_property
    def stiffness(self) -> Stiffness:
        outer, inner = self._radii
        area, inertia, ratio = np.pi * (outer**2 - inner**2), np.pi * (outer**4 - inner**4) / 4, (inner / outer) ** 2
        sheared = 6 * area / (7 + 20 * ratio / (1 + ratio) ** 2)  # Cowper's, without Poisson's ratio
        return Stiffness(area, sheared, sheared, 2 * inertia, inertia, inertia)

    def _ring(self, count: int) -> Array:
        angles = 2 * np.pi * np.arange(count) / count
        return np.multiply.outer(np.column_stack([np.cos(angles), np.sin(angles)]), self._radii[0])

    @property
    def outline(self) -> Array:
        return self._ring(16)

    @property
    def fibres(self) -> Array:
        """With twice the usual number, bending about any axis is missed by at most 2%."""
        return self._ring(16)

    def shear(self, y: Array, z: Array) -> Array:
        """A shear force flows around a thin wall, and straight through a solid bar."""
        (outer, inner), own = self._radii, self.stiffness
        peak, squared = (outer**2 + outer * inner + inner**2) / (3 * own.Iy), np.maximum(y**2 + z**2, 1e-300)
        hollow = inner / outer
        result = _stresses(
            peak * ((1 - hollow) * (1 - y**2 / outer**2) + hollow * z**2 / squared),
            peak * ((1 - hollow) * (1 - z**2 / outer**2) + hollow * y**2 / squared),
            (-z / own.J, y / own.J),
        )
        result[0, 1] = result[1, 0] = -peak * y * z * ((1 - hollow) / outer**2 + hollow / squared)
        return result


class Circle(Tube):
    dimensions = ("diameter",)
    requirement = Shape.requirement


class Truss(Circle):
    """Its outline only places sensors and draws it."""

    dimensions = ("area",)

    @cached_property
    def _radii(self) -> tuple[Array, Array]:
        return np.sqrt(np.abs(self.size["area"]) / np.pi), 0 * self.size["area"]

    @property
    def fibres(self) -> Array:
        return 0 * self._ring(1)


class General(Shape):
    """Its shear stress is even, and grows with the radius under torsion."""

    dimensions = ("area", "Iy", "Iz", "J", "Ay", "Az", "height", "width", "top")
    optional, spatial = ("Ay", "Az", "top"), ("Iz", "J", "width")
    requirement = "Its properties must be positive, and `top` less than the height"

    @property
    def is_sound(self) -> Array:
        return super().is_sound & (self.size.get("top", 0) < self.size["height"])

    @cached_property
    def stiffness(self) -> Stiffness:
        size, area, inertia = self.size, self.size["area"], self.size["Iy"]
        shear = (size.get(name, 5 / 6 * area) for name in ("Ay", "Az"))
        return Stiffness(area, *shear, size.get("J", inertia), inertia, size.get("Iz", inertia))  # type: ignore[call-arg]

    @property
    def fibres(self) -> Array:
        height = self.size["height"]
        half, top = self.size.get("width", height) / 2, self.size.get("top", height / 2)
        return _around(-half, half, top - height, top)

    @property
    def outline(self) -> Array:
        return self.fibres[:4]

    def shear(self, y: Array, z: Array) -> Array:
        own = self.stiffness
        return _stresses(1 / own.Ay, 1 / own.Az, (-z / own.J, y / own.J))


class BuiltUp(Shape):
    """Of plates that do not overlap. Shear forces give V Q / (I b), and each plate twists on its own."""

    requirement = "Its dimensions must be positive, and the webs and flanges must fit into the width and height"

    @abstractmethod
    def _pieces(self) -> list[Plate]:
        """From any origin."""

    @abstractmethod
    def _shear_and_torsion(self) -> tuple[Array, Array, Array]:
        """Ay, Az and J"""

    @cached_property
    def _centroid(self) -> tuple[Array, Array]:
        pieces = self._pieces()
        area = sum(each.width * each.height for each in pieces)
        y, z = (sum(each.width * each.height * each[axis] for each in pieces) / area for axis in (0, 1))
        return np.asarray(y), np.asarray(z)

    @cached_property
    def plates(self) -> list[Plate]:
        return [each._replace(y=each.y - self._centroid[0], z=each.z - self._centroid[1]) for each in self._pieces()]

    @property
    def is_sound(self) -> Array:
        fitting = np.all([(each.width > 0) & (each.height > 0) for each in self._pieces()], axis=0)
        return super().is_sound & fitting & (self.size.get("web", 0) <= self.size["width"])

    @cached_property
    def stiffness(self) -> Stiffness:
        y, z, width, height = np.array([np.broadcast_arrays(*each) for each in self.plates]).swapaxes(0, 1)
        areas = width * height
        second = (np.sum(areas * (arm**2 + size**2 / 12), axis=0) for arm, size in ((z, height), (y, width)))
        return Stiffness(areas.sum(axis=0), *self._shear_and_torsion(), *second)

    @property
    def _bounds(self) -> tuple[Array, Array, Array, Array]:
        (y, z), width, height = self._centroid, self.size["width"], self.size["height"]
        return -width / 2 - y, width / 2 - y, -height / 2 - z, height / 2 - z

    @property
    def fibres(self) -> Array:
        return _around(*self._bounds)

    @property
    def outline(self) -> Array:
        return _around(*self._bounds)[:4]

    def shear(self, y: Array, z: Array) -> Array:
        across = [(each.y, each.width, each.height) for each in self.plates]
        upwards = [(each.z, each.height, each.width) for each in self.plates]
        own = self.stiffness
        return _stresses(_flow(y, across) / own.Iz, _flow(z, upwards) / own.Iy, self._torsion(y, z))

    def _torsion(self, y: Array, z: Array) -> tuple[Array, Array]:
        """That of the nearest plate. Their stiffnesses add up, so all twist alike."""
        gaps, stresses = [], []
        for plate in self.plates:
            along, up = (np.clip(2 * (at - plate[k]) / plate[2 + k], -1, 1) for k, at in enumerate((y, z)))
            gaps.append(np.hypot(y - plate.y - along * plate.width / 2, z - plate.z - up * plate.height / 2))
            stresses.append(self._twisted(plate, along, up))
        chosen = np.take_along_axis(np.array(stresses), np.argmin(gaps, axis=0)[None, None], axis=0)[0]
        return chosen[0] / self.stiffness.J, chosen[1] / self.stiffness.J

    def _twisted(self, plate: Plate, y: Array, z: Array) -> Array:
        """The stress over G χ, at places that count from −1 to 1: Saint-Venant's series."""
        upright = plate.height >= plate.width
        short, long = np.minimum(plate.width, plate.height), np.maximum(plate.width, plate.height)
        across, along = (np.where(upright, *pair)[..., None] for pair in ((y, z), (z, y)))
        rate, signs = np.pi / 2 * _ODD * np.asarray(long / short)[..., None], (-1.0) ** (_ODD // 2) / _ODD**2
        near, far = (np.exp(rate * (sign * along - 1)) / (1 + np.exp(-2 * rate)) for sign in (1, -1))
        angle = np.pi / 2 * _ODD * across
        lengthwise = short * (across[..., 0] - 8 / np.pi**2 * ((near + far) * np.sin(angle)) @ signs)
        crosswise = short * 8 / np.pi**2 * (((near - far) * np.cos(angle)) @ signs)
        return np.array([-np.where(upright, crosswise, lengthwise), np.where(upright, lengthwise, crosswise)])


def _flow(at: Array, plates: list[tuple[Array, Array, Array]]) -> Array:
    """Q / b at a cut. Plates are given by their middle and size across the cut, and their size along it."""
    moment, breadth = 0 * at, 0 * at
    for middle, size, extent in plates:
        low, high = np.clip(at, middle - size / 2, middle + size / 2), middle + size / 2
        moment = moment + extent * (high**2 - low**2) / 2
        breadth = breadth + extent * (np.abs(at - middle) <= size / 2 * (1 + 1e-9))
    return moment / np.where(breadth > 0, breadth, np.inf)


def _torsion_constant(width: Array, height: Array) -> Array:
    short, long = np.minimum(width, height), np.maximum(width, height)
    series = np.tanh(np.pi / 2 * _ODD * np.asarray(long / short)[..., None]) @ _ODD**-5.0
    return long * short**3 / 3 - 64 / np.pi**5 * short**4 * series


class Rectangle(BuiltUp):
    dimensions = ("height", "width")
    requirement = Shape.requirement

    def _pieces(self) -> list[Plate]:
        width, height = self.size["width"], self.size["height"]
        return [Plate(0 * width, 0 * height, width, height)]

    def _shear_and_torsion(self) -> tuple[Array, Array, Array]:
        width, height = self.size["width"], self.size["height"]
        return 5 / 6 * width * height, 5 / 6 * width * height, _torsion_constant(width, height)


class Flanged(BuiltUp):
    """`sides` says where it has a flange, and `webs` where a web: from −1 to 1, at the ends of its size."""

    dimensions = ("height", "width", "web", "flange")
    sides: ClassVar[tuple[int, ...]] = (-1, 1)
    webs: ClassVar[tuple[int, ...]] = (0,)

    def _pieces(self) -> list[Plate]:
        height, width, web, flange = (self.size[name] for name in self.dimensions)
        middle, clear = -sum(self.sides) * flange / 2, height - len(self.sides) * flange
        return [
            *(Plate(at * (width - web) / 2, middle, web, clear) for at in self.webs),
            *(Plate(0 * width, side * (height - flange) / 2, width, flange) for side in self.sides),
        ]

    def _shear_and_torsion(self) -> tuple[Array, Array, Array]:
        """A web twists as if it ran on through the flanges."""
        height, width, web, flange = (self.size[name] for name in self.dimensions)
        torsion = len(self.sides) * _torsion_constant(width, flange) + len(self.webs) * _torsion_constant(web, height)
        return 5 / 6 * len(self.sides) * width * flange, len(self.webs) * height * web, torsion

    @property
    def fibres(self) -> Array:
        """Those at the height of the centroid lie on the web, and so do the lower corners of a tee."""
        fibres, web = _around(*self._bounds), self.plates[0]
        for side, rows in ((-1, [7, 0]), (1, [5, 1])):
            fibres[rows[: 1 if -1 in self.sides else 2], 0] = web.y + side * web.width / 2
        return fibres

    @property
    def outline(self) -> Array:
        (left, right, bottom, top), web = self._bounds, self.plates[0]
        low, high = web.z - web.height / 2, web.z + web.height / 2

        def side(edge: Array, face: Array) -> list[tuple[Array, Array]]:
            foot = [(edge, bottom), (edge, low)] if -1 in self.sides else []
            return [*foot, (face, low), (face, high), (edge, high), (edge, top)]

        return np.array([*side(right, web.y + web.width / 2), *side(left, web.y - web.width / 2)[::-1]])


class Tee(Flanged):
    sides = (1,)

    @property
    def shear_center(self) -> Array:
        """Between the middles of flange and web, by their stiffness against bending sideways."""
        weights = [each.height * each.width**3 for each in self.plates]
        return np.array([0.0, np.average([each.z for each in self.plates], weights=weights)])


class Channel(Flanged):
    """It opens towards y."""

    webs = (-1,)

    @property
    def shear_center(self) -> Array:
        height, width, web, flange = (self.size[name] for name in self.dimensions)
        reach = width - web / 2
        return np.array([self.plates[0].y - 3 * flange * reach**2 / (6 * reach * flange + (height - flange) * web), 0])


class Box(Flanged):
    webs = (-1, 1)

    @property
    def is_sound(self) -> Array:
        return super().is_sound & (2 * self.size["web"] < self.size["width"])

    @property
    def _cell(self) -> tuple[Array, Array]:
        """The area within the middle of the walls, and Bredt's constant."""
        height, width, web, flange = (self.size[name] for name in self.dimensions)
        enclosed = (width - web) * (height - flange)
        return enclosed, 2 * enclosed**2 / ((width - web) / flange + (height - flange) / web)

    def _shear_and_torsion(self) -> tuple[Array, Array, Array]:
        along_y, along_z, torsion = super()._shear_and_torsion()
        return along_y, along_z, torsion + self._cell[1]

    @property
    def fibres(self) -> Array:
        return _around(*self._bounds)

    @property
    def outline(self) -> Array:
        return self.fibres[:4]

    def _twisted(self, plate: Plate, y: Array, z: Array) -> Array:
        flow = self._cell[1] / (2 * self._cell[0])
        around = -flow * np.sign(plate.z) / plate.height + 0 * y, flow * np.sign(plate.y) / plate.width + 0 * z
        return super()._twisted(plate, y, z) + np.array(around)


SHAPES: dict[str, type[Shape]] = {
    "rectangle": Rectangle,
    "circle": Circle,
    "tube": Tube,
    "box": Box,
    "I": Flanged,
    "T": Tee,
    "channel": Channel,
    "general": General,
    "truss": Truss,
}
BEAM_SHAPES = [name for name in SHAPES if name != "truss"]
