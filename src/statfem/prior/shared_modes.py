"""One vector z for the states of a prior: the modes of its parameters, further ones, and the errors of all states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.model_error.sources import SPOT, ErrorSource
from statfem.model_error.spots import Spots
from statfem.prior.joint import Joint

_OF_THE_STRUCTURE = ("stiffness", "material", "mesh")  # the same error, whatever the load


class SharedModes:
    """A source has one scale in all states. Its modes are shared within a family, and those of the structure by all.

    Attributes:
        further: the place in z of modes that are standard normal, as the parameters' are, and that no state has.
        index: for each state, the place in z of each of its own modes.
    """

    def __init__(
        self, joints: Sequence[Joint], families: Sequence[str], further: int, others: Sequence[ErrorSource]
    ) -> None:
        """`others` are sources that no state has."""
        self.joints, own = joints, joints[0].declared
        self.further, self.declared = slice(own, own + further), own + further
        self.index = [np.arange(each.size) for each in joints]
        blocks: dict[str, dict[tuple[str, int], list[tuple[int, ErrorSource, slice]]]] = {}
        for state, (joint, family) in enumerate(zip(joints, families, strict=True)):
            for source, span in joint.sources:
                key = "" if source.kind in _OF_THE_STRUCTURE else family, source.count
                blocks.setdefault(source.name, {}).setdefault(key, []).append((state, source, span))
        self.sources, centers, stop = list[tuple[ErrorSource, slice]](), [], 0
        for of_source in blocks.values():
            start = stop
            for members in of_source.values():
                for state, source, span in members:
                    self.index[state][own:][span] = self.declared + stop + np.arange(source.count)
                stop += source.count
                if source.part == SPOT and (spots := joints[state].spots):
                    centers.append(spots.centers)
            self.sources.append((replace(source, count=stop - start), slice(start, stop)))
        for source in others:
            self.sources.append((source, slice(stop, stop := stop + source.count)))
        self.size, self.spots = self.declared + stop, Spots(np.vstack(centers)) if centers else None

    def places_of(self, name: str) -> Array:
        """Of a source's modes in z."""
        return self.declared + np.r_[next((span for each, span in self.sources if each.name == name), slice(0))].astype(
            int
        )

    def of_state(self, modes: Gaussian, state: int) -> Gaussian:
        """From a distribution of z to that of a state's own modes."""
        return modes[self.index[state]]
