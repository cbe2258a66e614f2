"""A Gaussian field whose factor is a sum of terms, and too large to hold.

Each term is a small matrix times the modes of a source. Whatever is asked of the field needs either a few combinations
of its modes everywhere, or all its modes at a few places. A source gives both without forming the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, chunks, release
from statfem.gaussian.field import Gaussian

HELD = 12_000_000  # numbers in a factor that is formed


class Source(Protocol):
    def combine(self, rows: Array) -> Array:
        """From weights (row, mode) to (row, place, ...)."""

    def at_places(self, places: slice | Array) -> Array:
        """(mode, place, ...)"""


class Term(NamedTuple):
    mixing: Sparse | Array  # (mode of the field, mode of the source)
    source: Source


@dataclass(frozen=True, eq=False)
class Stored:
    """Modes (mode, place, ...) in memory, or mapped from a file."""

    modes: Array

    def combine(self, rows: Array) -> Array:
        used = np.flatnonzero(rows.any(axis=0))
        span = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        own = self.modes[span]
        values = rows[:, span].astype(own.dtype) @ own.reshape(len(own), int(np.prod(own.shape[1:])))
        release(self.modes)
        return values.reshape(len(rows), *own.shape[1:])

    def at_places(self, places: slice | Array) -> Array:
        if isinstance(places, slice) or places.dtype == bool or not self.modes.flags.c_contiguous:
            values = self.modes[:, places]
        else:
            values = self.modes.take(places, axis=1)
        release(self.modes)
        return values


@dataclass(frozen=True, eq=False)
class Computed:
    """A linear `function` of each of the `inputs` (mode, ...), which knows only all places at once."""

    function: Callable[[Array], Array]
    inputs: Array

    def combine(self, rows: Array) -> Array:
        return self.function(rows @ self.inputs)

    def at_places(self, places: slice | Array) -> Array:
        return self.function(self.inputs)[:, places]


@dataclass(frozen=True, eq=False)
class _Selected:
    source: Source
    places: Array

    def combine(self, rows: Array) -> Array:
        return self.source.combine(rows)[:, self.places]

    def at_places(self, places: slice | Array) -> Array:
        return self.source.at_places(self.places[places])


@dataclass(frozen=True, eq=False)
class _Stacked:
    first: Gaussian
    second: Gaussian

    def combine(self, rows: Array) -> Array:
        return np.concatenate([self.first.change(rows), self.second.change(rows)], axis=1)

    def at_places(self, places: slice | Array) -> Array:
        count = len(self.first.mean)
        index = np.arange(count + len(self.second.mean))[places]
        modes = np.empty((self.first.rank, len(index), *self.first.mean.shape[1:]))
        modes[:, index < count] = self.first[index[index < count]].factor
        modes[:, index >= count] = self.second[index[index >= count] - count].factor
        return modes


def stacked(first: Gaussian, second: Gaussian) -> Gaussian:
    """The places of both, which share their modes."""
    mean = np.concatenate([first.mean, second.mean])
    if not isinstance(first, Mixed):
        return Gaussian(mean, np.concatenate([first.factor, second.factor], axis=1))
    return Mixed(mean, first.rank, [Term(sparse.eye_array(first.rank, format="csr"), _Stacked(first, second))])


def terms_of(field: Gaussian, mixing: Sparse | Array) -> list[Term]:
    """Those whose sum is mixing · the field's factor."""
    if isinstance(field, Mixed):
        return [Term(mixing @ each.mixing, each.source) for each in field.terms]
    return [Term(mixing, Stored(field.factor))] if field.varies else []


def placing(rows: Array, rank: int, weights: Array | float = 1.0) -> Sparse:
    """The mixing that puts each mode of a source in one of these rows."""
    return sparse.csr_array((np.broadcast_to(weights, len(rows)), (rows, np.arange(len(rows)))), (rank, len(rows)))


def mixed(mean: Array, rank: int, terms: Sequence[Term]) -> Gaussian:
    """A plain one if it is small."""
    field = Mixed(mean, rank, terms)
    return Gaussian(mean, field.factor) if rank * mean.size <= HELD else field


class Mixed(Gaussian):
    """Asking for its `factor` forms it after all."""

    terms: Sequence[Term]
    _rank: int

    def __init__(self, mean: Array, rank: int, terms: Sequence[Term]) -> None:
        vars(self).update(mean=mean, _rank=rank, terms=terms)

    def __repr__(self) -> str:
        return f"<Gaussian field of shape {self.mean.shape}, with {self.rank} modes>"

    @property
    def rank(self) -> int:
        return self._rank

    @property
    def varies(self) -> bool:
        return bool(self.terms)

    @cached_property
    def factor(self) -> Array:
        return self._at_places(slice(None))

    @cached_property
    def std(self) -> Array:
        parts = chunks(len(self.mean), self.chunk)
        return np.concatenate([Gaussian(self.mean[part], self._at_places(part)).std for part in parts])

    def __getitem__(self, index: slice | Array) -> Gaussian:
        mean = self.mean[index]
        if self.rank * mean.size <= HELD:
            return Gaussian(mean, self._at_places(index))
        places = np.arange(len(self.mean))[index]
        return Mixed(mean, self.rank, [Term(each.mixing, _Selected(each.source, places)) for each in self.terms])

    def columns(self, entries: Array) -> Array:
        place, within = np.divmod(entries, self.mean[0].size)
        places, index = np.unique(place, return_inverse=True)
        own = self._at_places(places).reshape(self.rank, self.mean[places].size)
        return own.take(index.reshape(entries.shape) * self.mean[0].size + within, axis=1)

    def change(self, modes: Array) -> Array:
        rows = np.reshape(modes, (int(np.prod(np.shape(modes)[:-1])), self.rank))
        total = np.zeros((len(rows), *self.mean.shape))
        for mixing, source in self.terms:
            weights = rows @ mixing
            for part in chunks(len(rows), HELD // self.mean.size) if weights.any() else ():
                total[part] += source.combine(weights[part])
        return total.reshape(*np.shape(modes)[:-1], *self.mean.shape)

    def given(self, modes: Gaussian) -> Gaussian:
        if modes.rank * self.mean.size <= HELD:
            return super().given(modes)
        return Mixed(self.at(modes.mean), modes.rank, terms_of(self, modes.factor))

    def _at_places(self, places: slice | Array) -> Array:
        total = np.zeros((self.rank, *self.mean[places].shape))
        flat = total.reshape(self.rank, self.mean[places].size)
        for mixing, source in self.terms if flat.size else ():
            rows = np.flatnonzero(abs(mixing).sum(axis=1))
            if len(rows):
                span = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < 2 * len(rows) else rows
                flat[span] += mixing[span] @ source.at_places(places).reshape(-1, flat.shape[1])
        return total
