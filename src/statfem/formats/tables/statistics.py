"""What a row's numbers say about its label: a summary holds that statistic of other rows."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.formats.tables.numbers import roughly
from statfem.formats.tables.rows import Rows
from statfem.formats.tables.spelling import split_unit

MEAN = r"mean|average|avg|median|mittel(wert)?|media|moyenne"
EXTREME = r"min(imum)?|max(imum)?|peak"
COUNT = r"count|n"
_COARSEST = 0.05  # rounding, as a share of the value: 0.1 may well be 0.100 without its zeros
_SAMPLE_STD, _SAMPLE_VARIANCE = partial(np.std, ddof=1), partial(np.var, ddof=1)
# The first words that match a label's start give the ways in which it may have been computed.
_FORMULAS: dict[str, Sequence[Callable[..., Any]]] = {
    r"range|peak[ -]to[ -]peak": (np.ptp,),
    r"min(imum)?": (np.min,),
    r"max(imum)?|peak": (np.max, lambda v: np.abs(v).max(), lambda v: v[np.abs(v).argmax()]),
    MEAN: (np.mean, np.median),
    r"(grand |sub)?totals?|sum(me)?": (np.sum,),
    r"var(iance)?": (np.var, _SAMPLE_VARIANCE),
    r"rms": (lambda v: np.sqrt(np.mean(v**2)),),
    r"s\.?d|sem|st\w*|[ée]cart": (np.std, _SAMPLE_STD, lambda v: _SAMPLE_STD(v) / np.sqrt(len(v))),
    COUNT: (len,),
}


def starts_with(label: str, words: str) -> bool:
    return re.match(rf"({words})(\b|_)", label, re.IGNORECASE) is not None


def is_position(header: str) -> bool:
    return split_unit(header)[0].casefold() in ("x", "y", "z")


class Evidence:
    """The numbers of the rows that are surely `readings`, with which those of another row are compared."""

    def __init__(self, rows: Rows, headers: Sequence[str], readings: Array) -> None:
        self._rows, self._readings = rows, np.flatnonzero(readings)
        self._blocks = np.cumsum(~readings)[readings]  # of readings between labelled rows
        self._named = [index for index, header in enumerate(headers) if header]
        self._positions = {index for index in self._named if is_position(headers[index])}
        self._computed: dict[tuple[str, int, int, int], Array] = {}

    @cached_property
    def _values(self) -> dict[int, Array]:
        return {index: roughly(self._rows.column(index)) for index in self._named}

    @cached_property
    def _sorted(self) -> dict[int, Array]:
        chosen = {index: values[self._readings] for index, values in self._values.items()}
        return {index: np.sort(values[np.isfinite(values)]) for index, values in chosen.items()}

    def lacks_cells(self, row: int, positions_only: bool = False) -> bool:
        """Whether the row has no number where every reading has one."""
        return any(
            np.isnan(self._values[index][row]) and len(self._sorted[index]) == len(self._readings) > 0
            for index in (self._positions if positions_only else self._named)
        )

    def confirms(self, row: int, label: str, above_only: bool = False) -> bool:
        """Whether it holds the statistic of all readings, of those above it, or of the block next to it."""
        words = next((words for words in _FORMULAS if starts_with(label, words)), None)
        if words is None or not (cells := self._measured(row)):
            return False
        # An extreme is given with its own place, or with the extremes of the places.
        placed = [index for index in self._positions if np.isfinite(self._values[index][row])]
        if starts_with(label, EXTREME) and not all(
            self._occurs(index, self._values[index][row], 0) for index in placed
        ):
            return False
        if starts_with(label, "min(imum)?|max(imum)?"):
            cells = [(index, value, 0.0) for index, value, _ in cells]  # it is copied rather than computed
        count, split = len(self._readings), int(np.searchsorted(self._readings, row))
        groups = [(0, split), (int(np.searchsorted(self._blocks, self._blocks[max(split - 1, 0)])), split)]
        groups += [] if above_only else [(0, count)]
        return any(
            all(
                (np.abs(self._statistics(words, index, *group) - value) <= slack).any() for index, value, slack in cells
            )
            for group in groups
        )

    def refutes(self, row: int, label: str) -> bool:
        """Whether no choice of readings has such a count, mean or extreme."""
        cells = self._measured(row)
        if starts_with(label, COUNT):
            return any(value % 1 or not 0 <= value <= len(self._readings) for _, value, _ in cells)
        if starts_with(label, MEAN):
            return any(not self._sorted[i][0] - slack <= v <= self._sorted[i][-1] + slack for i, v, slack in cells)
        if starts_with(label, EXTREME) and not starts_with(label, "peak[ -]to"):
            return not all(self._occurs(i, v, slack) or self._occurs(i, -v, slack) for i, v, slack in cells)
        return False

    def _measured(self, row: int) -> list[tuple[int, float, float]]:
        """The column, value and rounding error of each number but the position."""
        found, cells = [], self._rows.row(row).cells
        for index in self._named:
            if index not in self._positions and np.isfinite(value := self._values[index][row]):
                last_digit = 10.0 ** min(int(Decimal(cells[index].replace(",", ".")).as_tuple().exponent), 300)
                slack = min(last_digit / 2, _COARSEST * abs(value) or np.inf) + 1e-9 * abs(value)
                found += [(index, value, slack)] if len(self._sorted[index]) else []
        return found

    def _occurs(self, index: int, value: float, slack: float) -> bool:
        values = self._sorted[index]
        return bool(np.searchsorted(values, value - slack) < np.searchsorted(values, value + slack, side="right"))

    def _statistics(self, words: str, index: int, start: int, stop: int) -> Array:
        if (key := (words, index, start, stop)) not in self._computed:
            values = self._values[index][self._readings[start:stop]]
            values = values[np.isfinite(values)]
            self._computed[key] = np.array([formula(values) for formula in _FORMULAS[words] if len(values) > 1])
        return self._computed[key]
