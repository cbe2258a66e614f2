"""Sum up any number of readings in a few, which tell the same about the structure.

With X = Q R the readings' x, the rows of Qᵀ Y read R Gᵀ, with the same independent noise. Each is scaled to the size of
a real reading.

Unknown loads are linearised about their estimates, and each such row has free modes for how far off they are. A prior
for unknown loads is a rough statement, and thousands of readings must not turn it into a measurement of the stiffness.
So a row counts it once, and a further free mode takes out the scale of whatever the prior's mean does not predict.
"""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.loading.schedule import FACTOR, POSITION, Schedule
from statfem.loading.unknowns import Solved, patterns_of

_DEPENDENT = 1e-9  # of a column's square: what the columns before it must leave
_PRECISE = 0.3  # of a factor: a prior that is narrower than this is a measurement
_FREE_SCALE = 3.0


@dataclass(frozen=True, eq=False)
class Pooled:
    """Arrays are by row, and then by channel.

    Attributes:
        combinations: x of each: (row, channel, column).
        noise: of each row, over that of a reading.
        free: what the free modes add to the rows.
        shown: x of the reading that the fields are given for, as a function of those modes.
    """

    labels: list[str]
    values: Array
    combinations: Array
    noise: Array
    free: Gaussian
    shown: Gaussian


def free_count(schedule: Schedule, singles: int) -> int:
    return len(schedule.unknowns) * (1 + singles + len(schedule.labels) * schedule.is_linear)


def pool(
    schedule: Schedule, solved: Solved, values: Array, response: Array, labels: Array, singles: Array, scaled: bool
) -> Pooled:
    """`singles` stay as they are, and the first of them is shown. Where the unknowns act alike in all readings, the
    others are pooled. Unless `scaled`, all rows have a reading's noise."""
    count, (pulls, unexplained) = len(schedule.unknowns), _pulls(schedule, solved.deviations)
    sizes = np.sqrt(np.mean(solved.deviations**2, axis=0))
    widths = np.where(
        [each.kind == FACTOR for each in schedule.unknowns], np.maximum(schedule.stds, sizes), schedule.stds
    )
    slopes, modes = schedule.slopes(singles, solved.deviations[singles]), free_count(schedule, len(singles))
    # By row: the mean of each unknown's error, and its change with each free mode.
    errors = np.zeros((len(singles), 1 + modes, count))
    for row, single in enumerate(singles):
        width = widths * (np.sqrt(len(singles)) if row else 1)
        errors[row, 0], errors[row, 1 : 1 + count] = pulls[single], np.diag(unexplained[single])
        errors[row, 1 + count * (1 + row) :][:count] = np.diag(width)
    shown = errors[0] @ slopes[0].T
    shown[0] += solved.design[singles[0]]
    kept = len(singles) if schedule.has_unknown_loads or schedule.frames else 0
    names, rows, noise = [f"reading {each}" for each in labels[singles[:kept]]], [values[singles[:kept]]], np.ones(kept)
    combinations = [np.repeat(solved.design[singles[:kept], None], len(response), axis=1)]
    free = [np.einsum("rmu,rcu->mrc", errors[:kept], response @ slopes[:kept])]
    if schedule.is_linear:
        others = np.ones(len(values), dtype=bool)
        others[singles[:kept]] = False
        columns = np.hstack([solved.design, pulls, unexplained]) * others[:, None]
        pivots, scales, triangles, mixing, projected = _projected(columns, len(schedule.labels), values, scaled)
        own, pulled, lost = np.split(triangles, [schedule.width, schedule.width + count], axis=2)
        jacobian, moved = response @ slopes[0], np.zeros((1 + modes, *projected.shape))
        moved[0], moved[1 : 1 + count] = (
            np.einsum("rcu,cu->rc", pulled, jacobian),
            np.einsum("rcu,cu->urc", lost, jacobian),
        )
        spread = np.einsum("rcl,cu->lurc", mixing, jacobian * widths).reshape(len(pivots) * count, *projected.shape)
        moved[1 + count * (1 + len(singles)) :][: len(spread)] = spread
        names, noise = [*names, *(schedule.labels[each] for each in pivots)], np.r_[noise, scales]
        rows, combinations, free = [*rows, projected], [*combinations, own], [*free, moved]
    joined = np.concatenate(free, axis=1)
    return Pooled(
        names,
        np.vstack(rows),
        np.vstack(combinations),
        noise,
        Gaussian(joined[0], joined[1:]),
        Gaussian(shown[0], shown[1:]),
    )


def _pulls(schedule: Schedule, deviations: Array) -> tuple[Array, Array]:
    """How far each unknown's prior draws it from its estimate; and, times `_FREE_SCALE`, what that prior leaves
    open."""
    means, pulls, unexplained = schedule.means(slice(None)), np.zeros(deviations.shape), np.zeros(deviations.shape)
    for index, (kind, name, std) in enumerate(schedule.unknowns):
        mean, deviation = means[:, index], deviations[:, index]
        measured = kind == FACTOR and std < _PRECISE * np.sqrt(np.mean(mean**2))
        if measured or (kind == POSITION and name not in schedule.searched):
            pulls[:, index] = -deviation
        elif kind == FACTOR:
            pulls[:, index] = -mean * (mean @ deviation) / (mean @ mean or 1)
            unexplained[:, index] = _FREE_SCALE * (deviation + pulls[:, index])
    return pulls, unexplained


def _projected(columns: Array, leading: int, values: Array, scaled: bool) -> tuple[Array, Array, Array, Array, Array]:
    """The pivots among the `leading` columns, and each row's scale. Then, by row and channel and so scaled: R, the
    change of a row with each of the rows that all readings would give, and the values."""
    whole = _triangle(columns.T @ columns, np.arange(leading))
    pivots = np.flatnonzero(whole.any(axis=1))
    inverse = np.linalg.inv(whole[np.ix_(pivots, pivots)])
    scales = np.abs(columns[:, pivots] @ inverse).max(axis=0, initial=0) if scaled else np.ones(len(pivots))
    present = np.isfinite(values)
    products = columns.T @ (values if present.all() else np.nan_to_num(values))
    triangles, projected = (
        np.zeros((len(pivots), values.shape[1], columns.shape[1])),
        np.zeros((len(pivots), values.shape[1])),
    )
    for channels, rows in patterns_of(present.T):
        own = columns if len(rows) == len(columns) else columns[rows]
        triangle, right = np.hsplit(
            _triangle(np.hstack([own.T @ own, products[:, channels]]), pivots), [columns.shape[1]]
        )
        triangles[:, channels] = (scales[:, None] * triangle)[:, None]
        projected[:, channels] = np.where(triangle.any(axis=1, keepdims=True), scales[:, None] * right, np.nan)
    return pivots, scales, triangles, triangles[:, :, pivots] @ inverse / scales, projected


def _triangle(gram: Array, pivots: Array) -> Array:
    """Cholesky's rows for these pivots, across any further columns too. That of a dependent column is zero."""
    left, rows = gram.copy(), np.zeros((len(pivots), gram.shape[1]))
    for row, pivot in zip(rows, pivots, strict=True):
        if left[pivot, pivot] > _DEPENDENT * gram[pivot, pivot]:
            row[:] = left[pivot] / np.sqrt(left[pivot, pivot])
            left -= np.outer(row[: len(left)], row)
    return rows
