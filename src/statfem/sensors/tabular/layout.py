"""How to read a table of measurements: its columns, units and frame."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.formats.tables.options import TableOptions

DISPLACEMENTS = ("ux", "uy", "uz")
STRAINS = ("exx", "eyy", "ezz", "exy", "eyz", "exz")
SHEARS = ("gxy", "gyz", "gxz")  # engineering shear: twice the tensor's
ROSETTE = ("e0", "e45", "e60", "e90", "e120", "e135")
ROTATIONS = ("rx", "ry", "rz")
REACTIONS = ("fx", "fy", "fz")
COMPONENTS = (
    *DISPLACEMENTS,
    *STRAINS,
    *SHEARS,
    "displacement",
    "strain",
    *ROSETTE,
    "extension",
    *ROTATIONS,
    *REACTIONS,
)
POSITIONS = ("x", "y", "z", "x2", "y2", "z2", "gauge_length")
DIRECTIONS = ("dx", "dy", "dz", "angle")
LABELS = ("sensor", "reading", "kind", "face", "support")
COLUMNS = (*POSITIONS, *DIRECTIONS, *LABELS, "noise_std", "load_factor", *COMPONENTS)
UNIT_GROUPS = ("position", "displacement", "strain", "rotation", "force")


def quantity_of(component: str) -> str:
    if component in (*DISPLACEMENTS, "displacement"):
        return "displacement"
    if component in REACTIONS:
        return "force"
    return "extension" if component == "extension" else "rotation" if component in ROTATIONS else "strain"


def unit_group(column: str) -> str:
    return "position" if column in POSITIONS else group_of(quantity_of(column))


def group_of(quantity: str) -> str:
    return "displacement" if quantity == "extension" else quantity


@dataclass(frozen=True)
class Frame:
    """model = rotate(mirror(file)) + offset. `rotate` holds (axis, degrees), applied in order."""

    mirror: Sequence[str] = ()
    rotate: Sequence[tuple[str, float]] = ()
    offset: Sequence[float] = ()

    @property
    def matrix(self) -> Array:
        matrix = np.diag([-1.0 if axis in self.mirror else 1.0 for axis in AXES])
        for axis, degrees in self.rotate:
            i, j = (AXES.index(axis) + 1) % 3, (AXES.index(axis) + 2) % 3
            turn = np.eye(3)
            turn[i, i] = turn[j, j] = np.round(np.cos(np.radians(degrees)), 15)
            turn[j, i] = np.round(np.sin(np.radians(degrees)), 15)
            turn[i, j] = -turn[j, i]
            matrix = turn @ matrix
        return matrix

    def move(self, points: Array) -> Array:
        return points @ self.matrix.T + np.pad(np.asarray(self.offset, dtype=float), (0, 3 - len(self.offset)))


@dataclass(frozen=True)
class Layout:
    """`columns` maps our names to the file's. `units` is by our name or by group, and overrides the header's.

    `noise_std` is in the model's units, by quantity. `rows` and `zero` are ranges of a logger's rows, from 1.
    `extras` are the file's names of further columns, which hold one number for each reading.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    components: Sequence[str] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    model_unit: str | None = None
    pixel_size: float | None = None
    frame: Frame = field(default_factory=Frame)
    noise_std: float | Mapping[str, float] | None = None
    file: TableOptions = field(default_factory=TableOptions)
    rows: tuple[int, int] | None = None
    zero: tuple[int, int] | None = None
    force_unit: str | None = None
    extras: Sequence[str] = ()

    def noise_for(self, quantity: Array) -> Array:
        return by_channel(self.noise_std, quantity, "noise_std")


def extra_key(name: str) -> str:
    """Our name for one of the `extras`."""
    return f"extra {name}"


def by_channel(given: float | Mapping[str, float] | None, quantity: Array, key: str) -> Array:
    """From one number, or one for each quantity. NaN where there is none."""
    if isinstance(given, Mapping):
        return np.array([given.get(each, np.nan) for each in quantity], dtype=float)
    if given is not None and len(set(map(group_of, np.unique(quantity)))) > 1:
        raise InputError(
            f"Sensors of different quantities cannot share one `{key}`. Give one for each, such as "
            "{displacement: 0.001, strain: 2e-6}."
        )
    return np.full(len(quantity), np.nan if given is None else given)


def gauge_angle(component: str) -> float:
    return float(component[1:]) if re.fullmatch(r"e\d+", component) else 0.0
