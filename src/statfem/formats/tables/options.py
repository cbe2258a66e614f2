"""What a user can say about a table's file, where the file leaves it open."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """
    Attributes:
        sheet: of a workbook, the member of an archive, or the group of a TDMS file.
        header: the line of the column names, from 1. 0 says that there is none: the columns are then called
            `1`, `2`, and so on.
        missing: further numbers or texts that stand for no value.
    """

    sheet: str | None = None
    decimal: str | None = None
    separator: str | None = None
    header: int | None = None
    missing: Sequence[float | str] = ()
