"""Read a table from a file, whose content tells its format."""

from dataclasses import replace
from pathlib import Path

from statfem.errors import InputError
from statfem.formats.tables.archives import is_workbook, unpack
from statfem.formats.tables.foreign import refuse_foreign
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.table import Recogniser, Table
from statfem.text import read_bytes

_DEEPEST = 3  # archives within archives


def read_table(path: Path, recognise: Recogniser, options: TableOptions | None = None) -> Table:
    """`recognise` counts the names that the caller wants in a row, which tells the header and the separator."""
    options, name, content, notes = options or TableOptions(), path.name, read_bytes(path), list[str]()
    for _ in range(_DEEPEST):
        if (member := unpack(name, content, options.sheet)) is None:
            table = _read(name, content, recognise, options)
            return replace(table, notes=[*notes, *table.notes])
        name, content, options = member.name, member.content, replace(options, sheet=member.sheet)
        notes += member.notes
    raise InputError("The archive holds further archives. Unpack it.")


def _read(name: str, content: bytes, recognise: Recogniser, options: TableOptions) -> Table:
    from statfem.formats.tables.sheets import read_text
    from statfem.formats.tables.typed import read_parquet, read_tdms
    from statfem.formats.tables.workbook import read_workbook

    if content.startswith(b"PAR1"):
        return read_parquet(content, options)
    if content.startswith((b"TDSm", b"TDSh")):
        return read_tdms(content, recognise, options)
    if is_workbook(content):
        return read_workbook(content, recognise, options)
    refuse_foreign(name, content)
    return read_text(content, recognise, options)
