"""The table of a text or of a workbook's sheet. What the file declares goes before any guess."""

import re
from collections.abc import Sequence
from dataclasses import replace

from statfem.errors import InputError
from statfem.formats.tables.archives import LARGEST
from statfem.formats.tables.assemble import Sheet, assemble
from statfem.formats.tables.body import RaggedError
from statfem.formats.tables.delimited import lines_of, split_lines
from statfem.formats.tables.header import SEARCH, find_separator
from statfem.formats.tables.labview import read_labview
from statfem.formats.tables.loggers import read_catman, read_odisi, read_toa5
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.rows import Rows
from statfem.formats.tables.table import Recogniser, Table
from statfem.text import decode

_DECLARED = (read_toa5, read_catman, read_labview, read_odisi)
_SEPARATOR_FOLLOWS = (
    r'\A"?sep=(.)"?[,;\t ]*$',  # Excel's
    r'\A"?TOA5"?([,;\t])',
    r"\ALabVIEW Measurement(?s:.*?)^X_Value([,;\t])",
    r"^-{20,}\s*$(?s:.*?)^x-axis[^,;\t\n]*([,;\t])",
)
_MOST_CHARACTERS = 1_000_000  # that are searched for the separator


def read_text(content: bytes, recognise: Recogniser, options: TableOptions) -> Table:
    if len(content) > LARGEST:
        raise InputError(f"The table has more than {LARGEST / 1e9:g} GB. Export fewer rows.")
    lines = lines_of(decode(content))
    head = _head(lines[: SEARCH + (options.header or 0)].to_pylist())
    separator = options.separator or _declared_separator(head) or find_separator(head, recognise, options)
    pieces = split_lines(lines, separator)
    del lines  # before the pieces are joined, which is when reading needs most memory
    rows = Rows.of_pieces(pieces)
    del pieces
    if re.match(_SEPARATOR_FOLLOWS[0], head[0]):
        rows = rows[1:]
    sheet = Sheet(rows, separator, options, head)
    if table := read_declared(sheet):
        return table
    try:
        return assemble(sheet, recognise)
    except RaggedError:
        if options.separator is None and separator == "\t" and (table := _read_aligned(content, recognise, options)):
            return table
        raise


def _read_aligned(content: bytes, recognise: Recogniser, options: TableOptions) -> Table | None:
    """The table, if tabs only line up its columns, so that every row has a cell for every name."""
    try:
        table = read_text(content, recognise, replace(options, separator=" "))
    except InputError:
        return None
    return replace(
        table, notes=[*table.notes, "The rows have different numbers of tabs, so a run of tabs is read as one."]
    )


def read_declared(sheet: Sheet) -> Table | None:
    """The table, if the rows are those of a logger whose layout is known."""
    if not len(sheet.rows) or sheet.options.header is not None:
        return None
    return next(filter(None, (read(sheet) for read in _DECLARED)), None)


def _head(lines: list[str]) -> list[str]:
    """Fewer lines of a very wide table."""
    size = 0
    for count, line in enumerate(lines):
        if (size := size + len(line)) > _MOST_CHARACTERS and count > 50:
            return lines[:count]
    return lines


def _declared_separator(head: Sequence[str]) -> str | None:
    text = "\n".join(head).lstrip()
    if text.startswith("HBM_CATMAN") and (code := re.search(r"^SEPARATOR: *(9|32|44|59|124) *$", text, re.MULTILINE)):
        return chr(int(code[1]))
    found = (re.search(pattern, text, re.MULTILINE) for pattern in _SEPARATOR_FOLLOWS)
    return next((match[1] for match in found if match and match[1] != '"'), None)
