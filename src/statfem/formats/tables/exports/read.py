"""Read a table of points, and tell which program wrote it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.errors import InputError
from statfem.formats.tables.archives import unpack
from statfem.formats.tables.exports.dialects import DIALECTS, Dialect
from statfem.formats.tables.exports.headings import has_headings, headings
from statfem.formats.tables.exports.point_data import point_dialect, point_table
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.read import read_table
from statfem.formats.tables.spelling import split_unit
from statfem.formats.tables.table import Recogniser, Table
from statfem.text import decode, read_bytes
from statfem.units import PIXEL, canonical

_OPENING = 65_536  # bytes
_VTK = re.compile(rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].{0,2000}?)?<VTKFile")
_CERTAIN = 1000  # a known export's header outscores any count of names
_DISPLACEMENTS = {"ux", "uy", "uz"}
_MAYBE_DEFORMED = (
    "Only its names say so, and `columns` maps its displacements, so its positions are taken as undeformed. The "
    "program itself writes deformed ones: if it wrote this file, leave the displacements out of `columns`."
)


@dataclass(frozen=True, eq=False)
class Export:
    """`dialect` is None for a plain table. `mapped` holds the case's own choice of columns, by our name."""

    table: Table
    dialect: Dialect | None
    mapped: dict[str, list[int]]


def read_export(path: Path, recognise: Recogniser, options: TableOptions, columns: Mapping[str, str]) -> Export:
    content = read_bytes(path)
    if _VTK.match(content):
        table = point_table(content)
        mapped = {ours: _locate(table, theirs) for ours, theirs in columns.items()}
        return Export(table, point_dialect(table, {ours: found[0] for ours, found in mapped.items()}), mapped)

    def score(headers: list[str]) -> int:
        names = [split_unit(header)[0] for header in headers]
        return recognise(headers) + (_CERTAIN if any(dialect.matches(names) for dialect in DIALECTS) else 0)

    member = unpack(path.name, content, options.sheet)
    opening = _opening(content if member is None else member.content)
    if options.header is None and has_headings(opening):
        table = read_table(path, recognise, replace(options, header=0))
        table = _renamed(table, headings(opening, len(table.headers)))
    else:
        table = read_table(path, score, options)
        if any(" @ " in header for header in table.headers) and table.preamble.startswith("%"):
            table = _renamed(table, table.headers)
    mapped = {ours: _locate(table, theirs) for ours, theirs in columns.items()}
    dialect = _dialect(table, mapped)
    if dialect and dialect.deformed and _maps_displacements(mapped) and not _is_proven(dialect, table):
        dialect = replace(dialect, deformed=False, caveat=_MAYBE_DEFORMED)
    return Export(table, dialect, mapped)


def twins(table: Table, index: int) -> list[int]:
    """This column in each of the blocks that stand side by side."""
    heading = table.names[index], table.units[index]
    return [other for other, each in enumerate(zip(table.names, table.units, strict=True)) if each == heading]


def _opening(content: bytes) -> str:
    """Enough text to tell the kind of file by, or none if it is binary."""
    head = content[:_OPENING]
    whole_lines = head[: head.rfind(b"\n") // 2 * 2] if len(content) > _OPENING else head  # UTF-16 needs pairs
    try:
        return decode(whole_lines)
    except InputError:
        return ""


def _renamed(table: Table, headers: list[str]) -> Table:
    """COMSOL puts the time or parameter after the unit: `u (mm) @ t=1`."""
    parts = [split_unit(header.partition(" @ ")[0]) for header in headers]
    return replace(table, headers=headers, names=[name for name, _ in parts], units=[unit for _, unit in parts])


def _locate(table: Table, theirs: str) -> list[int]:
    """The column that the case names, or its twins if the table is made of blocks."""
    for labels in (table.headers, table.names):
        if fitting := [index for index, label in enumerate(labels) if label == theirs]:
            if len(fitting) > 1 and fitting == twins(table, fitting[0]):
                return fitting
            break
    return [table.require(theirs)]


def _dialect(table: Table, mapped: Mapping[str, list[int]]) -> Dialect | None:
    """Of the dialects that fit, the one that has most of the mapped columns, and then one that holds data."""
    fitting = [each for each in DIALECTS if each.matches(table.names) and re.search(each.banner, table.preamble)]
    fitting = [each for each in fitting if not (each.tentative and _is_overruled(each, table, mapped))]
    if len(fitting) < 2:
        return next(iter(fitting), None)

    def merit(dialect: Dialect) -> tuple[int, bool]:
        found = dialect.find(table)
        # An uncalibrated run may fill the calibrated columns with zeros.
        filled = any(np.strings.strip(table.text(found[axis]), "0.,+-eE").any() for axis in "xy" if axis in found)
        return sum(indices[0] in found.values() for indices in mapped.values()), filled

    return max(fitting, key=merit)


def _is_overruled(dialect: Dialect, table: Table, mapped: Mapping[str, list[int]]) -> bool:
    """Whether the case or the table says more than the likeness of its names does."""
    unit = table.units[dialect.find(table)["x"]]
    calibrated = dialect.units.get("position") == PIXEL and unit is not None and canonical(unit) != PIXEL
    ours = _maps_displacements(mapped) or not _DISPLACEMENTS.isdisjoint(map(str.casefold, table.names))
    return calibrated or (ours and not _is_proven(dialect, table))


def _maps_displacements(mapped: Mapping[str, list[int]]) -> bool:
    return "displacement" in mapped or not _DISPLACEMENTS.isdisjoint(mapped)


def _is_proven(dialect: Dialect, table: Table) -> bool:
    return bool(dialect.proof and re.search(dialect.proof, table.preamble))
