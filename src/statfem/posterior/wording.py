"""Sizes and places in an engineer's words."""

import math

import numpy as np

from statfem.arrays import AXES, Array, coordinate


def rounded(value: float, unit: str = "", digits: int = 2) -> str:
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    text = (
        f"{round(value, digits - 1 - size):,.{max(digits - 1 - size, 0)}f}"
        if -5 < size < 7
        else f"{value:.{digits - 1}e}"
    )
    return f"{text} {unit}".strip()


def point(position: Array, unit: str) -> str:
    parts = [coordinate(each if abs(each) > 1e-9 * np.abs(position).max() else 0) for each in position]
    return (f"({', '.join(parts)}) {unit}" if len(parts) > 1 else f"x = {parts[0]} {unit}").strip()


def direction(vector: Array, signed: bool = True) -> str:
    """Such as `−y`, or a unit vector where no axis is close."""
    unit, axis = vector / (np.linalg.norm(vector) or 1), int(np.abs(vector).argmax())
    if abs(unit[axis]) > 0.9 or not vector.any():
        return ("−" if signed and unit[axis] < 0 else "") + AXES[axis]
    return "(" + ", ".join(f"{round(each, 1) + 0.0:g}" for each in unit) + ")"


def named(noun: str, at: str) -> str:
    """Such as: support `left`, or the load at `{x: 0}`."""
    if not at:
        return f"the {noun}"
    return f"support `{at}`" if noun == "support" and not at.startswith("{") else f"the {noun} at `{at}`"
