"""The states of load for which a prior is solved, and how any other follows from them."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.model_error.sources import OF_CASE

PLAIN = "load_factor"  # the load case of all that names none
_FEW_STEPS, _MOST_STEPS, _RAMP_POINTS = 8, 24, 6
_SAME, _BEYOND = 1e-6, 0.02  # of a factor's size; of a ramp's length


def switch(name: str, station: int | None = None) -> str:
    """The constant that multiplies the loads of a case."""
    return OF_CASE + (name if station is None else f"{name}, station {station}")


@dataclass(frozen=True)
class Vehicle:
    """Its whole force is solved at each of the `stations`, which are distances along its path. An axle lies `behind`
    its position, and carries one of the `shares`."""

    stations: list[float]
    behind: list[float]
    shares: list[float]

    @property
    def reach(self) -> tuple[float, float]:
        """The positions at which an axle is on the path."""
        return self.stations[0] + min(self.behind), self.stations[-1] + max(self.behind)

    def weights(self, positions: Array) -> Array:
        """(position, station). An axle between two stations is shared by them."""
        axles, units = positions[:, None] - self.behind, np.eye(len(self.stations))
        return np.column_stack([np.interp(axles, self.stations, each, 0, 0) @ self.shares for each in units])


@dataclass(frozen=True)
class LoadPlan:
    """A linear model is solved for each load case alone, and for each station of a vehicle. A nonlinear one is solved
    at its `steps`, each of which has a factor for each case. Either is a state. The `measured` cases each belong to
    one reading."""

    names: list[str] = field(default_factory=lambda: [PLAIN])
    vehicles: Mapping[str, Vehicle] = field(default_factory=dict)
    steps: list[list[float]] | None = None
    measured: list[str] = field(default_factory=list)

    @cached_property
    def _switches(self) -> list[tuple[str, int | None]]:
        return [
            (name, station)
            for name in self.names
            for station in (range(len(self.vehicles[name].stations)) if name in self.vehicles else (None,))
        ]

    def __len__(self) -> int:
        return len(self.steps or self._switches)

    @property
    def families(self) -> list[str]:
        """Of each state. Those of a family share all errors of the model, and others only those of the structure."""
        return [""] * len(self) if self.steps else [name for name, _ in self._switches]

    @property
    def labels(self) -> list[str]:
        if self.steps:
            return [self.describe(np.array(each)) for each in self.steps]
        return [
            name if at is None else f"{name} at {self.vehicles[name].stations[at]:.4g}" for name, at in self._switches
        ]

    def describe(self, factors: Array) -> str:
        named = [name if each == 1 else f"{each:.4g} × {name}" for name, each in zip(self.names, factors, strict=True)]
        return " + ".join(text for text, each in zip(named, factors, strict=True) if each) or "no load"

    @property
    def nominal(self) -> Array:
        """The weights of the states with every case once, and each vehicle's force at its middle station. Where a
        nonlinear model is not solved for that, it is its last step."""
        if self.steps:
            whole = [each == [1.0] * len(each) for each in self.steps]
            return np.eye(len(self))[whole.index(True) if any(whole) else -1]
        return np.array(
            [at in (None, len(getattr(self.vehicles.get(name), "stations", ())) // 2) for name, at in self._switches],
            dtype=float,
        )

    def constants(self, weights: Array) -> dict[str, float]:
        """The switches that give one state, or the nominal one."""
        factors = weights @ np.array(self.steps) if self.steps else weights
        return {switch(*each): float(value) for each, value in zip(self._switches, factors, strict=True)}

    def weights(self, factors: Array, positions: Mapping[str, Array]) -> Array:
        """From (reading, load case), and each vehicle's positions, to (reading, state)."""
        if self.steps:
            return self._of_steps(factors)
        return np.hstack([
            factors[:, [index]] * (self.vehicles[name].weights(positions[name]) if name in self.vehicles else 1.0)
            for index, name in enumerate(self.names)
        ])  # fmt: skip

    def _of_steps(self, factors: Array) -> Array:
        steps = np.array(self.steps)
        slack = _SAME * np.abs(steps).max(axis=0)
        weights = np.column_stack([(np.abs(factors - each) <= slack).all(axis=1) for each in steps]).astype(float)
        between = np.flatnonzero(~weights.any(axis=1) & factors.any(axis=1))
        if len(between):
            weights[between] = _along_ramp(steps, factors[between])
        if (unsolved := np.isnan(weights[:, 0])).any():
            raise InputError(
                f"The model is not linear, and was not solved for {self.describe(factors[unsolved.argmax()])}. Add "
                "that "
                "to `prior.load_steps`. Between three or more steps along one line, loads are interpolated."
            )
        return weights

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "LoadPlan":
        content = json.loads(text)
        vehicles = {name: Vehicle(**each) for name, each in content["vehicles"].items()}
        return LoadPlan(**content | {"vehicles": vehicles})


def steps_for(factors: Array) -> list[list[float]]:
    """The loads (reading, load case) themselves if they are few, and otherwise Chebyshev's points of their ramp."""
    distinct = np.unique(factors[factors.any(axis=1)], axis=0)
    distinct = distinct[np.argsort(np.linalg.norm(distinct, axis=1), kind="stable")]
    if len(distinct) <= _FEW_STEPS:
        return list(distinct.tolist())
    for points in (np.vstack([0 * distinct[0], distinct]), distinct):
        if np.isfinite(places := _places(points, points)).all():
            low, high = points[places.argmin()], points[places.argmax()]
            steps = low + np.outer((1 + np.polynomial.chebyshev.chebpts2(_RAMP_POINTS)) / 2, high - low)
            steps = steps[np.abs(steps).max(axis=1) > 0.02 * np.abs(steps).max()]  # no load needs no solve
            return list(steps[np.argsort(np.linalg.norm(steps, axis=1), kind="stable")].tolist())
    if len(distinct) > _MOST_STEPS:
        raise InputError(
            f"The readings are at {len(distinct):,} combinations of the loads, and a nonlinear model is solved for "
            f"each. The limit is {_MOST_STEPS}. Choose fewer with `rows`, or use a linear material."
        )
    return list(distinct.tolist())


def _places(line: Array, points: Array) -> Array:
    """Of points along the line through those of `line`; NaN off it."""
    direction = line[np.linalg.norm(line - line[0], axis=1).argmax()] - line[0]
    places = (points - line[0]) @ direction / (direction @ direction or 1)
    off = np.abs(points - line[0] - np.outer(places, direction)) > _SAME * np.abs(line).max(axis=0)
    return np.where(off.any(axis=1), np.nan, places)


def _along_ramp(steps: Array, factors: Array) -> Array:
    """Lagrange's weights, with the unloaded state as a further point if it lies on the ramp; NaN off the ramp."""
    knots, places = _places(steps, np.vstack([steps, 0 * steps[0]])), _places(steps, factors)
    if len(steps) < 3 or np.isnan(knots[:-1]).any():
        return np.full((len(factors), len(steps)), np.nan)
    knots = knots[np.isfinite(knots)]
    powers = np.polynomial.polynomial.polyvander
    weights = powers(places, len(knots) - 1) @ np.linalg.inv(powers(knots, len(knots) - 1))
    weights[np.abs(places - (knots.max() + knots.min()) / 2) > (0.5 + _BEYOND) * np.ptp(knots)] = np.nan
    return weights[:, : len(steps)]
