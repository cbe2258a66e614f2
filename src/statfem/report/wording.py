"""Numbers as a report says them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from statfem.arrays import AXES
from statfem.gaussian.field import Z95
from statfem.posterior.wording import point
from statfem.units import Units

if TYPE_CHECKING:
    from statfem.prior.parameters import Distribution

QUANTITIES = {"von_mises": "von Mises stress", "displacement": "displacement"}


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "–"
    size = math.floor(math.log10(abs(value))) if value else 0
    if not -4 <= size < 10:
        return f"{value:.{digits - 1}e}"
    return f"{round(value, digits - 1 - size):,.{max(digits - 1 - size, 0) if value else 0}f}"


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}".strip()


def ends(row: Mapping[str, Any]) -> list[str]:
    """A `value`, `lower` and `upper`, in enough digits to tell them apart."""
    width, size = row["upper"] - row["lower"], abs(row["value"])
    digits = min(max(2 + math.ceil(math.log10(size / width)), 3), 7) if width > 1e-9 * size > 0 else 4
    return [number(row[key], digits) for key in ("value", "lower", "upper")]


def interval(row: Mapping[str, Any], unit: str = "") -> str:
    value, lower, upper = ends(row)
    return with_unit(value, unit) + (f" (95% interval {lower} to {with_unit(upper, unit)})" if lower != upper else "")


def measured(units: Units, quantity: str, value: float, digits: int = 2) -> str:
    """What a sensor of this quantity reads."""
    scale, unit = units.shown(quantity)
    return with_unit(number(scale * value, digits), unit if math.isfinite(value) else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """Probabilities come from a thousand draws, so the ends are not resolved."""
    if not math.isfinite(share):
        return "–"
    if not 0.001 <= share <= 0.999:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.0%}" if 0.095 < share < 0.99 else f"{share:.1%}"


def place(row: Mapping[str, Any], unit: str) -> str:
    return point(np.array([row[axis] for axis in AXES if axis in row]), unit)


def bounds(row: Mapping[str, Any]) -> dict[str, str]:
    """A `value` with `lower` and `upper`, all rounded at the second digit of the interval's width."""
    keys = ("value", "lower", "upper")
    size = max(abs(row[key]) for key in keys)
    last = math.floor(math.log10(max(row["upper"] - row["lower"], 1e-4 * size) or 1)) - 1
    if last < -7 or size >= 1e12:
        return {key: number(row[key], 4) for key in keys}
    return {key: f"{round(row[key], -last) + 0.0:,.{max(-last, 0)}f}" for key in keys}


def prior_interval(distribution: "Distribution") -> dict[str, float]:
    """Its median as the `value`, with the central 95%."""
    return dict(zip(("value", "lower", "upper"), distribution.value(Z95 * np.array([0, -1, 1])).tolist(), strict=True))
