"""Line up the stages of an export whose positions are deformed ones."""

from collections.abc import Sequence

import numpy as np

from statfem.arrays import Array
from statfem.sensors.channels import first_seen
from statfem.sensors.tabular.columns import MOVED_BACK, Columns
from statfem.sensors.tabular.layout import COMPONENTS


def line_up(tables: Sequence[Columns], tolerance: float) -> None:
    """Give each point the position that it has in its first stage, if rounding explains the difference.

    Points further apart than `tolerance` stay as they are.
    """
    stages = [columns for columns in tables if columns.written and "sensor" in columns.labels]
    axes = [axis for axis in stages[0].written if all(axis in each.written for each in stages)] if stages else []
    if len(stages) < 2 or not axes:
        return
    written = np.vstack([np.column_stack([each.written[axis] for axis in axes]) for each in stages])
    moved = np.vstack([each.vectors(tuple(axes)) for each in stages])
    measured = np.concatenate([_has_values(each) for each in stages]) & np.isfinite(written).all(axis=1)
    rows = np.flatnonzero(measured)
    once, point = first_seen(np.concatenate([each.labels["sensor"] for each in stages])[rows])
    first = rows[once[point]]
    gaps = np.linalg.norm(moved[rows] - moved[first], axis=1)
    if not gaps.any():
        return
    if np.array_equal(written[rows], written[first]):
        moved = written
        note = "The export's positions are the same in all stages, so they are taken as undeformed."
        for each in stages:
            each.notes[each.notes.index(MOVED_BACK)] = note
    else:
        close = gaps <= tolerance
        moved[rows[close]] = moved[first[close]]
        if (gap := gaps[close].max()) > 1e-6 * tolerance:
            stages[0].notes.append(f"The stages then agree to {gap:.2g}, and each point's first position is used.")
    ends = np.cumsum([len(each.lines) for each in stages])
    for each, positions in zip(stages, np.split(moved, ends[:-1]), strict=True):
        each.numbers.update(zip(axes, positions.T, strict=True))


def _has_values(columns: Columns) -> Array:
    values = [columns.numbers[name] for name in COMPONENTS if name in columns.numbers]
    return np.isfinite(values).reshape(-1, len(columns.lines)).any(axis=0)
