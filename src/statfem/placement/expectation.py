"""What a method expects of a structure before any reading, in standard normal modes."""

import numpy as np

from statfem.arrays import Array, chunks, rms
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import KERNELS
from statfem.inference.errors import Scales, joint_for, mesh_differences, own_joint
from statfem.inference.hyperparameters import RANGES
from statfem.inference.low_rank import process_modes, standardised
from statfem.inference.method import Method
from statfem.inference.process import discrepancy_sites
from statfem.loading.virtual import nominal_prior
from statfem.prior.prior import Prior
from statfem.prior.shared_modes import SharedModes
from statfem.sensors.channels import Channels
from statfem.sensors.kinds import quantities
from statfem.sensors.operator import Operator

_LANDMARKS = 150
_OF_THE_SIGNAL = 0.01  # a channel's error, while the loads are told apart


class Expectation:
    """With the model's error at its typical size. Without it, all sensors could end up in one spot."""

    def __init__(self, prior: Prior, method: Method) -> None:
        if prior.plan is not None:
            prior = nominal_prior(
                prior, SharedModes([own_joint(each, method) for each in prior.states], prior.plan.families, 0, ())
            )
        self._prior, self._joint, mesh = prior, joint_for(prior, method), prior.mesh
        self._scales = Scales.of(self._joint, method)
        self.readout = self._field("readout")
        if method.kernel and method.fixed.get("sigma_delta") != 0 and not self._joint.errors:
            sigma = method.fixed.get("sigma_delta", RANGES["sigma_delta"].median * rms(prior.displacement.mean))
            length = method.fixed.get("length_delta", RANGES["length_delta"].median * mesh.diameter)
            process = discrepancy_sites(mesh, prior.displacement.mean), mesh.dimension, KERNELS[method.kernel]
            modes = process_modes(*process, sigma, length, np.arange(len(mesh.points)), _LANDMARKS)[0]
            modes = np.pad(modes, ((0, 0), (0, len(prior.readout.mean) - len(mesh.points)), (0, 0)))
            self.readout = Gaussian(self.readout.mean, np.concatenate([self.readout.factor, modes]))

    def own_error(self, channels: Channels, signal: Array, modes: Array) -> Array:
        """What a strain gauge's gain adds to each channel."""
        return np.where(quantities(channels) == "strain", self._scales.typical.get("sensors", 0.0) * signal, 0)

    def gram(self, target: str, nodes: Array) -> Array:
        """The mean product of the target's modes: over these nodes, or over their volume for the stress."""
        prior, mesh, size = self._prior, self._prior.mesh, len(self.readout.factor)
        factor, places, weights = self.readout.factor, nodes, np.ones(len(nodes))
        if target == "stress":
            if "stress" not in prior.fields:
                raise InputError("The model gives no stress. Make the displacement the target.")
            name, places, weights = self._joint.bounded_stress(nodes)
            factor = self._field(name).factor
        gram, weights = np.zeros((size, size)), np.sqrt(weights / weights.sum() / factor.shape[2])
        for part in chunks(len(places), 4096):
            rows = (factor[:, places[part]] * weights[part, None]).reshape(
                len(factor), places[part].size * factor.shape[2]
            )
            gram[: len(factor), : len(factor)] += rows @ rows.T
        if not np.sqrt(np.trace(gram)) > 1e-7 * rms(
            prior.fields["point_stress" if target == "stress" and mesh.has_members else target].mean
        ):
            raise InputError(
                f"The prior leaves no doubt about the {target} there, so no sensor can add anything. "
                "Make a load uncertain, or give E a `field`."
            )
        return gram

    def _field(self, name: str) -> Gaussian:
        declared = Gaussian(np.zeros(self._joint.declared), np.eye(self._joint.declared))
        return standardised(self._joint.field(name), declared, self._scales.std(self._scales.typical))


class OfLoads:
    """The modes are the load cases, each scaled to the same root mean square stress, or to the same displacement if it
    has none. A channel errs by a share of its signal, and by what a richer mesh would change."""

    def __init__(self, prior: Prior) -> None:
        if prior.plan is None or prior.plan.steps:
            raise InputError("The target `loads` needs a linear model with load cases. Give each load its `case`.")
        self._states = prior.states
        stresses, motions = (
            np.array([rms(each.fields[name].mean) for each in prior.states])
            for name in ("point_stress" if prior.mesh.has_members else "stress", "displacement")
        )
        strains = np.maximum(stresses / np.exp(prior.fields["log_E"].mean.mean()), 0.1 * motions / prior.mesh.diameter)
        self._sizes = strains.max() / np.where(strains > 1e-9 * strains.max(), strains, np.inf)
        factor = np.array([size * each.readout.mean for size, each in zip(self._sizes, prior.states, strict=True)])
        self.readout = Gaussian(0 * factor[0], factor)

    def own_error(self, channels: Channels, signal: Array, modes: Array) -> Array:
        squares, operator = _OF_THE_SIGNAL**2 * np.sum(modes**2, axis=1), Operator(self._states[0].mesh, channels)
        for size, state in zip(self._sizes, self._states, strict=True):
            if state.errors and state.errors.mesh_error:
                squares += (size * mesh_differences(state.errors.mesh_error, operator, False, None)[:, 0]) ** 2
        return np.sqrt(squares)

    def gram(self, target: str, nodes: Array) -> Array:
        return np.eye(len(self._sizes)) / len(self._sizes)
