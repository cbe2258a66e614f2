"""Loggers' text files that declare their own layout: Campbell's TOA5, HBM's catman and Luna's ODiSI."""

import re
from dataclasses import replace

import numpy as np

from statfem.errors import InputError
from statfem.formats.tables.assemble import Sheet, tabulate
from statfem.formats.tables.heading import Heading
from statfem.formats.tables.rows import matches, name_rows
from statfem.formats.tables.spelling import is_no_value, is_number, split_unit
from statfem.formats.tables.table import Table

_MOST_HEADING = 100  # rows


def read_toa5(sheet: Sheet) -> Table | None:
    """A line about the station, then names, units, and how each channel was processed."""
    head = sheet.rows.head(4)
    if len(head) < 2 or head[0].cells[0] != "TOA5":
        return None
    details = [row for row in head[2:] if not any(is_number(cell) and cell != "1" for cell in row.cells)]
    details = [row for row in details if not row.opening[0].isdigit()]
    units = next((row.cells for row in details if row.line == head[1].line + 1), [])
    below = sheet.rows[2 + len(details) :]
    changed = matches(below.column(0), "TOA5") & ~below.equal_to(head[0])
    notes = []
    if changed.any():
        notes.append(
            f"Files of another station or program are joined at {name_rows(below.lines[changed])}. Check that their "
            "channels are scaled alike."
        )
    stations = below[changed].head(len(below))
    table = tabulate(sheet, Heading(head[1].cells, [head[1], head[0], *details, *stations], units, notes), below)
    # `Strain(1)` is an element of an array, and no unit.
    whole = [re.search(r"\([\d,]+\)$", header) is not None for header in table.headers]
    return replace(
        table,
        names=np.where(whole, table.headers, table.names).tolist(),
        units=[table.declared[index] if whole[index] else unit for index, unit in enumerate(table.units)],
        notation=replace(table.notation, groups=False, markers=(-7999, 7999, -6999, 6999)),
    )


def read_catman(sheet: Sheet) -> Table | None:
    """A few counts, then names, units, and some dozens of details of each channel."""
    if not sheet.rows.row(0).opening.startswith("HBM_CATMAN_DATAFILE"):
        return None
    head = sheet.rows.head(_MOST_HEADING)
    counts = {
        match[1]: (index, int(match[2]))
        for index, row in enumerate(head)
        if (match := re.fullmatch(r"(CHANNELS|SEPARATOR|MAXLINES): *(\d+)", row.opening))
    }
    names = max((index for index, _ in counts.values()), default=len(head)) + 1
    numeric = (
        index
        for index, row in enumerate(head)
        if index > names and any(map(is_number, row.cells)) and all(is_number(c) or is_no_value(c) for c in row.cells)
    )
    if (first := next(numeric, None)) is None:
        raise InputError("This catman file holds no names with numbers below them. Export it again as ASCII.")
    header, details = head[names], head[names + 1 : first]
    units = details.pop(0).cells if details and details[0].line == header.line + 1 else []
    notes = (
        [f"Left out as catman's details of the channels: {name_rows([r.line for r in details])}."] if details else []
    )
    table = tabulate(sheet, Heading(header.cells, [header], units, notes), sheet.rows[first:])
    if "MAXLINES" in counts and len(table.lines) < counts["MAXLINES"][1]:
        table.notes.append(f"The file announces {counts['MAXLINES'][1]} rows but holds {len(table.lines)}.")
    clocks, clock = {}, None
    for index, label in enumerate(table.headers):
        if re.match(r"(Time|Zeit|Temps)\b", label) and table.declared[index] in ("s", "ms", "min", "h"):
            clock = index
        elif clock is not None:
            clocks[index] = clock
    return replace(
        table,
        names=[label.rpartition(" CH=")[0] or split_unit(label)[0] for label in table.headers],
        clocks=clocks,
        notation=replace(table.notation, groups=False, markers=(-1000000,)),
    )


def read_odisi(sheet: Sheet) -> Table | None:
    """Settings, a rule, rows of names, tare and positions, and then a time and two words before each reading."""
    openings = sheet.rows[:_MOST_HEADING].openings()
    rule, axis = matches(openings, "-{20,}"), matches(openings, r"x-axis( ?[(\[].*)?")
    if not rule.any() or not axis.any() or axis.argmax() < rule.argmax():
        return None
    settings = {row.cells[0].rstrip(":").casefold(): row.cells[1:] for row in sheet.rows.head(int(rule.argmax()))}
    named = matches(openings, "gage/segment name")
    header, below = sheet.rows.row(int((named if named.any() else axis).argmax())), sheet.rows[rule.argmax() + 1 :]
    notes = [] if named.any() else ["The gauges have no names, so they go by their positions along the fibre."]
    measured = matches(below.column(1), "measurement")
    if len(kinds := below[measured].column(2).unique().to_pylist()) > 1:
        measured &= matches(below.column(2), "strain" if "strain" in kinds else re.escape(kinds[0]))
    if len(others := below.lines[~measured & (below.lines != header.line)]):
        notes.append(f"Left out as ODiSI's tare, positions or other details: {name_rows(others)}.")
    labels = ["time", "", "", *header.cells[3:]]
    unit = next(iter(settings.get("units", [])), None)
    heading = Heading(labels, [header], [None] * 3 + [unit] * len(labels), notes)
    table = tabulate(sheet, heading, below[measured])
    return replace(table, names=labels, units=table.declared, notation=replace(table.notation, groups=False))
