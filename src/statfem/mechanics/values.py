"""Any number in a structure may instead name a parameter, which each sample gives its own value."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from statfem.arrays import Array

Value: TypeAlias = float | str
Values: TypeAlias = Mapping[str, Array]  # by parameter: (sample,), or (sample, cell) for a field


def evaluate(value: Value, values: Values, count: int) -> Array:
    return values[value] if isinstance(value, str) else np.full(count, float(value))
