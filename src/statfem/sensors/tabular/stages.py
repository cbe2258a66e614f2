"""Line up the stages of an export whose positions are deformed ones."""

from collections.abc import Sequence

import numpy as np

from statfem.arrays import AXES, Array
from statfem.sensors.channels import first_seen
from statfem.sensors.tabular.columns import MOVED_BACK, Columns, move_back
from statfem.sensors.tabular.layout import COMPONENTS

_ROUNDING = 0.1  # of the points' drift between stages, at most, is left once their displacements are subtracted


def line_up(tables: Sequence[Columns], tolerance: float) -> None:
    """Give each point the undeformed position that it has in its first stage, if rounding explains the difference.

    The stages show whether positions are deformed, which goes before what their program is known to do. Points
    further apart than `tolerance` stay as they are.
    """
    axes = [axis for axis in AXES if all(axis in each.written or _can_move(each, axis) for each in tables)]
    points = _points(tables)
    if len(tables) < 2 or not axes or points is None:
        return
    written = np.vstack([np.column_stack([(each.numbers | each.written)[axis] for axis in axes]) for each in tables])
    moved = np.vstack([np.column_stack([_undeformed(each, axis) for axis in axes]) for each in tables])
    rows = np.flatnonzero(np.concatenate([_has_values(each) for each in tables]) & np.isfinite(moved).all(axis=1))
    once, point = first_seen(points[rows])
    first = rows[once[point]]
    drift, gaps = (np.linalg.norm(each[rows] - each[first], axis=1) for each in (written, moved))

    if all(each.written for each in tables):
        if gaps.any() and not drift.any():
            note = "The export's positions are the same in all stages, so they are taken as undeformed."
            for each in tables:
                each.notes[each.notes.index(MOVED_BACK)] = note
            _place(tables, axes, written)
            return
    elif drift.any() and gaps.max() < min(tolerance, _ROUNDING * drift.max()):
        for each in tables:
            if not each.written:
                move_back(each)
    else:
        return
    close = gaps <= tolerance
    moved[rows[close]] = moved[first[close]]
    if (gap := gaps[close].max(initial=0)) > 1e-6 * tolerance:
        tables[0].notes.append(f"The stages then agree to {gap:.2g}, and each point's first position is used.")
    _place(tables, axes, moved)


def _points(tables: Sequence[Columns]) -> Array | None:
    """What tells the points apart, for all rows: their names, or their order."""
    if all("sensor" in each.labels for each in tables):
        return np.concatenate([each.labels["sensor"] for each in tables])
    counts = {len(each.lines) for each in tables}
    return np.tile(np.arange(counts.pop()), len(tables)) if len(counts) == 1 else None


def _can_move(columns: Columns, axis: str) -> bool:
    return axis in columns.numbers and f"u{axis}" in columns.numbers


def _undeformed(columns: Columns, axis: str) -> Array:
    position = columns.numbers[axis]
    return position if axis in columns.written else position - np.nan_to_num(columns.numbers[f"u{axis}"])


def _has_values(columns: Columns) -> Array:
    found = np.zeros(len(columns.lines), dtype=bool)
    for name in set(columns.numbers) & set(COMPONENTS):
        found |= np.isfinite(columns.numbers[name])
    return found


def _place(tables: Sequence[Columns], axes: list[str], positions: Array) -> None:
    ends = np.cumsum([len(each.lines) for each in tables])
    for each, part in zip(tables, np.split(positions, ends[:-1]), strict=True):
        each.numbers.update(zip(axes, part.T, strict=True))
