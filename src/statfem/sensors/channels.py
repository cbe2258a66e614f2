"""Channels: a channel is one measured number, such as one component at one sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from statfem.arrays import Array


@dataclass(frozen=True, eq=False)
class Channels:
    """Arrays by channel, in the model's frame. Vectors are (channel, axis).

    `kind` is a key of `KINDS`. A displacement is read along `direction`, and a strain is
    `direction` · strain · `second`. An extensometer spans from `position` to `end`. An inclinometer
    reads the turn from `direction` towards `second`. A load cell reads the force of its `support` along `direction`. A
    gauge reads the mean over its `length`, which is zero for a point.
    """

    sensor: Array
    component: Array
    kind: Array
    position: Array
    direction: Array
    second: Array
    end: Array
    support: Array
    length: Array

    def __len__(self) -> int:
        return len(self.sensor)

    def __getitem__(self, index: Array) -> "Channels":
        return Channels(*(getattr(self, each.name)[index] for each in fields(self)))

    @staticmethod
    def join(parts: Sequence["Channels"]) -> "Channels":
        return Channels(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Channels)))

    @property
    def middle(self) -> Array:
        return np.where(np.isnan(self.end), self.position, (self.position + self.end) / 2)

    @property
    def sensor_number(self) -> Array:
        """The sensor of each channel, counted in order of first appearance."""
        return first_seen(self.sensor)[1]


def first_seen(labels: Array) -> tuple[Array, Array]:
    """Where each distinct label (or row) first occurs, in order, and the number of each label among them."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True, axis=0 if labels.ndim > 1 else None)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse.ravel()]
