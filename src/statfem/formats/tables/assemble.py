"""Make a table of rows that declare nothing about themselves: find the header, its units, and the readings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pyarrow.compute as pc

from statfem.errors import InputError
from statfem.formats.tables.body import readings_among
from statfem.formats.tables.column import Column, Notation
from statfem.formats.tables.header import SEARCH, Header, find_header, required_width
from statfem.formats.tables.labels import names_detail
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Row, Rows, flags, name_rows
from statfem.formats.tables.spelling import is_no_value, is_number, is_remark, split_unit
from statfem.formats.tables.table import Recogniser, Table
from statfem.units import canonical, is_unit

_MOST_DETAILS = 60  # rows between the header and the numbers
_MOST_CELLS = 200_000  # that are searched for the header


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file's rows, and what else is known about them. `separator` is None in a workbook."""

    rows: Rows
    separator: str | None
    options: TableOptions
    head: Sequence[str] = ()  # a text's first lines, as written


@dataclass(frozen=True)
class Heading:
    """What stands above the readings. `rows` are the header and the details below it, as they might be repeated."""

    labels: list[str]
    rows: Sequence[Row]
    units: Sequence[str | None] = ()
    notes: list[str] = field(default_factory=list)


def header_of(sheet: Sheet, recognise: Recogniser) -> Header:
    rows, line = sheet.rows, sheet.options.header
    if line:
        rows = rows[rows.lines >= line]
    count = min(SEARCH, max(30, int((rows.widths[:SEARCH].cumsum() < _MOST_CELLS).sum())))
    return find_header(rows.head(count), recognise, line, sheet.separator)


def assemble(sheet: Sheet, recognise: Recogniser) -> Table:
    if not len(sheet.rows):
        raise InputError("The file holds no table. Save or export it again.")
    header = header_of(sheet, recognise)
    if not header.labels:
        raise InputError(f"Line {header.line} holds no names. Correct `header`.")
    if header.rival is not None:
        raise InputError(
            f"Rows {header.line} and {header.rival.line} could both be the header. Set `header` to one of them, or "
            "keep one table in the file."
        )
    above, below = sheet.rows[sheet.rows.lines < header.line], sheet.rows[sheet.rows.lines > header.line]
    if header.row is None:
        above = sheet.rows[sheet.rows.lines <= header.line]
        notes = [] if sheet.options.header == 0 else ["The table has no header, so its columns go by their numbers."]
        heading = Heading(header.labels, [], notes=notes)
    else:
        heading = _heading(header.row, header.labels, above, below, sheet)
        below = below[below.lines > heading.rows[-1].line]
    if lost := [row.line for row in above.head(SEARCH) if _is_like_reading(row, header.labels)]:
        heading.notes.append(f"Left out as part of the title, though with numbers: {name_rows(lost)}. See `header`.")
    table = tabulate(sheet, heading, below)
    titles = sheet.head[: header.line - 1 if header.row else header.line]
    if sheet.separator is None:
        titles = [" ".join(row.cells).strip() for row in above.head(len(above))]
    return replace(table, preamble="\n".join(titles))


def tabulate(sheet: Sheet, heading: Heading, below: Rows) -> Table:
    """The table of the readings among the rows below a heading."""
    rows, notes = readings_among(below, heading.labels, heading.rows, sheet.separator, sheet.options)
    columns = [Column(rows.column(index)) for index in range(len(heading.labels))]
    table = Table.of_columns(heading.labels, columns, rows.lines, heading.units)
    if sheet.options.per_cent:
        for index, column in enumerate(columns):
            if flags(pc.ends_with(column.text, "%")).any():
                table.units[index] = table.declared[index] = "%"
    notation = Notation(sheet.options.decimal, sheet.separator, missing=sheet.options.missing)
    return replace(table, notation=notation, notes=[*heading.notes, *notes])


def _heading(header: Row, labels: list[str], above: Rows, below: Rows, sheet: Sheet) -> Heading:
    notes = []
    if all(is_number(label) for label in labels if label) and sheet.options.header is None:
        notes.append(f"Row {header.line} is taken for the header, though it holds only numbers. See `header`.")
    details, units, head = [], None, below.head(_MOST_DETAILS)
    unit_line = next((row.line for row in head if _is_unit_row(row)), 0)
    for row in head:
        if _is_unit_row(row) and (not is_remark(row.opening) or len(_bare(row, sheet)) == len(labels)):
            if units is not None and _bare(row, sheet) != _bare(units, sheet) and _is_known(row) and _is_known(units):
                raise InputError(f"Rows {units.line} and {row.line} both hold units. Keep one of them.")
            units = row if units is None or (_is_known(row) and not _is_known(units)) else units
        elif row.line < unit_line and names_detail(row.opening):
            pass
        elif any(map(is_number, row.cells)) or not (_is_detail(row) or is_remark(row.opening)):
            break
        details.append(row)
    if units is None and not any(split_unit(label)[1] for label in labels[1:] or labels):
        before = above.row(len(above) - 1) if len(above) else None
        if before and _is_known(before) and _is_full(before, labels, sheet):
            units = before
            notes.append(f"The units are read from row {before.line}, above the header.")
        else:  # a unit that is not known must be refused rather than dropped
            units = next((row for row in details if _is_full(row, labels, sheet) and _may_be_units(row)), None)
    if units and sheet.separator == " " and len(_bare(units, sheet)) != len(labels):
        raise InputError(
            f"Row {units.line} has {len(_bare(units, sheet))} units for {len(labels)} columns. Give each column one, "
            "or '-'."
        )
    if dropped := [row for row in details if row is not units]:
        notes.append(
            f"Left out as remarks or details of the channels: {name_rows([row.line for row in dropped])} "
            f"('{dropped[0].opening[:30]}')."
        )
    return Heading(labels, [header, *details], _bare(units, sheet) if units else (), notes)


def _bare(row: Row, sheet: Sheet) -> list[str]:
    """The cells without the mark of a remark. A lone `%` is a unit."""
    first = row.cells[0] if row.cells[0] == "%" else row.cells[0].lstrip("#/%* ")
    return row.cells[1:] if sheet.separator == " " and row.cells[0] and not first else [first, *row.cells[1:]]


def _is_known(row: Row) -> bool:
    """Whether the row holds a unit of length or strain, and no number but the unit 1."""
    if any(is_number(cell) and cell != "1" for cell in row.cells):
        return False
    cells = row.cells[1:] if row.cells[0] == "%" and row.extent > 1 else row.cells
    return any(canonical(cell.strip("[]() ")) not in (None, "1") for cell in cells)


def _is_unit_row(row: Row) -> bool:
    if is_remark(row.opening):  # prose may well hold the word "in"
        return _is_known(row) and all(is_unit(cell.strip("#[]() ")) for cell in row.cells[1:] if cell)
    units = [cell for cell in row.cells if not is_no_value(cell) and is_unit(cell.strip("[]() "))]
    return _is_known(row) or (_is_detail(row) and 2 * len(units) >= sum(map(bool, row.cells)))


def _is_detail(row: Row) -> bool:
    """Text for several columns, or a rule. A reading would have a number, or at least a time."""
    if any(map(is_number, row.cells)) or row.opening[0].isdigit():
        return False
    dashes = re.fullmatch(r"[-=:]{3,}", row.opening) or (not row.cells[0] and set(row.cells) == {"", "-"})
    return bool(dashes) or any(not is_no_value(cell) for cell in row.cells[1:])


def _is_full(row: Row, labels: Sequence[str], sheet: Sheet) -> bool:
    width = len(_bare(row, sheet))
    return required_width(labels) <= width and row.extent <= len(labels) and (sheet.separator != " " or width > 1)


def _may_be_units(row: Row) -> bool:
    return not is_remark(row.opening) and any(cell.strip("-=: ") for cell in row.cells[1:])


def _is_like_reading(row: Row, labels: Sequence[str]) -> bool:
    numbers = sum(map(is_number, row.cells))
    return not is_remark(row.opening) and row.extent <= len(labels) and 2 * numbers > len(labels)
