"""A prior conditioned on readings, as its channels see it. The checks work on this, and the posterior extends it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian, Marginals
from statfem.inference.cross_validation import by_leverage, by_sensor
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood
from statfem.inference.method import Method
from statfem.inference.observation import Setting
from statfem.inference.update import Update
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings
from statfem.stress import SYMMETRIC_COUNT

DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Conditioned:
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
    def converged(self) -> bool:
        return self._fit.converged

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

    @property
    def noise_std(self) -> Array:
        """The noise of each channel, given or fitted."""
        return self._noise

    @cached_property
    def _noise(self) -> Array:
        """As this fit's likelihood has it, which may be widened for correlation."""
        given = self.readings.noise_std
        return np.where(np.isnan(given), np.sqrt(self._by_channel("noise_std")), given)

    @property
    def _mean_reading_std(self) -> Array:
        """How far each channel's mean reading may lie from `response.mean`, had it not been used."""
        lasting = np.maximum(self.response.std**2 - self._by_channel("sigma_d"), 0)
        return np.sqrt(lasting + self._scatter_variance)

    @property
    def _scatter_variance(self) -> Array:
        """What mismatch and noise leave in each channel's mean reading."""
        return self._scatter_for(self.noise_std)

    def _scatter_for(self, noise: Array) -> Array:
        readings = self.readings
        weights = np.where(readings.weights > 0, readings.weights, 1)
        return (self._by_channel("sigma_d") + noise**2) / weights + noise**2 * readings.zero_share

    @cached_property
    def _left_out(self) -> Marginals:
        """What each channel's mean reading would be expected to be, had its sensor not been used."""
        mean, std, rows = self.response.mean.copy(), self._mean_reading_std, self._setting.rows
        real, assumed = self._scatter_variance[rows], self._scatter_for(self._noise)[rows]
        if self._likelihood.observation.basis:
            errors = by_leverage((self.readings.mean - mean)[rows], std[rows] ** 2 - real, assumed)
        else:
            errors = by_sensor(self._likelihood, self._fit, self.readings.channels.sensor_number[rows])
        mean[rows] = self.readings.mean[rows] - errors.mean
        std[rows] = np.sqrt(np.maximum(errors.std**2 - assumed, 0) + real) if (real < assumed).any() else errors.std
        return Marginals(mean, std)

    @property
    def _scores(self) -> Array:
        """How many standard deviations each mean reading lies from that expectation."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (self.readings.mean - self._left_out.mean) / self._left_out.std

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

    def _by_channel(self, role: str) -> Array:
        """The mean square of the hyperparameter with this role, for each channel's quantity."""
        result = np.zeros(len(self.readings.quantity))
        for quantity in self._setting.quantities:
            name = self._likelihood.hyperparameters.name(role, quantity)
            squares = np.array([values.get(name, 0.0) for values in self._fit.points]) ** 2
            result[self.readings.quantity == quantity] = self._fit.weights @ squares
        return result

    def _field(self, name: str) -> Gaussian:
        if name not in self.prior.fields:
            raise InputError(f"The prior has no {name.removeprefix('log_')}, because its model does not return it.")
        return self.prior.fields[name]

    @property
    def _cauchy_stress(self) -> Gaussian:
        """The prior's, by cell and symmetric component."""
        stress = self.prior.fields.get("cauchy_stress") or self._field("stress")
        count = SYMMETRIC_COUNT[self.prior.mesh.dimension]
        return Gaussian(stress.mean[:, :count], stress.factor[:, :, :count])

    @cached_property
    def _draws(self) -> Array:
        """Draws of a."""
        modes = self._update.modes
        return modes.at(self._normal_draws(4, len(modes.mean)))

    def _normal_draws(self, stream: int, size: int) -> Array:
        """Seeded, and in opposite pairs: (draw, size)."""
        normal = np.random.default_rng([self._setting.method.seed, stream]).standard_normal((DRAWS // 2, size))
        return np.vstack([normal, -normal])

    @property
    def _typical(self) -> dict[str, float]:
        """One value for each hyperparameter that has an effect: the optimum, or the posterior median."""
        return {name: each.value for name, each in self._fit.estimates.items() if each.status != "unused"}


Refit = Callable[[Readings, Method], Conditioned]
