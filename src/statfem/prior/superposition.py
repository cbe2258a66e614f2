"""The prior of one combination of a model's states, as a prior like any other.

Each field is Σₛ wₛ fₛ(z). Weights that are not known are further modes, to first order about a `center` of z. Readings
at other loads inform it as well: what their channels read follows in further rows of its readout.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, rms
from statfem.gaussian.field import Gaussian
from statfem.gaussian.mixed import Stored, Term, mixed, placing, stacked, terms_of
from statfem.model_error.spots import Spots
from statfem.prior.joint import ErrorPart, Joint
from statfem.prior.prior import Prior
from statfem.prior.shared_modes import SharedModes
from statfem.prior.states import OF_THE_STRUCTURE


@dataclass(frozen=True, eq=False)
class Combination:
    """`weights` (state,) and `channels` (channel,) are functions of z. `typical` is how much of each state a reading
    holds at the most. `unresolved` (channel,) is the variance of the mesh's error where that is no mode."""

    modes: SharedModes
    weights: Gaussian
    channels: Gaussian
    center: Array
    typical: Array
    unresolved: Array

    @cached_property
    def active(self) -> list[int]:
        return np.flatnonzero((self.weights.mean != 0) | self.weights.factor.any(axis=0)).tolist() or [0]

    def summed(self, name: str, of_state: Callable[[int], Gaussian], size: int) -> Gaussian:
        """`of_state` gives a field in that state's own modes, or in the first of them. The sum has `size` modes."""
        shared, mean, terms = name in OF_THE_STRUCTURE, np.zeros(()), list[Term]()
        for state in self.active[:1] if shared else self.active:
            own, weight = of_state(state), 1.0 if shared else self.weights.mean[state]
            index, slopes = self.modes.index[state][: own.rank], self.weights.factor[:size, [state]]
            mean, terms = mean + weight * own.mean, terms + terms_of(own, placing(index, size, weight))
            if not shared and slopes.any():
                terms.append(Term(sparse.csr_array(slopes), Stored(own.at(self.center[index])[None])))
        return mixed(mean, size, terms)

    def with_channels(self, readout: Gaussian) -> Gaussian:
        """A row for each, whose first entry it is."""
        count, width = readout.rank, readout.mean.shape[1]
        rows = np.pad(
            np.vstack([self.channels.mean, self.channels.factor[:count]]),
            ((0, 0), (0, -len(self.channels.mean) % width)),
        )
        rows = rows.reshape(1 + count, -1, width)
        return stacked(readout, Gaussian(rows[0], rows[1:]))


class _Fields(Mapping[str, Gaussian]):
    """Each is summed when it is first asked for."""

    def __init__(self, combination: Combination, states: list[Prior]) -> None:
        self._combination, self._states, self._known = combination, states, dict[str, Gaussian]()

    def __getitem__(self, name: str) -> Gaussian:
        if name not in self._known:
            declared = self._combination.modes.declared
            self._known[name] = self._combination.summed(name, lambda state: self._states[state].fields[name], declared)
        return self._known[name]

    def __contains__(self, name: object) -> bool:
        return name in self._states[0].fields

    def __iter__(self) -> Iterator[str]:
        return iter(self._states[0].fields)

    def __len__(self) -> int:
        return len(self._states[0].fields)


@dataclass(frozen=True, eq=False)
class Superposition(Prior):
    combination: Combination = field(kw_only=True)

    @staticmethod
    def of(prior: Prior, combination: Combination) -> "Superposition":
        states = list(prior.states or [prior])
        keys = {each.name: getattr(prior, each.name) for each in fields(Prior)}
        keys |= {"fields": _Fields(combination, states), "states": states, "mechanics": None}
        return Superposition(**keys, combination=combination)

    @cached_property
    def readout(self) -> Gaussian:
        combination = self.combination
        own = combination.summed("readout", lambda state: self.states[state].readout, combination.modes.declared)
        return combination.with_channels(own)

    @cached_property
    def joint(self) -> Joint:
        return _SummedJoint(self)


class _SummedJoint(Joint):
    """The states' joints have the mesh's error already, so this one has none to add."""

    def __init__(self, prior: Superposition) -> None:
        self.prior, self._combination, self._modes = prior, prior.combination, prior.combination.modes
        self._joints, self._fields = self._modes.joints, {}
        self.errors, self.mesh_error = self._joints[self._combination.active[0]].errors, None
        self.declared, self.sources = self._modes.declared, self._modes.sources
        self.dependence = np.ones((self._modes.size - self.declared, 1))

    @property
    def spots(self) -> Spots | None:
        return self._modes.spots

    @property
    def has_mesh_error(self) -> bool:
        return self._joints[0].has_mesh_error

    @cached_property
    def states(self) -> Gaussian:
        return Gaussian(np.ones(1), np.zeros((self.declared, 1)))

    def field(self, name: str) -> Gaussian:
        if name not in self._fields:
            total = self._combination.summed(name, lambda state: self._joints[state].field(name), self.size)
            self._fields[name] = self._combination.with_channels(total) if name == "readout" else total
        return self._fields[name]

    def about(self, name: str, center: Array) -> Gaussian:
        if name in ("displacement", "readout"):
            return self.field(name)
        index = self._modes.index
        return self._combination.summed(
            name, lambda state: self._joints[state].about(name, center[index[state]]), self.size
        )

    def at(self, name: str, z: Array) -> Array:
        weights, active = self._combination.weights.at(z), self._combination.active
        values = [self._joints[state].at(name, z[self._modes.index[state]]) for state in active]
        return values[0] if name in OF_THE_STRUCTURE else np.tensordot(weights[active], values, axes=1)

    def owner(self, part: ErrorPart) -> tuple[Joint, ErrorPart]:
        """That of the state in which these values do the most, at that state's typical load."""
        options = []
        for joint, index, typical in zip(self._joints, self._modes.index, self._combination.typical, strict=True):
            places = index[joint.declared :] - self.declared - part.span.start
            if len(own := np.flatnonzero((places >= 0) & (places < len(part.values)))):
                values, span = part.values[places[own]], slice(own[0], own[-1] + 1)
                source = next(each for each, _ in joint.sources if each.name == part.source.name)
                effect = abs(typical) * np.linalg.norm(values) * rms(joint.prior.displacement.mean)
                if source.kind not in ("stiffness", "material"):  # whose sizes are relative
                    values, source = (
                        typical * values,
                        replace(source, nominal=tuple(typical * np.array(source.nominal))),
                    )
                options.append((effect, joint, ErrorPart(source, span, values, part.center[: joint.declared])))
        return max(options, key=lambda each: each[0])[1:]
