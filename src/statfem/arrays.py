"""Array types and helpers that every layer shares."""

import mmap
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
    return "(" + ", ".join(coordinate(value, 6) for value in point) + ")"


def coordinate(value: float, digits: int = 4) -> str:
    """A large one keeps two decimals, since a surveyed structure lies far from the origin."""
    return f"{value:.{digits}g}" if abs(value) < 10 ** (digits - 1) else f"{value:.2f}".rstrip("0").rstrip(".")


def added(matrices: Iterable[Sparse]) -> Sparse:
    return sum(matrices)


def release(array: Array) -> None:
    """If the array is mapped from a file, leave what was read of it to the system's cache. It stays valid."""
    base: Any = array
    while isinstance(base, np.ndarray | memoryview):
        base = base.base if isinstance(base, np.ndarray) else base.obj
    if isinstance(base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        base.madvise(mmap.MADV_DONTNEED)
