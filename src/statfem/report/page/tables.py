"""A table of the page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

MOST_ROWS = 60


@dataclass(frozen=True)
class Table:
    """The first `texts` columns hold words, and the others numbers. It has no room for so many `further` rows."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    texts: int = 1
    further: int = 0

    def __bool__(self) -> bool:
        return bool(self.rows)

    @staticmethod
    def of_first(headers: Sequence[str], rows: Iterable[Sequence[str]], count: int, texts: int = 1) -> "Table":
        return Table(headers, list(islice(rows, MOST_ROWS)), texts, max(count - MOST_ROWS, 0))
