"""Excel's workbooks, read as their cells are shown."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from statfem.errors import InputError, listing
from statfem.formats.tables.assemble import Sheet, assemble, header_of
from statfem.formats.tables.column import Column
from statfem.formats.tables.hidden import note_hidden
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.parts import choose_part
from statfem.formats.tables.rows import Piece, Row, Rows
from statfem.formats.tables.sheets import read_declared
from statfem.formats.tables.spelling import as_seen, may_be_name, unquote
from statfem.formats.tables.table import Recogniser, Table
from statfem.formats.tables.titles import either
from statfem.units import is_unit

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # in a number format, where a % scales nothing


@dataclass(frozen=True)
class _Cells:
    """Places are (row, column), from 1."""

    rows: list[Row] = field(default_factory=list)
    numbers: dict[tuple[int, int], float] = field(default_factory=dict)
    units: dict[tuple[int, int], str] = field(default_factory=dict)  # that the numbers' formats show
    valueless: set[tuple[int, int]] = field(default_factory=set)  # styled, or formulas that were never computed


def read_workbook(content: bytes, recognise: Recogniser, options: TableOptions) -> Table:
    with _opened(content, values=True) as book:
        cells = {each.title: _read_cells(each) for each in book.worksheets if options.sheet in (None, each.title)}
        titles = [each.title for each in book.worksheets]
    sheets = {title: Sheet(Rows.of_pieces([Piece.of(each.rows)]), None, options) for title, each in cells.items()}
    scores = {title: header_of(sheet, recognise).score for title, sheet in sheets.items() if len(sheet.rows)}
    title, notes = choose_part("sheet", titles, scores, options.sheet)
    if cells[title].valueless:
        with _opened(content, values=False) as book:
            stale = [c.row for c in _cells(book[title]) if c.value and (c.row, c.column) in cells[title].valueless]
        if stale:
            raise InputError(f"Row {stale[0]} has a formula with no stored result. Open the workbook and save it.")
    table = read_declared(sheets[title]) or assemble(sheets[title], recognise)
    if any(column.scale is not None for column in table.columns):
        raise InputError("The sheet holds LabVIEW segments with different channels or units. Use the lvm file.")
    notes += note_hidden(content, title, table.lines)
    lines, numbers = table.lines.tolist(), cells[title].numbers
    columns = [
        Column(column.text, np.array([numbers.get((line, number), np.nan) for line in lines]))
        for number, column in enumerate(table.columns, 1)
    ]
    return _with_shown_units(replace(table, columns=columns, notes=[*notes, *table.notes]), cells[title])


def _with_shown_units(table: Table, cells: _Cells) -> Table:
    units, declared, lines, shown = list(table.units), list(table.declared), table.lines.tolist(), []
    for index in sorted({column - 1 for _, column in cells.units if column <= len(units)}):
        formats = dict.fromkeys(cells.units[line, index + 1] for line in lines if (line, index + 1) in cells.units)
        own = units[index] if declared[index] or not may_be_name(table.headers[index]) else None
        if formats:
            units[index] = declared[index] = either([*formats, *([] if own in (None, "-") else [str(own)])])
            shown += [] if own else [f"{table.headers[index]} ({units[index]})"]
    notes = [f"These columns have the unit that their number format shows: {listing(shown)}."] if shown else []
    return replace(table, units=units, declared=declared, notes=[*table.notes, *notes])


@lru_cache
def _shown_unit(number_format: str) -> str | None:
    """As in `0.0 "µm"`. A comma after the digits shows thousands, so that the stored number has another unit."""
    bare = re.sub(r'("[^"]*"|\\.)|[_*].|\[(?:\$([^\]-]*))?[^\]]*\]', r"\1\2", number_format).partition(";")[0]
    if not (match := re.fullmatch(r"(?:General|[^\"]*[0#?])(,*)(.+)", bare)) or match[2].strip() == "%":
        return None
    unit = re.sub(r'["\\]', "", as_seen(match[2])).strip("[]() ")
    return unit + "/1000" * len(match[1]) if is_unit(unit) and unit != "-" else None


@contextmanager
def _opened(content: bytes, values: bool) -> Iterator[Any]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            yield openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    except Exception as error:  # a damaged archive can fail in any way
        raise InputError(f"The workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None


def _cells(sheet: Any) -> Iterator[Any]:
    """Only those that the file holds, whatever size the sheet claims."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheet.reset_dimensions()
    return (cell for row in sheet.iter_rows() if row for cell in row if cell is not EMPTY_CELL)


def _read_cells(sheet: Any) -> _Cells:
    found = _Cells()
    for cell in _cells(sheet):
        place, value = (cell.row, cell.column), cell.value
        if value is None:
            if cell.data_type != "str":  # which is a formula that gave an empty text
                found.valueless.add(place)
            continue
        if isinstance(value, int | float) and not isinstance(value, bool):
            found.numbers[place] = float(value)
            if unit := _shown_unit(cell.number_format):
                found.units[place] = unit
            share = "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format)
            text = f"{100 * value:.12g}%" if share else f"{value:.15g}"
        else:
            text = unquote(as_seen(str(value)).replace("\n", " "))
        if not found.rows or found.rows[-1].line != cell.row:
            found.rows.append(Row(cell.row, []))
        found.rows[-1].cells.extend([""] * (cell.column - 1 - len(found.rows[-1].cells)) + [text])
    width = max((len(row.cells) for row in found.rows), default=0)
    for row in found.rows:
        row.cells.extend([""] * (width - len(row.cells)))
    return found
