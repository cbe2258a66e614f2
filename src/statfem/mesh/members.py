"""The geometry of trusses, beams and shells, which their nodes alone do not give."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.mesh.shapes import SHAPES, Shape

TRUSS, BEAM, SHELL = MEMBER_FORMS = "truss", "beam", "shell"
STATIONS = np.linspace(-1, 1, 5)  # along a line, where its section forces and stress are given
FINE = np.linspace(-1, 1, 33)  # where their extremes are sought
# Results are at most quartic along a line, so the stations give them everywhere: (fine, station).
TO_FINE = np.round(np.vander(FINE, len(STATIONS)) @ np.linalg.inv(np.vander(STATIONS)), 14)
_PARALLEL = np.sin(np.radians(0.1))


@dataclass(frozen=True)
class Profile:
    """A cross-section, by the name of its shape."""

    name: str
    size: Mapping[str, float]

    @cached_property
    def shape(self) -> Shape:
        return SHAPES[self.name]({key: np.asarray(value, dtype=float) for key, value in self.size.items()})


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays are by member. All vectors have three components, in 2D too.

    Attributes:
        axes: (member, local axis, component). A line's x runs along it, and a shell's z is its normal. In 2D a line's
            z lies in the plane, to the left of its x.
        offset: from the nodes to the centroid or the middle surface, along those axes.
        profile: the number of a line's among `profiles`; −1 for a shell.
        releases: (member, end, local axis), of the moments that do not pass.
        thickness: of a shell.
        shear_ratio: of a shell's modulus in bending to that in transverse shear.
    """

    axes: Array
    offset: Array
    profile: Array
    releases: Array
    thickness: Array
    shear_ratio: Array
    profiles: tuple[Profile, ...]

    def __len__(self) -> int:
        return len(self.axes)

    def __getitem__(self, index: Array | slice) -> "Members":
        return Members(**{name: values[index] for name, values in self.arrays.items()}, profiles=self.profiles)

    @property
    def arrays(self) -> dict[str, Array]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "profiles"}

    def by_profile(self) -> list[tuple[Shape, Array]]:
        """Each shape with the numbers of its members."""
        used = np.unique(self.profile[self.profile >= 0])
        return [(self.profiles[each].shape, np.flatnonzero(self.profile == each)) for each in used]


def in_space(vectors: Array) -> Array:
    """With three components."""
    return np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 3 - vectors.shape[-1]))], axis=-1)


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def across(vectors: Array, direction: Array) -> Array:
    """Without their part along a unit direction."""
    return vectors - np.sum(vectors * direction, axis=-1, keepdims=True) * direction


def is_parallel(vectors: Array, direction: Array) -> Array:
    return np.linalg.norm(across(vectors, direction), axis=-1) <= _PARALLEL * np.linalg.norm(vectors, axis=-1)


def line_axes(ends: Array, up: Array | None = None) -> Array:
    """From (line, end, axis)."""
    along = unit(in_space(ends[:, 1] - ends[:, 0]))
    if ends.shape[2] == 2:
        up = np.cross([0, 0, 1], along)
    elif up is None:
        up = np.where(is_parallel(np.eye(3)[2], along)[:, None], [1.0, 0, 0], [0, 0, 1.0])
    third = unit(across(up, along))
    return np.stack([along, np.cross(third, along), third], axis=1)


def shell_normals(corners: Array) -> Array:
    """Of triangles or quadrilaterals (cell, corner, axis), by the right hand."""
    return unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]))


def surface_axes(normals: Array, first: Array | None = None) -> Array:
    """The local x is the projection of `first`. By default that is x, or z where the surface faces along x."""
    if first is None:
        first = np.where(is_parallel(np.eye(3)[0], normals)[:, None], [0, 0, 1.0], [1.0, 0, 0])
    along = unit(across(first, normals))
    return np.stack([along, np.cross(normals, along), normals], axis=1)
