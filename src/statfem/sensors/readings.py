"""Readings placed on a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, format_point
from statfem.errors import InputError, listing
from statfem.mesh.locate import SNAP_FRACTION
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import Channels, first_seen
from statfem.sensors.factors import Factor
from statfem.sensors.kinds import MismatchGroup, mismatch_groups, quantities
from statfem.sensors.operator import Operator

MAX_CHANNELS = 1_000_000
_IDLE = 0.1  # of the highest load


class Extra(NamedTuple):
    """A column with one number for each reading. `tare` is its mean in a logger's unloaded rows."""

    values: Array
    units: frozenset[str | None]
    tare: float | None = None


@dataclass(frozen=True, eq=False)
class Measurements:
    """What a table holds, in the model's units and frame."""

    channels: Channels
    values: Array  # (reading, channel); NaN where nothing was measured
    noise_std: Array  # (channel,); NaN where it is to be fitted
    labels: Array  # (reading,)
    zeros: Array | None = None  # (row, channel): the unloaded rows, after their mean was subtracted from all
    notes: tuple[str, ...] = ()
    load_factors: Array | None = None  # (reading,): each reading's load over the model's
    load_units: frozenset[str | None] = frozenset()  # that the tables state for those
    extras: Mapping[str, Extra] = field(default_factory=dict)  # further columns, by their name


@dataclass(frozen=True, eq=False)
class Readings:
    """Channels that are not `used` are predicted, but do not enter the update."""

    operator: Operator
    values: Array
    noise_std: Array
    labels: Array
    used: Array
    strain_measure: str | None = None
    zeros: Array | None = None
    dropped: Channels | None = None  # outside the mesh
    notes: tuple[str, ...] = ()
    load_factors: Array | None = None
    excluded: Array | None = None  # the channels that may not be used, as opposed to those that are held out
    offset_std: Array | float = 0.0  # of each channel's error that is the same in every reading
    load_cases: Mapping[str, Factor] = field(default_factory=dict)

    @property
    def factors(self) -> Array:
        """The load factor of each reading."""
        return np.ones(len(self.values)) if self.load_factors is None else self.load_factors

    @property
    def loaded(self) -> Array:
        """Which readings carry a notable share of the highest load."""
        sizes = np.abs(self.factors)
        return sizes > _IDLE * sizes.max(initial=0)

    @property
    def channels(self) -> Channels:
        return self.operator.channels

    @cached_property
    def quantity(self) -> Array:
        return quantities(self.channels)

    @cached_property
    def counts(self) -> Array:
        return np.isfinite(self.values).sum(axis=0)

    @cached_property
    def mean(self) -> Array:
        """The mean reading of each channel, at a load factor of one."""
        return self.factors @ np.nan_to_num(self.values) / np.where(self.weights > 0, self.weights, np.nan)

    @cached_property
    def weights(self) -> Array:
        """How many readings at a load factor of one that mean is worth."""
        return self.counts if self.load_factors is None else self.factors**2 @ np.isfinite(self.values)

    @cached_property
    def groups(self) -> list[MismatchGroup]:
        """The `mismatch_groups` of the channels that are used and have a value."""
        used = np.flatnonzero(self.used & (self.weights > 0))
        return [replace(group, members=used[group.members]) for group in mismatch_groups(self.channels[used])]

    @property
    def zero_count(self) -> int:
        """The number of rows whose mean was subtracted. Its noise stays in every reading."""
        return 0 if self.zeros is None else int(np.isfinite(self.zeros).sum(axis=0).min())

    @property
    def zero_share(self) -> float:
        """The variance that the error of a logger's zero leaves in that mean, over the noise's."""
        return self._constant_share / self.zero_count if self.zero_count else 0.0

    @property
    def offset_variance(self) -> Array:
        """What each channel's offset leaves in that mean."""
        return np.broadcast_to(self.offset_std, self.used.shape) ** 2 * self._constant_share

    @property
    def _constant_share(self) -> float:
        return float(self.factors.sum() / (self.factors @ self.factors or 1)) ** 2

    def check_mesh(self, mesh: Mesh) -> None:
        if self.operator.mesh is not mesh and not np.array_equal(self.operator.mesh.points, mesh.points):
            raise InputError(
                "The readings were placed on another mesh than the prior's. Read them again with `prior.mesh`."
            )

    def first(self, count: int) -> "Readings":
        factors = None if self.load_factors is None else self.load_factors[:count]
        cases = {name: each.first(count) for name, each in self.load_cases.items()}
        return replace(
            self, values=self.values[:count], labels=self.labels[:count], load_factors=factors, load_cases=cases
        )

    def using(self, mask: Array) -> "Readings":
        return replace(self, used=mask)


def place(
    measurements: Measurements,
    mesh: Mesh,
    tolerance: float | None = None,
    drop_outside: bool = False,
    strain_measure: str | None = None,
) -> Readings:
    """Locate the channels. One outside the mesh by more than `tolerance` is an error unless it may be dropped."""
    channels, notes = measurements.channels, list(measurements.notes)
    if len(channels) > MAX_CHANNELS:
        raise InputError(f"There are {len(channels):,} channels; the limit is {MAX_CHANNELS:,}. Export a coarser grid.")
    tolerance = SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance
    operator = Operator(mesh, channels, tolerance)
    inside = np.isfinite(operator.distance)
    snapped = inside & (operator.distance > 1e-9 * mesh.diameter)
    if snapped.any():
        notes.append(
            f"{len(set(channels.sensor[snapped]))} sensors lie up to {operator.distance[snapped].max():.3g} outside "
            f"the mesh, within the tolerance of {tolerance:.3g}, and are snapped to its surface."
        )
    if not inside.all():
        outside = _describe(channels[~inside], len(set(channels.sensor)), tolerance)
        if not inside.any() or not drop_outside:
            remedy = ", raise `snap`, or set `outside: drop`" if inside.any() else ""
            raise InputError(
                f"{outside}. The mesh spans {_span(mesh.points)} and the sensors span {_span(channels.position)}. "
                f"Check `units` and `frame`{remedy}."
            )
        notes.append(f"{outside}. They are dropped.")
        operator = Operator(mesh, channels[inside], tolerance)
    values = measurements.values if inside.all() else measurements.values[:, inside]
    return Readings(
        operator,
        values,
        measurements.noise_std[inside],
        measurements.labels,
        np.ones(values.shape[1], dtype=bool),
        strain_measure,
        None if measurements.zeros is None else measurements.zeros[:, inside],
        None if inside.all() else channels[~inside],
        tuple(notes),
        measurements.load_factors,
    )


def _describe(outside: Channels, total: int, tolerance: float) -> str:
    first = first_seen(outside.sensor)[0]
    named = [f"{outside.sensor[row]} at {format_point(outside.position[row])}" for row in first]
    return f"{len(first)} of {total} sensors lie more than {tolerance:.3g} outside the mesh: {listing(named, 5)}"


def _span(points: Array) -> str:
    return f"{format_point(points.min(axis=0))} to {format_point(points.max(axis=0))}"
