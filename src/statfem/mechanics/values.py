"""Any number in a structure may instead name a parameter, which each sample gives its own value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from statfem.arrays import Array


@dataclass(frozen=True)
class Formula:
    """A function of other values."""

    function: Callable[..., Array]
    operands: tuple["Value", ...]


Value: TypeAlias = float | str | Formula
Values: TypeAlias = Mapping[str, Array]  # by parameter: (sample,), or (sample, cell) for a field


def evaluate(value: Value, values: Values, count: int) -> Array:
    if isinstance(value, Formula):
        return value.function(*(evaluate(each, values, count) for each in value.operands))
    return values[value] if isinstance(value, str) else np.full(count, float(value))


def product(first: Value, second: Value) -> Value:
    if isinstance(first, float | int) and isinstance(second, float | int):
        return first * second
    return first if second == 1 else Formula(np.multiply, (first, second))


def names_in(value: Value) -> set[str]:
    if isinstance(value, Formula):
        return set().union(*map(names_in, value.operands))
    return {value} if isinstance(value, str) else set()


class Coefficients:
    """Many values, each times a number. Those that repeat are evaluated once."""

    def __init__(self, values: list[Value], numbers: Array | float = 1.0, counts: list[int] | int = 1) -> None:
        """Each value stands for its count of entries."""
        named = [1.0 if isinstance(each, float | int) else each for each in values]
        plain = np.array([each if isinstance(each, float | int) else 1.0 for each in values], dtype=float)
        position = {each: index for index, each in enumerate(dict.fromkeys(named))}
        self.distinct = list(position)
        self.which = np.repeat(np.array([position[each] for each in named], dtype=int), counts)
        self.numbers = np.repeat(plain, counts) * numbers

    def table(self, values: Values, count: int) -> Array:
        """(distinct, sample)"""
        return np.reshape([evaluate(each, values, count) for each in self.distinct], (-1, count))

    def __call__(self, values: Values, count: int) -> Array:
        """(entry, sample)"""
        return self.numbers[:, None] * self.table(values, count)[self.which]
