"""Rows of text cells, of any widths, held by Arrow so that a million of them cost no Python objects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from statfem.arrays import Array
from statfem.errors import listing


def flags(mask: Any) -> Array:
    return np.asarray(mask.to_numpy(zero_copy_only=False), dtype=bool)


def matches(text: Any, pattern: str) -> Array:
    """Which cells match as a whole, in any letter case."""
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$", ignore_case=True))


def is_worded(text: Any) -> Array:
    """Which cells start with a letter or a bracket, rather than as a number or a time does."""
    return flags(pc.greater_equal(text, "A")) & ~flags(pc.starts_with(text, "−"))


def name_rows(lines: Sequence[int] | Array) -> str:
    """`row 4`, or `rows 4, 9 to 12`."""
    runs = np.split(np.asarray(lines), np.flatnonzero(np.diff(lines) != 1) + 1)
    spans = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return f"{'row' if len(lines) == 1 else 'rows'} {listing(spans, 6)}"


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def opening(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")

    @property
    def extent(self) -> int:
        """The width without empty cells at the end."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


@dataclass(frozen=True, eq=False)
class Piece:
    """Some rows, with their cells one after the other in an Arrow array."""

    cells: Any
    widths: Array
    lines: Array

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Piece":
        cells = pa.array([cell for row in rows for cell in row.cells], pa.string())
        widths, lines = [len(row.cells) for row in rows], [row.line for row in rows]
        return cls(cells, np.array(widths, dtype=np.int32), np.array(lines, dtype=int))


@dataclass(frozen=True, eq=False)
class Rows:
    """No row is blank. Choosing rows copies no cell."""

    cells: Any  # of all rows, in one Arrow array that ends with an empty cell
    starts: Array  # where each row's cells begin
    widths: Array
    lines: Array
    firsts: Array  # the column of each row's first cell that is not empty
    extents: Array  # as for `Row`

    @classmethod
    def of_pieces(cls, pieces: Sequence[Piece]) -> "Rows":
        """The rows may come in any order."""
        pa.default_memory_pool().release_unused()  # it would keep several times the file's size
        cells = pa.concat_arrays([*(each.cells for each in pieces), pa.array([""], pa.string())])
        widths, lines = np.concatenate([e.widths for e in pieces]), np.concatenate([e.lines for e in pieces])
        starts, firsts, extents = np.cumsum(widths, dtype=widths.dtype) - widths, np.zeros_like(widths), widths.copy()
        filled = flags(pc.not_equal(cells, ""))
        rows = np.flatnonzero(widths)
        while len(rows := rows[(extents[rows] > 0) & ~filled[starts[rows] + extents[rows] - 1]]):
            extents[rows] -= 1
        order = rows = np.flatnonzero(extents)
        while len(rows := rows[~filled[starts[rows] + firsts[rows]]]):
            firsts[rows] += 1
        return cls(cells, starts, widths, lines, firsts, extents)[order[np.argsort(lines[order], kind="stable")]]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: slice | Array) -> "Rows":
        keys = ("starts", "widths", "lines", "firsts", "extents")
        return replace(self, **{key: getattr(self, key)[chosen] for key in keys})

    def row(self, index: int | np.integer) -> Row:
        return Row(int(self.lines[index]), self.cells.slice(self.starts[index], self.widths[index]).to_pylist())

    def head(self, count: int) -> list[Row]:
        return [self.row(index) for index in range(min(count, len(self)))]

    def column(self, index: int | Array) -> Any:
        """One cell of each row; empty where the row is too short."""
        return self.cells.take(np.where(index < self.widths, self.starts + index, len(self.cells) - 1))

    def openings(self) -> Any:
        return self.column(self.firsts)

    def equal_to(self, row: Row) -> Array:
        same = np.flatnonzero(self.extents == row.extent)
        for index, cell in enumerate(row.cells[: row.extent]):
            if len(same):
                same = same[flags(pc.equal(self[same].column(index), cell))]
        mask = np.zeros(len(self), dtype=bool)
        mask[same] = True
        return mask
