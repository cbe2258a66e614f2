"""LabVIEW's measurement files, whose segments may each have their own channels and units."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.tables.assemble import Sheet, tabulate
from statfem.formats.tables.column import Column
from statfem.formats.tables.heading import Heading
from statfem.formats.tables.rows import Row, matches, name_rows
from statfem.formats.tables.table import Table
from statfem.units import ratio

_TIME = "X_Value"
_OPENS_HEADING = (
    r"LabVIEW Measurement.*|Channels|Notes|Test_(Name|Numbers?|Series)|UUT_(Name|M/N|S/N)|\*\*\*Start_Special\*\*\*"
)
_KEYS = rf"{_OPENS_HEADING}|{_TIME}|Y_Unit_Label|Decimal_Separator|\*\*\*End_Special\*\*\*"


@dataclass(frozen=True)
class _Channels:
    """What a segment's heading says."""

    labels: tuple[str, ...]
    units: tuple[str, ...]


def read_labview(sheet: Sheet) -> Table | None:
    rows = sheet.rows
    if not rows.row(0).opening.startswith("LabVIEW Measurement"):
        return None
    keys = np.flatnonzero(matches(rows.column(0), _KEYS))
    headers: dict[_Channels, Row] = {}
    kind = np.full(len(rows), -1)  # which of the headers each row of numbers has
    decimal, units, current, inside, special = None, tuple[str, ...](), -1, True, False
    for index, end in zip(keys, [*keys[1:], len(rows)], strict=True):
        row = rows.row(index)
        if row.cells[0].endswith("_Special***"):
            special = "Start" in row.cells[0]
        elif special:
            continue
        elif row.cells[0] == "Decimal_Separator":
            decimal = next((cell for cell in row.cells[1:] if cell in (".", ",")), None)
        elif row.cells[0] == "Y_Unit_Label":
            units = ("", *row.cells[1 : row.extent])
        elif row.cells[0] == _TIME:
            channels = _Channels(tuple(row.cells[: row.extent]), units)
            headers.setdefault(channels, row)
            current, inside = list(headers).index(channels), False
        else:
            inside, units = True, () if row.cells[0] == "Channels" else units
        if not inside and not special:
            kind[index + 1 : end] = current
    if not headers:
        return None
    filled = [(number, each) for number, each in enumerate(headers) if (kind == number).any()]
    parts = [
        tabulate(sheet, Heading(list(each.labels), [headers[each]], each.units), rows[kind == number])
        for number, each in filled or enumerate(headers)
    ]
    table = parts[0] if len(parts) == 1 else _join(parts)
    times = [index for index, label in enumerate(table.headers) if label == _TIME]
    clocks = {index: max(time for time in times if time <= index) for index in range(len(table.headers))}
    notation = replace(parts[0].notation, decimal=sheet.options.decimal or decimal, groups=False)
    return replace(table, clocks=clocks, notation=notation)


def _join(parts: list[Table]) -> Table:
    """Channels are matched by name, and converted to the first unit that they have."""
    lines = np.concatenate([part.lines for part in parts])
    order, notes = np.argsort(lines), [note for part in parts for note in part.notes]
    places = [_places(part.headers) for part in parts]
    headers, units, columns = [], [], []
    for key in dict.fromkeys(key for each in places for key in each):
        label, texts, scales = key[0], [], list[Array]()
        stated = [part.declared[each[key]] for part, each in zip(parts, places, strict=True) if key in each]
        unit = next(filter(None, stated), None)
        for part, each in zip(parts, places, strict=True):
            count, own = len(part.lines), part.declared[each[key]] if key in each else unit
            texts.append(part.columns[each[key]].text if key in each else pa.array([""] * count, pa.string()))
            scale = 1.0 if own in (None, unit) else ratio(str(own), str(unit))
            if scale is None:
                raise InputError(
                    f"Channel '{label}' is in {unit}, but in {own} from row {part.lines[0]}. Keep one unit in a file."
                )
            scales.append(np.full(count, scale))
            if key not in each and label not in (_TIME, "Comment"):
                notes.append(f"Channel '{label}' is absent from {name_rows(part.lines)}.")
            elif own != unit:
                how = f"are converted from {own} to" if own else "state no unit, and are taken to be in"
                notes.append(f"The values of '{label}' in {name_rows(part.lines)} {how} {unit}.")
        headers.append(label)
        units.append(unit)
        columns.append(Column(pa.concat_arrays(texts).take(order), scale=np.concatenate(scales)[order]))
    return replace(Table.of_columns(headers, columns, lines[order], units), notes=notes)


def _places(labels: list[str]) -> dict[tuple[str, int], int]:
    """Each column by its label and by how often that came before."""
    places, seen = {}, Counter[str]()
    for index, label in enumerate(labels):
        places[label, seen[label]] = index
        seen[label] += 1
    return places
