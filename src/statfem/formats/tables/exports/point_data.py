"""A VTU file's points and their arrays, as a table."""

import re
from collections.abc import Mapping

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, listing
from statfem.formats.meshes.vtu import read_point_data
from statfem.formats.tables.exports.dialects import Dialect
from statfem.formats.tables.table import Table

_DISPLACEMENT = re.compile(r"(u|(.*[\s_.:-])?(disp|displ|displacements?)([\s_.:-].*|\d+)?)_x", re.IGNORECASE)


def point_table(content: bytes) -> Table:
    """A vector `U` gives the columns `U_x`, `U_y` and `U_z`; a longer array `S` gives `S_0`, `S_1` and so on."""
    data = read_point_data(content)
    columns: dict[str, Array] = dict(zip(AXES, np.asarray(data.points, dtype=float).T, strict=False))
    for name, array in data.arrays.items():
        parts = np.asarray(array, dtype=float).reshape(len(data.points), -1).T
        suffixes = (
            [""] if len(parts) == 1 else [f"_{each}" for each in (AXES if len(parts) <= 3 else range(len(parts)))]
        )
        for suffix, values in zip(suffixes, parts, strict=False):
            taken = name + suffix in columns
            columns[f"array {name}{suffix}" if taken else name + suffix] = values
    return Table.of_arrays(columns)


def point_dialect(table: Table, mapped: Mapping[str, int]) -> Dialect | None:
    """Names the array of displacements. Mapping one of its components chooses the whole array."""
    chosen = {axis: table.headers[mapped[f"u{axis}"]] for axis in AXES if f"u{axis}" in mapped}
    if chosen:
        arrays = list({header[:-2] for header in chosen.values()})
        if len(arrays) > 1 or not all(header.endswith(f"_{axis}") for axis, header in chosen.items()):
            return None
    else:
        arrays = [header[:-2] for header in table.headers if _DISPLACEMENT.fullmatch(header)]
    if len(arrays) > 1:
        raise InputError(
            f"The arrays {listing(arrays)} could each be the displacement. Choose one with `columns`, such as "
            f"{{ux: {arrays[0]}_x}}."
        )
    if not arrays:
        return None
    columns = {axis: axis for axis in AXES} | {f"u{axis}": re.escape(f"{arrays[0]}_{axis}") for axis in AXES}
    return Dialect(
        "VTK point data",
        (),
        columns | {f"e{pair}": f"e{pair}" for pair in ("xx", "yy", "zz", "xy", "yz", "xz")},
        caveat=f"The array '{arrays[0]}' is taken as the displacement, and the points as undeformed.",
    )
