"""A model's error sources, as one set of sensors meets them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.inference.method import Method
from statfem.model_error.modes import MeshError
from statfem.model_error.sources import CHANNELS, SPOT, ErrorSource, ScalePrior
from statfem.model_error.spots import Spots
from statfem.prior.joint import Joint
from statfem.prior.prior import Prior
from statfem.prior.superposition import Superposition
from statfem.sensors.operator import Operator

DAMAGE = ErrorSource("stiffness", "", 0, SPOT)
SENSORS, UNRESOLVED = ErrorSource("sensors", "", 0), ErrorSource("mesh", "", 0, CHANNELS)  # these have no modes
_SNAP = 0.02  # of the diameter: how far the richer mesh's surface may lie from the model's
_LEAST_WEIGHT = 1e-4


def own_joint(prior: Prior, method: Method) -> Joint:
    return Joint.of(prior, method.takes_error_sources, method.size_of("mesh") != 0)


def joint_for(prior: Prior, method: Method) -> Joint:
    joint = prior.joint if isinstance(prior, Superposition) else own_joint(prior, method)
    for kind, size in method.sizes.items() if joint.errors else ():
        known = {source.at: None for source, _ in joint.sources if source.kind == kind and source.at}
        for at in size if isinstance(size, Mapping) else ():
            if at not in known:
                remedy = choices(at, known) if known else "Give one number for it."
                raise InputError(f"`model_error.{kind}` names '{at}', where the model has no such source. {remedy}")
    return joint


@dataclass(frozen=True, eq=False)
class Scales:
    """From the scales of the sources, by name, to the standard deviations of the modes e.

    `weights` (mode,) allow for how large the loads turn out to be, where they are mostly unknown.
    """

    sources: list[tuple[ErrorSource, slice]]
    priors: dict[str, ScalePrior]
    weights: Array
    spots: Spots | None

    @staticmethod
    def of(joint: Joint, method: Method, state_squares: Array | None = None) -> "Scales":
        """`state_squares` holds the mean square of how much there is of each state. The prior's is one."""
        every = [source for source, _ in joint.sources] + ([SENSORS] if joint.errors else [])
        every += [UNRESOLVED] if joint.mesh_error else []
        priors = {each.name: each.prior(method.size_of(each.kind, each.at)) for each in every}
        squares = np.ones(joint.dependence.shape[1]) if state_squares is None else state_squares
        weights = np.sqrt(joint.dependence @ np.maximum(squares, _LEAST_WEIGHT))
        return Scales(joint.sources, priors, weights, joint.spots)

    @property
    def typical(self) -> dict[str, float]:
        """Before any reading."""
        return {name: each.typical for name, each in self.priors.items()}

    def std(self, values: Mapping[str, float]) -> Array:
        result = self.weights.copy()
        for source, span in self.sources:
            result[span] *= values[source.name]
        if self.spots is not None:
            result[self.spot_modes] *= self.spots.envelope(values)
        return result

    @cached_property
    def spot_modes(self) -> slice:
        return next(span for source, span in self.sources if source.part == SPOT)

    @property
    def places(self) -> list[str]:
        """The names of the spot's coordinates."""
        return self.spots.names if self.spots else []


@lru_cache(2)
def mesh_differences(error: MeshError, operator: Operator, finite_strain: bool, measure: str | None) -> Array:
    """d of each state, as the channels read it on the richer mesh: (channel, state). Within a cell that is more than
    d at the model's nodes says."""
    richer = Operator(error.richer, operator.channels, operator.distance.max() + _SNAP * error.richer.diameter)
    pairs = zip(error.fine, error.coarse, strict=True)
    read = np.array(
        [richer.read(a, finite_strain, measure) - operator.read(b, finite_strain, measure) for a, b in pairs]
    )
    read[1:] -= read[0]
    return np.where(np.isfinite(richer.distance), read, 0).T
