"""The readings at which the stress or the displacement is highest somewhere."""

from collections.abc import Sequence

import numpy as np

from statfem.arrays import Array, chunks
from statfem.fields.stress import StressLayout
from statfem.prior.shared_modes import SharedModes

_DIRECTIONS, _MOST_PLACES = 400, 20_000


class Extremes:
    """With each state's fields at one value of z."""

    def __init__(self, modes: SharedModes, center: Array) -> None:
        first = modes.joints[0]
        mesh = first.prior.mesh
        self._von_mises, self._stresses = StressLayout.of(mesh).von_mises, np.zeros((len(modes.joints), 0, 1))

        def means(name: str, places: Array) -> Array:
            chosen = places[:: len(places) // _MOST_PLACES + 1]
            return np.array(
                [
                    joint.field(name)[chosen].at(center[own])
                    for joint, own in zip(modes.joints, modes.index, strict=True)
                ]
            )

        self._motions = means("displacement", np.arange(len(mesh.points)))
        if first.stresses:
            self._stresses = means(*first.bounded_stress(np.arange(len(mesh.points)))[:2])

    def ranked(self, weights: Array) -> Array:
        """Rows of (reading, state). That of the highest stress comes first, and then the winners of other places."""
        rows = _outermost(weights)
        sizes = self._sizes(weights[rows], self._stresses, self._motions)
        orders = [each.argmax(axis=0)[np.argsort(-each.max(axis=0), kind="stable")] for each in sizes]
        ranks = np.full(len(rows), np.inf)
        for number, order in enumerate(orders):
            winners = order[np.sort(np.unique(order, return_index=True)[1])]
            ranks[winners] = np.minimum(ranks[winners], np.arange(len(winners)) + number / len(orders))
        return rows[np.argsort(ranks, kind="stable")[: np.isfinite(ranks).sum()]]

    def peaks(self, weights: Array, governing: Array) -> dict[str, Array]:
        """In each reading, among the places where the `governing` ones have theirs."""
        sizes = self._sizes(weights[governing], self._stresses, self._motions)
        names = ["von_mises", "displacement"][not self._stresses.size :]
        places = dict(zip(names, (np.unique(each.argmax(axis=1)) for each in sizes), strict=False))
        stresses, motions = (
            self._stresses[:, places.get("von_mises", slice(0))],
            self._motions[:, places["displacement"]],
        )
        parts = [
            [each.max(axis=1) for each in self._sizes(weights[part], stresses, motions)]
            for part in chunks(len(weights), 20_000)
        ]
        return dict(zip(names, np.hstack(parts), strict=False))

    def _sizes(self, weights: Array, stresses: Array, motions: Array) -> Sequence[Array]:
        """Von Mises stress, if there is any, the displacement, and each of its components: (reading, place)."""
        step = 2_000_000 // max(stresses[0].size, 1) + 1
        parts = (self._von_mises(np.tensordot(weights[part], stresses, axes=1)) for part in chunks(len(weights), step))
        moved = np.tensordot(weights, motions, axes=1)
        return [
            *([np.vstack(list(parts))] if stresses.size else []),
            np.linalg.norm(moved, axis=2),
            *np.abs(moved).transpose(2, 0, 1),
        ]


def _outermost(weights: Array) -> Array:
    """A peak is convex in the weights, so it is highest at a corner of their hull."""
    if len(weights) <= _DIRECTIONS:
        return np.arange(len(weights))
    sizes = np.abs(weights).max(axis=0)
    directions = np.vstack([np.eye(len(sizes)), np.random.default_rng(0).standard_normal((_DIRECTIONS, len(sizes)))])
    directions = directions / np.where(sizes > 0, sizes, 1)
    rows = np.concatenate([
        part.start + np.abs(directions @ weights[part].T).argmax(axis=1) for part in chunks(len(weights), 20_000)
    ])  # fmt: skip
    return np.unique(rows[np.abs(directions @ weights[rows].T).argmax(axis=1)])
