"""The posterior: every field of the prior given the readings. Each is computed when first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks
from statfem.errors import InputError
from statfem.gaussian.field import Z95, Gaussian, Marginals
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.checks import Checks, examine
from statfem.inference.conditioned import Conditioned, Refit
from statfem.inference.doubts import warnings_about
from statfem.inference.fit import log_density
from statfem.inference.hyperparameters import Estimate
from statfem.inference.monitor import Monitor
from statfem.inference.prediction import Predictor
from statfem.inference.screening import Screening, outlier_density, screen
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.stress import von_mises


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean, standard deviation and central 95% interval of a field that is not Gaussian."""

    mean: Array
    std: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Posterior(Conditioned):
    _refit: Refit
    _screening: Screening | None = None  # of a robust fit, which has left those channels out
    _uninflated: Conditioned | None = None  # the fit before its noise was widened for correlated residuals

    @property
    def hyperparameters(self) -> dict[str, Estimate]:
        return self._independent._fit.estimates | self._fit.estimates

    @cached_property
    def log_evidence(self) -> float:
        """Of all readings taken as independent, with those that a robust fit left out counted as outliers."""
        fit, likelihood = self._independent._fit, self._independent._likelihood
        evidence = log_density(likelihood, np.zeros(0)) if fit.log_evidence is None else fit.log_evidence
        return evidence + (outlier_density(self._independent, self._screening.flagged) if self._screening else 0.0)

    @property
    def noise_std(self) -> Array:
        return self._independent._noise

    @cached_property
    def checks(self) -> Checks:
        screening = self._screening or screen(self._independent, self._refit)
        return examine(self, self._independent, screening.reasons)

    @cached_property
    def warnings(self) -> list[str]:
        """What should make a reader doubt this posterior, each with what to do about it."""
        return [*self.prior.warnings, *warnings_about(self, self.checks, self._uninflated is not None)]

    def monitor(self) -> Monitor:
        """The state after these readings, ready for one more at a time, with the hyperparameters held fixed."""
        monitor = Monitor.of(self)
        for values, load_factor in zip(self.readings.values, self.readings.loads, strict=True):
            monitor = monitor.accept(values, load_factor)
        return monitor

    @property
    def _independent(self) -> Conditioned:
        return self._uninflated or self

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
        stress = self._cauchy_stress
        for part in chunks(columns.shape[1], 2000):
            draws = von_mises(stress[part].at(self._draws), self.prior.mesh.dimension)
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

    @property
    def rmse(self) -> float:
        """The paper's measure: the mean over readings of √(|z − y|² / sensors), for the first quantity measured."""
        setting = self._setting
        rows = setting.rows[setting.quantity == setting.quantities[0]]
        errors = self.readings.values[:, rows] - self.readings.loads[:, None] * self.response.mean[rows]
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


def _lognormal(mean: Array, std: Array) -> Summary:
    center = np.exp(mean + std**2 / 2)
    return Summary(center, center * np.sqrt(np.expm1(std**2)), np.exp(mean - Z95 * std), np.exp(mean + Z95 * std))
