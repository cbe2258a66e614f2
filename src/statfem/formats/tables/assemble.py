"""Make a table of rows that declare nothing about themselves: find the header, its units, and the readings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow.compute as pc

from statfem.errors import InputError
from statfem.formats.tables.body import readings_among
from statfem.formats.tables.column import Column, Notation
from statfem.formats.tables.header import SEARCH, Header, find_header
from statfem.formats.tables.heading import Heading, Surroundings, find_heading
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Row, Rows, flags, name_rows
from statfem.formats.tables.spelling import is_number, is_remark
from statfem.formats.tables.table import Recogniser, Table

_MOST_DETAILS = 60  # rows between the header and the numbers
_MOST_CELLS = 200_000  # that are searched for the header


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file's rows, and what else is known about them. `separator` is None in a workbook."""

    rows: Rows
    separator: str | None
    options: TableOptions
    head: Sequence[str] = ()  # a text's first lines, as written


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
        heading = _heading(header, above, below[:0], sheet)
        if sheet.options.header != 0:
            heading.notes.append("The table has no header, so its columns go by their numbers.")
    else:
        heading = _heading(header, above, below, sheet)
        below = below[below.lines > heading.rows[-1].line]
    if lost := [row.line for row in above.head(SEARCH) if _is_like_reading(row, header.labels)]:
        heading.notes.append(f"Left out as part of the title, though with numbers: {name_rows(lost)}. See `header`.")
    table = tabulate(sheet, heading, below)
    return replace(table, preamble=_preamble(sheet, heading, above, header))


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


def _heading(header: Header, above: Rows, below: Rows, sheet: Sheet) -> Heading:
    labels, nearest = header.labels, above[-_MOST_DETAILS:].head(_MOST_DETAILS)
    around = Surroundings(labels, nearest, below.head(_MOST_DETAILS), sheet.separator, sheet.options.missing or ())
    heading = find_heading(header.row, around)
    if header.row and all(is_number(label) for label in labels if label) and sheet.options.header is None:
        heading.notes.insert(
            0, f"Row {header.line} is taken for the header, though it holds only numbers. See `header`."
        )
    return heading


def _preamble(sheet: Sheet, heading: Heading, above: Rows, header: Header) -> str:
    """The text above the header and the remarks just below it, without the row of units."""
    titles = dict(enumerate(sheet.head[: header.line - 1 if header.row else header.line], 1))
    if sheet.separator is None:
        titles = {row.line: "\t".join(row.cells).strip() for row in above.head(len(above))}
    joint = sheet.separator or "\t"
    titles |= {row.line: joint.join(row.cells) for row in heading.rows[1:] if is_remark(row.opening)}
    return "\n".join(text for line, text in titles.items() if line != heading.unit_line)


def _is_like_reading(row: Row, labels: Sequence[str]) -> bool:
    numbers = sum(map(is_number, row.cells))
    return not is_remark(row.opening) and row.extent <= len(labels) and 2 * numbers > len(labels)
