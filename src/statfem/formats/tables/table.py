"""A table from a text, xlsx or Parquet file, as people really save them."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices, listing
from statfem.formats.tables.numbers import looks_numeric, parse_columns
from statfem.formats.tables.options import TableOptions
from statfem.text import decode, read_bytes
from statfem.units import canonical

Row = tuple[int, list[Any]]  # a line number, and cells that are text or numbers
Recogniser = Callable[[list[str]], int]  # how many of a row's cells are column names that the caller wants

_SEPARATORS = (",", ";", "\t", "|", " ")
_COMMENTS = ("#", "//", "%", "*")
_SUMMARIES = ("total", "sum", "mean", "average")
_HEADER_SEARCH = 300  # lines
_UNIT = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")


@dataclass(frozen=True, eq=False)
class Table:
    headers: list[str]  # as written
    names: list[str]  # without units
    units: list[str | None]
    columns: list[Sequence[Any]]
    lines: Sequence[int]
    preamble: str = ""
    separator: str | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)  # what reading dropped or assumed; `numbers` adds to them

    def find(self, name: str) -> int | None:
        """The column with this name. Letter case and separators count only where they tell two columns apart."""
        wanted = name.strip()
        for fold in (str, str.casefold, _as_key):
            for labels in (self.headers, self.names):
                found = [index for index, label in enumerate(labels) if fold(label) == fold(wanted)]
                if len(found) > 1:
                    raise InputError(f"{len(found)} columns are called '{name}'. Rename all but one.")
                if found:
                    return found[0]
        return None

    def require(self, name: str) -> int:
        index = self.find(name)
        if index is None:
            raise InputError(f"There is no column '{name}'. {choices(name, filter(None, self.headers))}")
        return index

    def text(self, index: int) -> Array:
        cells = self.columns[index]
        return np.array(
            [cell if isinstance(cell, str) else "" if cell != cell else f"{cell:.15g}" for cell in cells], dtype=str
        )

    def numbers(self, indices: Sequence[int]) -> dict[int, Array]:
        """Those columns as floats, NaN where a value is missing. They share one decimal mark."""
        columns = {self.headers[index]: self.columns[index] for index in indices}
        parsed = parse_columns(columns, self.lines, self.decimal, self.separator)
        return {index: parsed[self.headers[index]] for index in indices}


def _as_key(label: str) -> str:
    return re.sub(r"[\s_-]+", "_", label.casefold())


def split_unit(header: str) -> tuple[str, str | None]:
    """`ux [mm]`, `ux (mm)`, `ux / mm`, `ux in mm` and `ux_mm` all give ("ux", "mm")."""
    if match := _UNIT.fullmatch(header):
        return match[1], (match[2] or match[3] or "").strip() or None
    match = re.fullmatch(r"(.+?)(?:\s*/\s*|\s+in\s+|[\s_]+)([^\s_\d]+)", header)
    return (match[1], match[2]) if match and canonical(match[2]) and match[2] != "strain" else (header, None)


def read_table(path: Path, recognise: Recogniser, options: TableOptions | None = None) -> Table:
    options = options or TableOptions()
    sheet, decimal = options.sheet, options.decimal
    content = read_bytes(path)
    if content.startswith(b"PAR1"):
        return _parquet(content, decimal)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        rows, separator = _workbook(content, recognise, sheet), None
    else:
        rows, separator = _text_rows(decode(content), recognise)
    return _assemble(rows, _find_header(rows, recognise)[1], separator, decimal)


def _text_rows(text: str, recognise: Recogniser) -> tuple[list[Row], str]:
    lines = text.split("\n")

    def merit(separator: str) -> tuple[int, int]:
        rows = list(_split(lines[:_HEADER_SEARCH], separator))
        score, header = _find_header(rows, recognise)
        widths = [len(cells) for _, cells in rows[header : header + 6]]
        return score, widths.count(widths[0]) * widths[0] if widths else 0

    separator = max(_SEPARATORS, key=merit)
    return list(_split(lines, separator)), separator


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    for number, line in _joined(lines):
        if separator == " ":
            cells = re.findall(r'"[^"]*"|\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?', line)
        elif '"' not in line:
            cells = line.split(separator)
        else:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"Line {number} cannot be split into cells: {error}.") from None
        cells = [_unquote(cell.strip()) for cell in cells]
        if any(cells):
            yield number, cells


def _joined(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A quoted cell may hold a line break, as a spreadsheet's header often does."""
    index = 0
    while index < len(lines):
        line, count = lines[index], 1
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            count = next((n for n in range(2, 5) if "".join(lines[index : index + n]).count('"') % 2 == 0), 1)
            line = " ".join(lines[index : index + count])
        yield index + 1, line.replace("\u00a0", " ")
        index += count


def _unquote(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'" else cell


def _labels(cells: list[Any]) -> list[str]:
    labels = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]
    if labels[0].startswith(_COMMENTS):  # NumPy writes the header as a comment
        labels[0] = labels[0].lstrip("#/%* ")
    return labels


def _find_header(rows: list[Row], recognise: Recogniser) -> tuple[int, int]:
    """The score and index of the row with most known names; failing that, the last text above numbers."""
    scores = [recognise(_labels(cells)) for _, cells in rows[:_HEADER_SEARCH]]
    if top := max(scores, default=0):
        best = [index for index, score in enumerate(scores) if score == top]
        # A comment that mentions the names gives way to a real header.
        return top, next((index for index in best if not str(rows[index][1][0]).startswith(_COMMENTS)), best[-1])
    numeric = [2 * sum(map(looks_numeric, cells)) > len(cells) for _, cells in rows[:_HEADER_SEARCH]]
    return 0, max(numeric.index(True) - 1, 0) if True in numeric else 0


def _assemble(rows: list[Row], header: int, separator: str | None, decimal: str | None) -> Table:
    if not rows:
        raise InputError("The file holds no table. Save or export it again.")
    above, raw, body = [cells for _, cells in rows[:header]], rows[header][1], rows[header + 1 :]
    headers = _labels(raw)
    if separator == " " and not headers[0]:
        headers = headers[1:]
    names, units = (list(part) for part in zip(*map(split_unit, headers), strict=True))
    opening = str(above[0][0]) if above else ""
    required = len(headers)
    while required and headers[required - 1] in ("", "Comment"):  # LabVIEW leaves its last column out
        required -= 1

    unit_row: list[Any] = []
    if opening == "TOA5":
        unit_row, body = body[0][1] if body else [], body[2:]
    elif opening.startswith("LabVIEW Measurement"):
        unit_row = next((["", *cells[1:]] for cells in above if cells[0] == "Y_Unit_Label"), [])
        if any(cells[:2] == ["X_Columns", "Multi"] for cells in above):
            raise InputError("LabVIEW files with a time column for each channel are not supported. Write one or none.")
        body = list(_without_segment_headers(body, raw))
        stated = (mark for mark in ".," for cells in above if cells[:2] == ["Decimal_Separator", mark])
        decimal = decimal or next(stated, None)
    elif body and _is_unit_row(body[0][1]):
        unit_row, body = body[0][1], body[1:]
    for index, unit in enumerate(unit_row[: len(units)]):
        below, above_it = str(unit).strip("[]() ") or None, units[index]
        if canonical(above_it or "") and canonical(below or "") not in (None, "1", canonical(above_it or "")):
            raise InputError(f"Column '{headers[index]}' has the unit '{below}' below its name. State one unit.")
        units[index] = above_it if above_it and below in (None, "-") else below

    labelled = names[0].casefold() in ("sensor", "name")  # a sensor may well be called "#1"
    kept = []
    for number, cells in body:
        comment = (
            isinstance(cells[0], str) and cells[0].startswith(_COMMENTS) and not cells[0].upper().startswith("#N/A")
        )
        if cells == raw or (comment and not (labelled and len(cells) >= required and any(map(looks_numeric, cells)))):
            continue
        if (len(cells) < required and separator) or any(cell != "" for cell in cells[len(headers) :]):
            cause = "The file may be cut off" if len(cells) < required else "A decimal comma may be splitting numbers"
            raise InputError(
                f"Row {number} has {len(cells)} cells, but the header in row {rows[header][0]} has {len(headers)}. "
                f"{cause}. Give every row the same columns, or start a remark with #."
            )
        if number == body[-1][0] and str(cells[0]).casefold().rstrip(":") in _SUMMARIES:
            raise InputError(f"Row {number} is a summary ('{cells[0]}'), not a reading. Remove it.")
        kept.append((number, (cells + [""] * len(headers))[: len(headers)]))
    if not kept:
        raise InputError(f"There are no rows below the header ({listing(headers)}). Save or export the data again.")
    lines, cells_by_row = zip(*kept, strict=True)
    preamble = "\n".join(" ".join(map(str, cells)) for cells in above)
    return Table(headers, names, units, list(zip(*cells_by_row, strict=True)), lines, preamble, separator, decimal)


def _is_unit_row(cells: list[Any]) -> bool:
    if not all(isinstance(cell, str) and (cell == "1" or not looks_numeric(cell)) for cell in cells):
        return False
    return any(canonical(cell.strip("[]() ")) not in (None, "1") for cell in cells)


def _without_segment_headers(body: list[Row], header: list[Any]) -> Iterator[Row]:
    inside = False
    for number, cells in body:
        inside = (inside or cells[0] == "Channels") and cells != header
        if not inside:
            yield number, cells


def _workbook(content: bytes, recognise: Recogniser, sheet: str | None) -> list[Row]:
    import openpyxl

    def sheets(values: bool) -> dict[str, list[tuple[Any, ...]]]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=values)
        return {each.title: list(each.iter_rows(values_only=True)) for each in book.worksheets}

    try:
        values, formulas = sheets(True), sheets(False)
    except Exception as error:  # a damaged archive can fail in any way
        raise InputError(f"The workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None
    tables = {}
    for title, rows in values.items():
        numbered = [(number, [_plain(cell) for cell in row]) for number, row in enumerate(rows, 1)]
        tables[title] = [(number, cells) for number, cells in numbered if any(cell != "" for cell in cells)]
    if sheet is None:
        scores = {title: _find_header(rows, recognise)[0] for title, rows in tables.items() if rows}
        best = [title for title, score in scores.items() if score == max(scores.values())]
        if len(best) != 1:
            raise InputError(f"It is not clear which sheet holds the table. Set `sheet`. {choices('', tables)}")
        sheet = best[0]
    if sheet not in tables:
        raise InputError(f"There is no sheet '{sheet}'. {choices(sheet, tables)}")
    for number, (stored, written) in enumerate(zip(values[sheet], formulas[sheet], strict=True), 1):
        if any(value is None and formula is not None for value, formula in zip(stored, written, strict=True)):
            raise InputError(f"Row {number} has a formula with no stored result. Open the workbook and save it.")
    return tables[sheet]


def _plain(cell: Any) -> str | float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return "" if cell is None else str(cell).strip()


def _parquet(content: bytes, decimal: str | None) -> Table:
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
        columns: list[Sequence[Any]] = [[_plain(cell) for cell in column.to_pylist()] for column in table.columns]
        headers = [name.strip() for name in table.column_names]
    except Exception as error:  # likewise
        raise InputError(f"The Parquet file cannot be read ({error}). Export it again.") from None
    if not table.num_rows or not headers:
        raise InputError("The table has no rows. Export it again.")
    names, units = (list(part) for part in zip(*map(split_unit, headers), strict=True))
    return Table(headers, names, units, columns, range(1, table.num_rows + 1), decimal=decimal)
