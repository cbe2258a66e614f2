"""Column names and units that an export gives above its table, rather than in an ordinary header."""

import re

from statfem.errors import InputError
from statfem.units import METRES, PIXEL, canonical

_DAVIS_AXES = {(2, 4): ("xy", "xy"), (3, 5): ("xy", "xyz"), (3, 6): ("xyz", "xyz")}  # by components and columns
_BY_NUMBER = "Set `header: 0`, and map the columns by number, such as `columns: {x: 1, y: 2, ux: 3, uy: 4}`."


def has_headings(opening: str) -> bool:
    """Whether a file that opens so names its columns in a way that only `headings` can read."""
    return opening.startswith("#DaVis") or bool(_tecplot(opening) or _comsol(opening))


def headings(opening: str, count: int) -> list[str]:
    """The headers of the file's `count` columns."""
    headers = _davis(opening, count) if opening.startswith("#DaVis") else _tecplot(opening) or _comsol(opening)
    if len(headers) != count:
        raise InputError(f"The text above the table names {len(headers)} columns, but it has {count}. {_BY_NUMBER}")
    return headers


def _davis(opening: str, count: int) -> list[str]:
    """The first line ends with a quoted label and unit for each axis, and then for the vectors."""
    line = opening.partition("\n")[0]
    kind = re.search(r"\b([23])[DC][- ]vector", line)
    units = re.findall(r'"([^"]*)"', line)[1::2]
    if kind is None or (int(kind[1]), count) not in _DAVIS_AXES or len(units) < 3:
        raise InputError(f"This DaVis file of {count} columns is no vector field of a known layout. {_BY_NUMBER}")
    *of_axes, of_vectors = (unit.strip("[] ") for unit in units)
    if of_vectors and canonical(of_vectors) not in (*METRES, PIXEL):
        raise InputError(f"The vectors are in {of_vectors}, so they are no displacements. Export those from DaVis.")
    axes, components = _DAVIS_AXES[int(kind[1]), count]
    positions = [f"{axis} [{unit}]" for axis, unit in zip(axes, [*of_axes, of_axes[-1]], strict=False)]
    return positions + [f"{axis}-displacement [{of_vectors}]" for axis in components]


def _tecplot(opening: str) -> list[str]:
    """DaVis also writes Tecplot's point format."""
    match = re.search(r'^VARIABLES\s*=((?:[\s,]*"[^"]*")+)\s*^ZONE\b(.*)', opening, re.MULTILINE)
    if match and "BLOCK" in match[2].upper():
        raise InputError("This Tecplot file lists one variable after another. Export it in the point format.")
    return re.findall(r'"([^"]*)"', match[1]) if match else []


def _comsol(opening: str) -> list[str]:
    """Its text form has only spaces between headers such as `u (mm) @ t=1`."""
    last = re.match(r"% Model:.*\n(?:%.*\n)*%(.*)\n", opening)
    return re.findall(r"\S+(?: \([^)]*\))?(?: @ (?:\d+: )?\S+(?:(?<=,) \S+)*)?", last[1]) if last else []
