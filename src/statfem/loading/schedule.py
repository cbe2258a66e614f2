"""What each reading holds of all that a channel can respond to.

Reading k is y = G xₖ + noise. The columns of G are the responses to the prior's states, then the sensors' own drifts
and
offsets, and then the rigid motions of their frame. xₖ depends on that reading's unknowns, which count from the means of
their priors.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, rms
from statfem.errors import InputError, choices, listing
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.prior.load_plan import PLAIN, LoadPlan
from statfem.sensors.factors import Factor
from statfem.sensors.readings import Readings

FACTOR, POSITION, FRAME = "factor", "position", "frame"
Rows = Array | slice
_FRAME_SPREAD = 10  # the prior of the frame's motion, relative to the size of the displacement readings


class Unknown(NamedTuple):
    kind: str
    name: str
    std: float


def factor_table(plan: LoadPlan, readings: Readings) -> dict[str, Factor]:
    """Of the plan's load cases, and of those that only make sensors drift. Readings that name no case have all."""
    given, ones = readings.load_cases, readings.factors
    for name, factor in given.items():
        if name not in plan.names and factor.drift_std is None:
            raise InputError(
                f"`load_cases` names '{name}', which no load has as its `case`. {choices(name, plan.names)}"
            )
        if name not in plan.names and factor.std > max(np.ptp(factor.values), 0.3 * rms(factor.values)):
            raise InputError(
                f"`load_cases.{name}` only makes the sensors drift, and neither its size nor its sign can be found "
                "from unknown drifts. Give its measured `column`, or a load with this `case`."
            )
        if (name in plan.vehicles) != (factor.positions is not None):
            raise InputError(
                f"`load_cases.{name}`: a vehicle needs a `position`, and no other case takes one. Correct it."
            )
    if readings.load_factors is not None and given and (PLAIN in given or PLAIN not in plan.names):
        raise InputError(
            "The load factors scale the loads that name no `case`, but there are none, or `load_cases` gives theirs "
            "too. "
            "Remove them."
        )
    if not given and plan.vehicles:
        raise InputError(
            f"The vehicle {listing(list(plan.vehicles))} needs a `position` in each reading. Add it under `load_cases`."
        )
    absent = Factor(0 * ones, positions=0 * ones)
    whole = [name for name in plan.names if name == PLAIN or not (given or name in plan.measured)]
    return {name: Factor(ones) if name in whole else absent for name in plan.names} | dict(given)


class Schedule:
    """
    Attributes:
        terms: the sensors' own columns, by the load case whose factor they have. That of an offset has no name.
        tare: the weights of the states at which the sensors were zeroed.
    """

    def __init__(self, plan: LoadPlan, readings: Readings, rigid_motion: bool) -> None:
        self.plan, self.factors, self.count = plan, factor_table(plan, readings), len(readings.values)
        self.terms = [name for name, each in self.factors.items() if each.drift_std is not None]
        self.terms += [""] if readings.zero_count or np.any(readings.offset_std) else []
        self.unknowns = [Unknown(FACTOR, name, each.std) for name, each in self.factors.items() if each.std]
        for name, vehicle in plan.vehicles.items():
            if std := self.factors[name].position_std:
                self.unknowns.append(Unknown(POSITION, name, min(std, float(np.ptp(vehicle.reach)))))
        self._check()
        self.frames = _frame_motions(readings) if rigid_motion else []
        self.unknowns += self.frames
        tares = np.array([[self.factors[name].tare for name in plan.names]])
        if any(self.factors[name].tare for name in plan.vehicles):
            raise InputError("A vehicle cannot be part of the sensors' zero. Remove its `zeroed` and `zero`.")
        self.tare = plan.weights(tares, dict.fromkeys(plan.vehicles, np.zeros(1)))[0]

    def _check(self) -> None:
        loads = [each.name for each in self.unknowns if each.name in self.plan.names]
        if self.plan.steps and loads:
            raise InputError(
                f"A nonlinear model needs the exact factor of {listing(loads)} in each reading. Give it, and make "
                "the load itself uncertain instead."
            )
        if len(searched := self.searched) > 1:
            raise InputError(f"The positions of {listing(searched)} are all unknown. Give all but one.")

    @property
    def searched(self) -> list[str]:
        """The vehicle that may be anywhere, if there is one."""
        return [name for name in self.plan.vehicles if np.isinf(self.factors[name].position_std)]

    @property
    def labels(self) -> list[str]:
        """Of the columns that the fit learns about."""
        return [*self.plan.labels, *(f"drift with {name}" if name else "offset" for name in self.terms)]

    @property
    def width(self) -> int:
        return len(self.plan) + len(self.terms) + len(self.frames)

    @property
    def stds(self) -> Array:
        return np.array([each.std for each in self.unknowns])

    @property
    def has_unknown_loads(self) -> bool:
        return len(self.unknowns) > len(self.frames)

    @property
    def is_linear(self) -> bool:
        """Whether the unknowns act alike in all readings."""
        return not any(each.name in self.plan.vehicles for each in self.unknowns if each.kind != FRAME)

    def means(self, rows: Rows) -> Array:
        """Of the unknowns' priors: (reading, unknown)."""
        zero = np.zeros(self.count)[rows]
        columns = [self._given(each.kind, each.name)[rows] if each.kind != FRAME else zero for each in self.unknowns]
        return np.reshape(columns, (len(columns), len(zero))).T

    def value(self, kind: str, name: str, rows: Rows, deviations: Array) -> Array:
        own = [index for index, each in enumerate(self.unknowns) if each[:2] == (kind, name)]
        return self._given(kind, name)[rows] + deviations[:, own].sum(axis=1)

    def design(self, rows: Rows, deviations: Array) -> Array:
        """x of these readings: (reading, column)."""
        factors = {name: self.value(FACTOR, name, rows, deviations) for name in self.factors}
        positions: Mapping[str, Array] = {
            name: self.value(POSITION, name, rows, deviations) for name in self.plan.vehicles
        }
        states = self.plan.weights(np.column_stack([factors[name] for name in self.plan.names]), positions) - self.tare
        terms = [factors[name] - self.factors[name].tare if name else np.ones(len(states)) for name in self.terms]
        return np.column_stack([states, *terms, deviations[:, len(self.unknowns) - len(self.frames) :]])

    def slopes(self, rows: Rows, deviations: Array) -> Array:
        """Of x by the unknowns: (reading, column, unknown). That by a position spans half a station to either side."""
        slopes = np.empty((len(deviations), self.width, len(self.unknowns)))
        for index, (kind, name, std) in enumerate(self.unknowns):
            size = np.median(np.diff(self.plan.vehicles[name].stations)) / 2 if kind == POSITION else std
            step = size * np.eye(len(self.unknowns))[index]
            slopes[..., index] = (self.design(rows, deviations + step) - self.design(rows, deviations - step)) / (
                2 * size
            )
        return slopes

    def _given(self, kind: str, name: str) -> Array:
        given = self.factors[name].values if kind == FACTOR else self.factors[name].positions
        assert given is not None
        return given


def _frame_motions(readings: Readings) -> list[Unknown]:
    mesh, moved = readings.operator.mesh, readings.used & (readings.quantity == "displacement")
    if not moved.any():
        return []
    size = _FRAME_SPREAD * (rms(np.nan_to_num(readings.values[:, moved])) or mesh.diameter)
    return [
        Unknown(FRAME, name, size if index < mesh.dimension else size / mesh.diameter)
        for index, name in enumerate(RIGID_MOTIONS[mesh.dimension])
    ]
