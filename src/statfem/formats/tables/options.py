"""What a user can say about a table's file, where the file leaves it open."""

from collections.abc import Sequence
from dataclasses import dataclass

SEPARATORS = {"tab": "\t", ";": ";", "bar": "|", ",": ",", "space": " "}


@dataclass(frozen=True)
class TableOptions:
    """
    Attributes:
        sheet: of a workbook, the member of an archive, or the group of a TDMS file.
        header: the line of the column names, from 1. 0 says that there is none: the columns are then called
            `1`, `2`, and so on.
        missing: further numbers or texts that stand for no value. If it is empty, no number does, not even −7999.
        per_cent: whether the case puts values in per cent, so that a cell that shows 5% holds 5.
        zero: the first and last of the rows that the case takes for unloaded. These may be rows of tare.
        rows: the first and last of the rows that the case reads.
        summaries: whether rows with such labels as `Total` are left out. In a list of sensors they are names.
    """

    sheet: str | None = None
    decimal: str | None = None
    separator: str | None = None
    header: int | None = None
    missing: Sequence[float | str] | None = None
    per_cent: bool = False
    zero: tuple[int, int] | None = None
    summaries: bool = True
    rows: tuple[int, int] | None = None


VERBATIM = TableOptions(missing=(), summaries=False)  # for lists of sensors and solvers' output, which no logger wrote


def column_at(number: int) -> str:
    """The name by which a table finds its column with this number, from 1, whatever its header."""
    return f"column {number}"
