"""The table of sensor kinds.

A kind reads a small state that is linear in the nodal displacements: a displacement, its gradient, or
a difference of two. At small strain the reading is a weighted sum of that state. At finite strain it is
a function of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.sensors.channels import Channels

# Each strain measure as a function of the Green-Lagrange strain e = (λ² − 1) / 2 of a stretch λ.
STRAIN_MEASURES: dict[str, Callable[[Array], Array]] = {
    "engineering": lambda e: 2 * e / (1 + np.sqrt(1 + 2 * e)),
    "green_lagrange": lambda e: e,
    "logarithmic": lambda e: np.log1p(2 * e) / 2,
}


@dataclass(frozen=True)
class Kind:
    quantity: str  # channels of one quantity share their noise and mismatch
    state: str  # `value`, `gradient`, `difference`, or a `reaction`, which is no part of the readout
    weights: Callable[[Channels], Array]
    finite: Callable[[Channels, Array, str | None], Array] | None = None


def _green(state: Array, dimension: int) -> Array:
    h = state.reshape(-1, dimension, dimension)
    return (h + h.transpose(0, 2, 1) + h.transpose(0, 2, 1) @ h) / 2


def _strain_weights(channels: Channels) -> Array:
    outer = channels.direction[:, :, None] * channels.second[:, None, :]
    return ((outer + outer.transpose(0, 2, 1)) / 2).reshape(len(channels), -1)


def _strain(channels: Channels, state: Array, measure: str | None) -> Array:
    """A component of the strain tensor, which applies the measure to the principal stretches."""
    values, vectors = np.linalg.eigh(_green(state, channels.position.shape[1]))
    principal = STRAIN_MEASURES[measure or "green_lagrange"](values)
    return np.einsum("ci,cik,ck,cjk,cj->c", channels.direction, vectors, principal, vectors, channels.second)


def _gauge(channels: Channels, state: Array, measure: str | None) -> Array:
    """The strain of one material fibre."""
    green = _green(state, channels.position.shape[1])
    return STRAIN_MEASURES[measure or "engineering"](
        np.einsum("ci,cij,cj->c", channels.direction, green, channels.direction)
    )


def _extension(channels: Channels, state: Array, measure: str | None) -> Array:
    """The change in the distance between two points."""
    span = channels.end - channels.position
    lengths = np.linalg.norm(span + state, axis=1) + np.linalg.norm(span, axis=1)
    return np.einsum("ci,ci->c", 2 * span + state, state) / lengths


def _turn_weights(channels: Channels) -> Array:
    outer = channels.second[:, :, None] * channels.direction[:, None, :]
    return ((outer - outer.transpose(0, 2, 1)) / 2).reshape(len(channels), -1)


def _turn(channels: Channels, state: Array, measure: str | None) -> Array:
    """The rotation of the polar decomposition, in the sensor's plane."""
    stretch = sum(each[:, :, None] * each[:, None, :] for each in (channels.direction, channels.second))
    return np.arctan2(
        np.vecdot(_turn_weights(channels), state), 1 + np.vecdot(np.reshape(stretch, state.shape), state) / 2
    )


KINDS = {
    "displacement": Kind("displacement", "value", lambda channels: channels.direction),
    "strain": Kind("strain", "gradient", _strain_weights, _strain),
    "gauge": Kind("strain", "gradient", _strain_weights, _gauge),
    "extensometer": Kind("extension", "difference", lambda channels: channels.direction, _extension),
    "inclinometer": Kind("rotation", "gradient", _turn_weights, _turn),
    "load cell": Kind("force", "reaction", lambda channels: channels.direction),
}
QUANTITIES = ("displacement", "strain", "extension", "rotation", "force")


def quantities(channels: Channels) -> Array:
    result = np.empty(len(channels), dtype="U12")
    for name, kind in KINDS.items():
        result[channels.kind == name] = kind.quantity
    return result


@dataclass(frozen=True, eq=False)
class MismatchGroup:
    """Channels of one quantity that share no component of the mismatch with any other."""

    quantity: str
    members: Array
    directions: Array  # the unit vectors (member, component) by which they read the mismatch


def mismatch_groups(channels: Channels) -> Iterator[MismatchGroup]:
    quantity = quantities(channels)
    for name in QUANTITIES:
        members = np.flatnonzero(quantity == name)
        if not len(members):
            continue
        directions = next(kind for kind in KINDS.values() if kind.quantity == name).weights(channels[members])
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        reads = np.abs(directions) > 1e-12
        linked = np.linalg.matrix_power(reads.T @ reads, reads.shape[1])
        label = linked.argmax(axis=1)[reads.argmax(axis=1)]
        for group in np.unique(label):
            yield MismatchGroup(name, members[label == group], directions[label == group][:, linked[group]])
