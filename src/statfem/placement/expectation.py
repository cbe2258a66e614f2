"""What a method expects of a structure before any reading, in standard normal modes."""

import numpy as np

from statfem.arrays import Array, chunks, rms
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import KERNELS
from statfem.inference.errors import Scales, joint_for
from statfem.inference.hyperparameters import RANGES
from statfem.inference.low_rank import process_modes, standardised
from statfem.inference.method import Method
from statfem.inference.process import discrepancy_sites
from statfem.prior.prior import Prior

_LANDMARKS = 150


class Expectation:
    """With the model's error at its typical size. Without it, all sensors could end up in one spot."""

    def __init__(self, prior: Prior, method: Method) -> None:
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

    @property
    def gain_error(self) -> float:
        """Of a strain gauge, relative to its reading."""
        return self._scales.typical.get("sensors", 0.0)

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
