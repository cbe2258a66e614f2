"""One column's cells, and what the file says about how its numbers are written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from statfem.arrays import Array

_BLOCK = 1 << 16  # cells that are Python objects at once


@dataclass(frozen=True, eq=False)
class Column:
    """
    Attributes:
        text: an Arrow array of the cells as the user sees them, unless all are stored as numbers.
        stored: the cells that the file stores as numbers, with NaN for the others.
        scale: takes each row to the column's unit, where the file changes that on the way.
    """

    text: Any = None
    stored: Array | None = None
    scale: Array | None = None

    def labels(self) -> Array:
        if self.text is None:
            assert self.stored is not None
            return np.array(["" if value != value else f"{value:.15g}" for value in self.stored.tolist()], dtype=str)
        blocks = (self.text[start : start + _BLOCK] for start in range(0, len(self.text), _BLOCK))
        return np.concatenate([block.to_numpy(zero_copy_only=False).astype(str) for block in blocks])


@dataclass(frozen=True)
class Notation:
    """
    Attributes:
        decimal: the decimal mark, if the case or the file states it.
        separator: that of the cells, in a text file.
        groups: whether the writer may have separated thousands. Loggers never do.
        markers: the numbers that this kind of file writes for no value.
        missing: those that the case names, as in `TableOptions`.
    """

    decimal: str | None = None
    separator: str | None = None
    groups: bool = True
    markers: tuple[float, ...] = ()
    missing: Sequence[float | str] | None = None
