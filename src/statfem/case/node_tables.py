"""The tables that a case may give in place of many entries: of points, supports, springs, equations and loads."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.formats.tables.options import VERBATIM
from statfem.formats.tables.read import read_table
from statfem.formats.tables.spelling import split_unit


@dataclass(frozen=True, eq=False)
class NodeTable:
    """`numbers` holds the columns that the file has, with NaN for an empty cell."""

    texts: dict[str, Array]
    numbers: dict[str, Array]
    lines: Array

    def refuse(self, bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"Row {self.lines[bad.argmax()]}: {problem}")


def read_node_table(path: Path, texts: Sequence[str], numbers: Sequence[str]) -> NodeTable:
    """It needs all columns of `texts`, and some of `numbers`. It may have no others, and no units."""
    known = [*texts, *numbers]
    table = read_table(path, lambda row: sum(split_unit(each)[0].casefold() in known for each in row), VERBATIM)
    for header, name, unit in zip(table.headers, table.names, table.units, strict=True):
        if name.casefold() not in known:
            raise InputError(f"The column '{header}' is not known. {choices(header, known)}")
        if unit is not None:
            raise InputError(
                f"The column '{header}' states a unit. Give its values in the case's units, and state none."
            )
    labels = {name: np.strings.strip(table.text(table.require(name))) for name in texts}
    found = {name: index for name in numbers if (index := table.find(name)) is not None}
    if not found:
        raise InputError(f"There is no column of values. Add one of {', '.join(numbers)}.")
    parsed = table.numbers(list(found.values()))
    result = NodeTable(labels, {name: parsed[index] for name, index in found.items()}, table.lines)
    for name, column in labels.items():
        result.refuse(column == "", f"`{name}` is empty. Fill it in.")
    values = np.column_stack(list(result.numbers.values()))
    result.refuse(np.isnan(values).all(axis=1) | np.isinf(values).any(axis=1), "It needs a finite value. Correct it.")
    return result
