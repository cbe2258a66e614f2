"""Tables as CSV and Parquet."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from statfem.arrays import Array
from statfem.files.atomic import atomic

Columns = Mapping[str, Sequence[Any] | Array]
_LONG = 100_000  # rows
_FORMULA = r"\s*[=+\-@]|[\t\r]"


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """From rows to columns. A key that a row lacks is empty there."""
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def print_csv(columns: Columns, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    cells = (
        [_cell(value) for value in (each.tolist() if isinstance(each, np.ndarray) else each)]
        for each in columns.values()
    )
    writer.writerows(zip(*cells, strict=True))


def write_csv(path: Path, columns: Columns) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        print_csv(columns, stream)


def write_table(path: Path, columns: Columns) -> None:
    """A CSV file, and a Parquet file beside it."""
    import pyarrow
    import pyarrow.parquet

    table = pyarrow.table(dict(columns))
    with atomic(path.with_suffix(".parquet")) as partial, partial.open("wb") as stream:
        pyarrow.parquet.write_table(table, stream)
    if len(table) < _LONG:
        write_csv(path, columns)
    else:
        _write_long(path, table)


def _write_long(path: Path, table: Any) -> None:
    """The same cells as `write_csv` gives, but with each text in quotes."""
    import pyarrow
    import pyarrow.csv
    from pyarrow import compute

    def cells(column: Any) -> Any:
        if pyarrow.types.is_string(column.type):
            marked = compute.binary_join_element_wise("'", column, "")
            return compute.if_else(compute.match_substring_regex(column, f"^(?:{_FORMULA})"), marked, column)
        return (
            compute.if_else(compute.is_nan(column), None, column) if pyarrow.types.is_floating(column.type) else column
        )

    with atomic(path) as partial, partial.open("wb") as stream:
        pyarrow.csv.write_csv(pyarrow.table(list(map(cells, table.columns)), names=table.column_names), stream)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run such a text as a formula; the apostrophe keeps it text.
        return f"'{value}" if re.match(_FORMULA, value) else value
    return "" if value is None or value != value else value
