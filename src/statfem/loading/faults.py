"""A flipped or dead channel, or a swapped pair, under unknown loads.

It must be found before the fit: it falsifies the estimates of the loads, and with them what every channel should read.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, rms
from statfem.loading.scatter import spare_shares
from statfem.loading.schedule import Schedule
from statfem.loading.unknowns import solve_unknowns

_MOST_SUSPECTS = 12
_MENDED = 0.25  # the most of the misfit that a fault may leave, and of what leaving out any other channel leaves
_SILENT, _NOTABLE = 0.2, 0.1  # of what a channel should read; of what the others do


class Fault(NamedTuple):
    channels: list[int]
    reason: str


def faulty_channel(schedule: Schedule, values: Array, response: Array, scales: Array) -> Fault | None:
    """The one without which the others agree. `response` is the prior's G, and `scales` is each channel's signal."""
    noise = 0.01 * scales

    def without(channel: int | slice, values: Array = values) -> tuple[float, Array, Array]:
        """The others' misfit, and what all channels read and should read."""
        kept = np.ones(len(scales), dtype=bool)
        kept[channel] = False
        solved = solve_unknowns(schedule, values[:, kept], response[kept], noise[kept])
        spare = spare_shares(solved, response[kept] / noise[kept, None], schedule.stds).sum()
        expected = np.where(np.isfinite(values), solved.design @ response.T / scales, 0)
        read = np.nan_to_num(values / scales)
        return (np.linalg.norm((read - expected)[:, kept]) / np.sqrt(spare) if spare > 0.5 else np.inf), read, expected

    whole, read, expected = without(slice(0))
    if len(scales) < 3 or not np.isfinite(whole) or rms(read - expected) < 0.02 * rms(read):
        return None
    suspects = np.argsort(-np.linalg.norm(read - expected, axis=0))[:_MOST_SUSPECTS]
    misfits = np.array([without(int(each))[0] for each in suspects])
    best, second = np.sort(misfits)[:2]
    if not best < _MENDED * min(whole, second):
        swaps = {}
        for pair in combinations(sorted(suspects.tolist()), 2):
            order = np.arange(len(scales))
            order[list(pair)] = pair[::-1]
            swaps[pair] = without(slice(0), values[:, order])[0]
        pair, rival = sorted(swaps, key=swaps.__getitem__)[:2]
        return Fault(list(pair), "are swapped") if swaps[pair] < _MENDED * min(whole, swaps[rival]) else None
    channel = int(suspects[misfits.argmin()])
    own, due = (each[:, channel] for each in without(channel)[1:])
    if rms(due) < _NOTABLE * rms(read):
        return None
    if rms(own + due) < _SILENT * rms(due):
        return Fault([channel], "has the wrong sign")
    return Fault([channel], "is dead") if rms(own) < _SILENT * rms(due) else None
