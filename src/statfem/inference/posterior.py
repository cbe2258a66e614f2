"""The posterior: every field of the prior given the readings. Each is computed when first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks, rms
from statfem.errors import InputError, listing
from statfem.gaussian.field import Z95, Gaussian, Marginals
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.fit import Fit, log_density
from statfem.inference.hyperparameters import Estimate
from statfem.inference.likelihood import Likelihood
from statfem.inference.observation import Setting
from statfem.inference.prediction import Predictor
from statfem.inference.update import Update
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings
from statfem.stress import SYMMETRIC_COUNT, von_mises

_STRESS_DRAWS = 1000
_MUCH_OF_THE_MISFIT, _NOTABLE = 0.25, 0.02
_FAR = 8.0  # the smallest slip of unit, between cm and mm, is a factor of 10


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean, standard deviation and central 95% interval of a field that is not Gaussian."""

    mean: Array
    std: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    _setting: Setting
    _likelihood: Likelihood
    _fit: Fit
    _update: Update

    @property
    def prior(self) -> Prior:
        return self._setting.prior

    @property
    def readings(self) -> Readings:
        return self._setting.readings

    @property
    def hyperparameters(self) -> dict[str, Estimate]:
        return self._fit.estimates

    @cached_property
    def log_evidence(self) -> float:
        fitted = self._fit.log_evidence
        return log_density(self._likelihood, np.zeros(0)) if fitted is None else fitted

    @property
    def converged(self) -> bool:
        return self._fit.converged

    @cached_property
    def displacement(self) -> Marginals:
        """Of the structure, ρ u + δ, without the frame's motion: (node, component)."""
        mean, std = self._update.marginals(None)
        return Marginals(mean.reshape(self.prior.mesh.points.shape), std.reshape(self.prior.mesh.points.shape))

    @cached_property
    def stress(self) -> Gaussian:
        """The first Piola-Kirchhoff stress, averaged over each cell: (cell, component). δ has no part in it."""
        return self._field("stress").given(self._update.modes)

    @cached_property
    def modulus(self) -> Summary:
        """Young's modulus by cell, which is lognormal."""
        logarithm = self._field("log_E").given(self._update.modes)
        return _lognormal(logarithm.mean, logarithm.std)

    @cached_property
    def von_mises(self) -> Summary:
        """Of the Cauchy stress by cell, from seeded draws."""
        columns = np.empty((4, self.prior.mesh.cell_count))
        modes = self._draws(_STRESS_DRAWS)
        for part in chunks(columns.shape[1], 2000):
            draws = self._von_mises_at(modes, part)
            columns[:, part] = [draws.mean(axis=0), draws.std(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)]
        return Summary(*columns)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Each uncertain parameter and load. For a parameter with a field, this is its uniform part."""
        before = self.prior.fields["parameters"]
        after, table = before.given(self._update.modes), {}
        for index, (name, logarithmic) in enumerate(self.prior.parameters.items()):
            numbers = after.mean[index] + Z95 * after.std[index] * np.array([0, -1, 1])
            value, lower, upper = (np.exp(numbers) if logarithmic else numbers).tolist()
            table[name] = Estimate(
                value, lower, upper, "fitted" if after.std[index] < 0.8 * before.std[index] else "not identified"
            )
        return table

    @property
    def frame_motion(self) -> dict[str, Estimate]:
        """Translations, and rotations in radians about the middle of the mesh's bounding box."""
        (mean, covariance), scales = self._update.frame, self._setting.frame_scales
        margins = Z95 * scales * np.sqrt(covariance.diagonal())
        rows = zip(RIGID_MOTIONS[self.prior.mesh.dimension], (scales * mean).tolist(), margins.tolist(), strict=False)
        return {name: Estimate(value, value - margin, value + margin) for name, value, margin in rows}

    @cached_property
    def response(self) -> Marginals:
        """The paper's true response z at every channel, used or not: a reading without its noise."""
        setting = self._setting
        mean, variance, with_frame = self._update.functionals(setting.full_matrix)
        frame, (motion, covariance) = setting.frame_of(slice(None)), self._update.frame
        variance = variance + np.einsum("cm,cm->c", 2 * with_frame + frame @ covariance, frame)
        return Marginals(
            mean + setting.offset + frame @ motion, np.sqrt(np.maximum(variance, 0) + self._by_channel("sigma_d"))
        )

    @cached_property
    def noise_std(self) -> Array:
        """The noise of each channel, given or fitted."""
        given = self.readings.noise_std
        return np.where(np.isnan(given), np.sqrt(self._by_channel("noise_std")), given)

    @property
    def rmse(self) -> float:
        """The paper's measure: the mean over readings of √(|z − y|² / sensors), for the first quantity measured."""
        setting = self._setting
        rows = setting.rows[setting.quantity == setting.quantities[0]]
        errors = self.readings.values[:, rows] - self.response.mean[rows]
        sensor = self.readings.channels[rows].sensor_number
        present = np.zeros((sensor.max() + 1, len(errors)), dtype=bool)
        np.logical_or.at(present, sensor, np.isfinite(errors).T)
        counts = present.sum(axis=0)
        return float(np.mean(np.sqrt(np.nansum(errors**2, axis=1)[counts > 0] / counts[counts > 0])))

    def predict(self, points: ArrayLike) -> dict[str, Array]:
        """At points (point, axis): `ux`, `ux_std`, `ux_reading`, `ux_reading_std`, and so on."""
        array = np.asarray(points, dtype=float)
        dimension = self.prior.mesh.dimension
        array = array[:, None] if array.ndim == dimension == 1 else array
        if array.ndim != 2 or array.shape[1] != dimension or not np.isfinite(array).all():
            raise InputError(f"The points must be finite, with the shape (point, {dimension}), not {array.shape}.")
        return self._predictor.predict(array)

    @property
    def _mean_reading_std(self) -> Array:
        """How far each channel's mean reading may lie from `response.mean`, had it not been used."""
        mismatch, noise, zeroed = self._by_channel("sigma_d"), self.noise_std**2, self.readings.zero_count
        lasting = np.maximum(self.response.std**2 - mismatch, 0) + (noise / zeroed if zeroed else 0)
        return np.sqrt(lasting + (mismatch + noise) / np.maximum(self.readings.counts, 1))

    @cached_property
    def _prior_response(self) -> Marginals:
        """What the prior alone expects at every channel."""
        matrix, displacement = self._setting.full_matrix, self.prior.displacement
        variance = np.zeros(matrix.shape[0])
        for part in chunks(len(displacement.factor), 32):
            variance += np.sum((matrix @ displacement.matrix[part].T) ** 2, axis=1)
        mean = self.readings.operator.read(displacement.mean, self.prior.finite_strain, self.readings.strain_measure)
        return Marginals(mean, np.sqrt(variance))

    @cached_property
    def _parts(self) -> dict[str, Array]:
        """The mean reading of every channel, as the sum of what explains it."""
        setting = self._setting
        mechanics = setting.full_matrix @ self._update.mechanical.ravel() + setting.offset
        frame = setting.frame_of(slice(None)) @ self._update.frame[0]
        parts = {"mechanics": mechanics, "frame": frame, "discrepancy": self.response.mean - mechanics - frame}
        return parts | {"unexplained": self.readings.mean - self.response.mean}

    @property
    def _discrepancy_shares(self) -> tuple[float, float]:
        """The size of δ at the sensors over that of the prior's misfit, and of the signal, for the worst quantity."""
        shares = []
        for quantity in self._setting.quantities:
            rows = self._setting.rows[self._setting.quantity == quantity]
            signal, size = (self.readings.mean - self._parts["frame"])[rows], rms(self._parts["discrepancy"][rows])
            misfit = signal - self._prior_response.mean[rows]
            shares.append((size / (rms(misfit) or np.inf), size / (rms(signal) or np.inf)))
        return max(shares, key=lambda pair: pair[1])

    @cached_property
    def warnings(self) -> list[str]:
        """What should make a reader doubt this posterior, each with what to do about it."""
        setting, found = self._setting, list(self.prior.warnings)
        for quantity in setting.quantities:
            rows = setting.rows[setting.quantity == quantity]
            before = self._prior_response
            measured, expected = (
                rms(self.readings.mean[rows]),
                np.hypot(rms(before.mean[rows]), rms(before.std[rows])),
            )
            if expected and not 1 / _FAR < measured / expected < _FAR:
                found.append(
                    f"The {quantity} readings are {measured / expected:.3g} times what the model expects. That usually "
                    "means a wrong unit: check `units`, the moduli and the loads, and whether the sensors were zeroed."
                )
        misfit, signal = self._discrepancy_shares
        if misfit > _MUCH_OF_THE_MISFIT and signal > _NOTABLE:
            found.append(
                f"The model cannot explain the readings: a discrepancy of {signal:.0%} of their size is needed. The "
                "displacement allows for it, but the stress is not to be trusted. Check the supports and loads, make "
                "them uncertain, or give E a `field`."
            )
        if not self.converged:
            found.append(
                "The hyperparameters have not converged, so the intervals and the evidence are rough. "
                "Give `noise_std`, or fix some under `inference.fixed`."
            )
        vague = [name for name, each in self.hyperparameters.items() if each.status == "not identified"]
        if vague and not setting.method.average:
            found.append(
                f"The readings do not identify {listing(vague)}. Do not interpret those values; "
                f"add sensors, or fix them."
            )
        return found

    @cached_property
    def _predictor(self) -> Predictor:
        mesh, scales = self.prior.mesh, self._setting.frame_scales
        dimension = mesh.dimension
        rank = np.argsort(KDTree(mesh.points).indices)  # neighbours in space share their work
        order = np.argsort(rank[mesh.node_pairs[:, 0]], kind="stable")
        pairs = mesh.node_pairs[order, None, :] * dimension + np.arange(dimension)[:, None]
        mean, ordered, with_frame = self._update.functionals(None, pairs.reshape(-1, 2))
        covariance = np.empty((len(order), dimension))
        covariance[order] = ordered.reshape(-1, dimension)
        measured = self._setting.rows[self._setting.quantity == "displacement"]
        variance = np.median((self.noise_std**2 + self._by_channel("sigma_d"))[measured]) if len(measured) else np.nan
        return Predictor(
            mesh,
            mean.reshape(mesh.points.shape),
            covariance,
            scales * self._update.frame[0],
            np.outer(scales, scales) * self._update.frame[1],
            (with_frame * scales).reshape(*mesh.points.shape, len(scales)),
            float(variance),
        )

    def _dense_covariances(self) -> tuple[Array, Array]:
        """Of the displacement, and of H (ρ u + δ) + d at the channels in use. For small heat maps only."""
        setting, matrices = self._setting, []
        for matrix in (None, setting.matrix):
            size = self.prior.mesh.points.size if matrix is None else matrix.shape[0]
            pairs = np.indices((size, size)).reshape(2, -1).T
            matrices.append(self._update.functionals(matrix, pairs).covariance.reshape(size, size))
        for quantity, rows, directions in setting.blocks():
            distance = np.linalg.norm(setting.middles[rows, None] - setting.middles[rows], axis=2)
            for weight, values in zip(self._fit.weights, self._fit.points, strict=True):
                if sigma := values[self._likelihood.hyperparameters.name("sigma_d", quantity)]:
                    correlation = squared_exponential(distance / values["length_d"]) * (directions @ directions.T)
                    matrices[1][rows, rows] += weight * sigma**2 * correlation
        order = np.argsort(setting.rows)
        return matrices[0], matrices[1][np.ix_(order, order)]

    def _field(self, name: str) -> Gaussian:
        if name not in self.prior.fields:
            raise InputError(f"The prior has no {name.removeprefix('log_')}, because its model does not return it.")
        return self.prior.fields[name]

    def _by_channel(self, role: str) -> Array:
        """The mean square of the hyperparameter with this role, for each channel's quantity."""
        result = np.zeros(len(self.readings.quantity))
        for quantity in self._setting.quantities:
            name = self._likelihood.hyperparameters.name(role, quantity)
            squares = np.array([values.get(name, 0.0) for values in self._fit.points]) ** 2
            result[self.readings.quantity == quantity] = self._fit.weights @ squares
        return result

    def _draws(self, count: int) -> Array:
        """Draws of a, in opposite pairs."""
        modes = self._update.modes
        normal = np.random.default_rng([self._setting.method.seed, 4]).standard_normal((count // 2, len(modes.mean)))
        return modes.at(np.vstack([normal, -normal]))

    def _von_mises_at(self, modes: Array, cells: slice | Array) -> Array:
        dimension = self.prior.mesh.dimension
        stress = self.prior.fields.get("cauchy_stress") or self._field("stress")
        count = SYMMETRIC_COUNT[dimension]
        return von_mises(Gaussian(stress.mean[cells, :count], stress.factor[:, cells, :count]).at(modes), dimension)


def _lognormal(mean: Array, std: Array) -> Summary:
    center = np.exp(mean + std**2 / 2)
    return Summary(center, center * np.sqrt(np.expm1(std**2)), np.exp(mean - Z95 * std), np.exp(mean + Z95 * std))
