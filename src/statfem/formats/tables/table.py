"""A table's named columns, whatever file they came from."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.formats.tables.column import Column, Notation
from statfem.formats.tables.options import column_at
from statfem.formats.tables.spelling import as_seen, may_be_name, split_unit
from statfem.units import canonical

Recogniser = Callable[[list[str]], int]  # how many of a row's cells are column names that the caller wants


def _as_key(label: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFC", label).casefold())


_FOLDS = (str, str.casefold, _as_key)


@dataclass(frozen=True, eq=False)
class Table:
    headers: list[str]  # as written
    names: list[str]  # without units
    units: list[str | None]
    declared: list[str | None]  # the units that the file states apart from the headers
    columns: list[Column]
    lines: Array
    preamble: str = ""  # the text above the header
    notation: Notation = field(default_factory=Notation)
    clocks: Mapping[int, int] = field(default_factory=dict)  # a channel's column of times, if the file ties it to one
    notes: list[str] = field(default_factory=list)  # what reading dropped or assumed; `numbers` adds to them

    @classmethod
    def of_columns(
        cls, headers: Sequence[str], columns: Sequence[Column], lines: Array, units: Sequence[str | None] = ()
    ) -> "Table":
        """`units` are those that the file states apart from the headers, such as in a row of their own."""
        declared = [(unit or "").strip("[]() ") or None for unit in [*units, *[None] * len(headers)][: len(headers)]]
        names = [split_unit(header)[0] for header in headers]
        return cls(list(headers), names, list(map(_one_unit, headers, declared)), declared, list(columns), lines)

    @classmethod
    def of_arrays(cls, columns: Mapping[str, Array]) -> "Table":
        """From float arrays of one length, by header, which may state a unit as `ux [mm]` does. Rows count from 1."""
        arrays = [np.asarray(values, dtype=float) for values in columns.values()]
        count = len(arrays[0]) if arrays else 0
        return cls.of_columns(list(columns), [Column(stored=values) for values in arrays], np.arange(1, count + 1))

    @cached_property
    def _lookups(self) -> list[tuple[Callable[[str], str], dict[str, list[int]]]]:
        positions = [column_at(index + 1) for index in range(len(self.headers))]
        lookups: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        for fold, labels in [*((f, each) for f in _FOLDS for each in (self.headers, self.names)), (str, positions)]:
            indices = defaultdict(list)
            for index, label in enumerate(labels):
                indices[fold(label)].append(index)
            lookups.append((fold, indices))
        return lookups

    def find(self, name: str) -> int | None:
        """The column with this name. Letter case and separators count only where they tell two columns apart."""
        for fold, indices in self._lookups:
            found = indices.get(fold(as_seen(name).strip()), [])
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are called '{name}'. Rename all but one.")
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        index = self.find(name)
        if index is None:
            raise InputError(f"There is no column '{name}'. {choices(name, filter(None, self.headers))}")
        return index

    def is_whole_header(self, name: str, index: int) -> bool:
        return _as_key(as_seen(name).strip()) == _as_key(self.headers[index])

    def text(self, index: int) -> Array:
        return self.columns[index].labels()

    def numbers(self, indices: Sequence[int]) -> dict[int, Array]:
        """Those columns as floats, NaN where a value is missing. They share one decimal mark."""
        from statfem.formats.tables.numbers import parse_columns

        parsed, notes = parse_columns(self, list(dict.fromkeys(indices)))
        self.notes.extend(note for note in notes if note not in self.notes)
        return parsed


def _one_unit(header: str, declared: str | None) -> str | None:
    own = split_unit(header)[1]
    if own is None or declared is None:
        return own or declared
    if declared == "-":
        return own
    if not may_be_name(header) and canonical(own) and canonical(declared) not in (None, canonical(own)):
        raise InputError(f"Column '{header}' has the unit '{declared}' below its name. State one unit.")
    return declared
