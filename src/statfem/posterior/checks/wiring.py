"""Look for a flipped or swapped channel among few, where no majority shows it.

Each fault is a hypothesis about the readings. The likeliest one is undone, and it stands if the evidence then rises by
more than its prior odds cost. So a sensor is blamed only if no error of the model explains the readings as well.
"""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.inference.condition import condition
from statfem.inference.conditioned import Conditioned
from statfem.sensors.readings import Readings

MOST_CHANNELS = 40
_ODDS = 0.01  # beforehand, that some channel is flipped, and that some pair is swapped
_MENDED = 0.5  # the most of the misfit that a fault may leave


class Miswiring(NamedTuple):
    """Channel `rows[i]` should read `sign` times what channel `rows[-1 - i]` does."""

    rows: tuple[int, ...]
    sign: float

    def undone(self, values: Array) -> Array:
        result = values.copy()
        result[..., list(self.rows)] = self.sign * values[..., list(self.rows[::-1])]
        return result

    def reasons(self, readings: Readings) -> dict[int, str]:
        if len(self.rows) == 1:
            return {self.rows[0]: "wrong sign"}
        channels = readings.channels
        pairs = zip(self.rows, self.rows[::-1], strict=True)
        return {row: f"swapped with {channels.sensor[other]} {channels.component[other]}" for row, other in pairs}


def miswiring(fitted: Conditioned) -> Miswiring | None:
    experiment, readings = fitted.experiment, fitted.readings
    rows, quantity = experiment.rows.tolist(), readings.quantity
    if not fitted.method.joint or not 2 < len(rows) <= MOST_CHANNELS or not fitted.computation.refits_cheaply:
        return None
    swaps = [Miswiring(pair, 1.0) for pair in combinations(rows, 2) if quantity[pair[0]] == quantity[pair[1]]]
    faults = [Miswiring((row,), -1.0) for row in rows] + swaps
    costs = np.log([_ODDS / (len(rows) if len(each.rows) == 1 else len(swaps)) for each in faults])

    # The fit's own hyperparameters have grown to hide a fault, so those of the prior pick the likeliest.
    shifts = np.array([readings.mean, *(each.undone(readings.mean) for each in faults)]).T[experiment.rows]
    misfits = fitted.likelihood.condition(fitted.likelihood.hyperparameters.medians, shifts[:, :1] - shifts)[0].misfits
    gains = (misfits[0] - misfits[1:]) / 2 + costs
    if gains[best := int(gains.argmax())] < 0 or misfits[1 + best] > _MENDED * misfits[0]:
        return None
    mended = replace(readings, values=faults[best].undone(readings.values))
    evidence = condition(fitted.prior, mended, replace(fitted.method, surrogate=False)).log_evidence
    return faults[best] if evidence + costs[best] > fitted.log_evidence else None
