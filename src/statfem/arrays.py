"""Array types and helpers that every layer shares."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy ships no types

AXES = "xyz"


def chunks(count: int, size: int) -> Iterator[slice]:
    """Cut `range(count)` into slices of at most `size`."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def format_point(point: Array) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"


def added(matrices: Iterable[Sparse]) -> Sparse:
    return sum(matrices)
