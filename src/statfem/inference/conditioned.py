"""A prior conditioned on readings, as its channels see it. Checks, monitoring and the posterior build on this."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.gaussian.field import Marginals
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.computations.computation import Computation, Residuals
from statfem.inference.experiment import Experiment
from statfem.inference.fit import Fit
from statfem.inference.likelihood import Likelihood
from statfem.inference.method import Method
from statfem.inference.update import Update
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


class Parts(NamedTuple):
    """The mean reading of every channel, as the sum of what explains it."""

    mechanics: Array
    frame: Array
    discrepancy: Array
    unexplained: Array


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Arrays are by channel, used or not. `real_noise` is given if the fit's own was widened for correlation."""

    computation: Computation
    likelihood: Likelihood
    fit: Fit
    update: Update
    real_noise: Array | None = None

    @property
    def experiment(self) -> Experiment:
        return self.computation.experiment

    @property
    def prior(self) -> Prior:
        return self.experiment.prior

    @property
    def readings(self) -> Readings:
        return self.experiment.readings

    @property
    def method(self) -> Method:
        return self.experiment.method

    @property
    def typical(self) -> dict[str, float]:
        """One value for each hyperparameter that has an effect: the optimum, or the posterior median."""
        return {name: each.value for name, each in self.fit.estimates.items() if each.status != "unused"}

    @cached_property
    def displacement(self) -> Marginals:
        """Of the structure, ρ u + δ, without the frame's motion: (node, component)."""
        return Marginals(*map(self.prior.dofs.by_node, self.update.marginals(None)))

    @cached_property
    def response(self) -> Marginals:
        """The paper's true response z: a reading without its noise."""
        experiment = self.experiment
        mean, variance, with_frame = self.update.functionals(experiment.full_matrix)
        frame, (motion, covariance) = experiment.frame_of(slice(None)), self.update.frame
        variance = variance + np.einsum("cm,cm->c", 2 * with_frame + frame @ covariance, frame)
        return Marginals(
            mean + experiment.offset + frame @ motion, np.sqrt(np.maximum(variance, 0) + self.mismatch_variance)
        )

    @cached_property
    def prior_response(self) -> Marginals:
        """What the prior alone expects."""
        matrix, displacement, readings = self.experiment.full_matrix, self.prior.displacement, self.readings
        variance = np.zeros(matrix.shape[0])
        for part in chunks(len(displacement.factor), 32):
            variance += np.sum((matrix @ displacement.matrix[part].T) ** 2, axis=1)
        mean = readings.operator.read(displacement.mean, self.prior.traits.finite_strain, readings.strain_measure)
        return Marginals(mean, np.sqrt(variance))

    @cached_property
    def parts(self) -> Parts:
        experiment, response = self.experiment, self.response.mean
        mechanics = experiment.full_matrix @ self.update.mechanical.ravel() + experiment.offset
        frame = experiment.frame_of(slice(None)) @ self.update.frame[0]
        return Parts(mechanics, frame, response - mechanics - frame, self.readings.mean - response)

    @property
    def noise_std(self) -> Array:
        """Given or fitted."""
        return self.assumed_noise if self.real_noise is None else self.real_noise

    @cached_property
    def assumed_noise(self) -> Array:
        """As the likelihood has it."""
        given = self.readings.noise_std
        return np.where(np.isnan(given), np.sqrt(self._mean_square("noise_std")), given)

    @cached_property
    def mismatch_variance(self) -> Array:
        return self._mean_square("sigma_d")

    @property
    def scatter_variance(self) -> Array:
        """What mismatch and noise leave in the mean reading."""
        return self._scatter_for(self.noise_std)

    @property
    def mean_reading_std(self) -> Array:
        """How far the mean reading may lie from `response.mean`, had the channel not been used."""
        lasting = np.maximum(self.response.std**2 - self.mismatch_variance, 0)
        return np.sqrt(lasting + self.scatter_variance)

    @cached_property
    def left_out(self) -> Marginals:
        """What the mean reading would be expected to be, had its sensor not been used."""
        mean, std, rows = self.response.mean.copy(), self.mean_reading_std, self.experiment.rows
        real, assumed = self.scatter_variance[rows], self._scatter_for(self.assumed_noise)[rows]
        residuals = Residuals((self.readings.mean - mean)[rows], std[rows] ** 2 - real, assumed)
        errors = self.computation.left_out_errors(self.likelihood, self.fit, residuals)
        mean[rows] = self.readings.mean[rows] - errors.mean
        std[rows] = np.sqrt(np.maximum(errors.std**2 - assumed, 0) + real) if (real < assumed).any() else errors.std
        return Marginals(mean, std)

    @property
    def scores(self) -> Array:
        """How many standard deviations the mean reading lies from that expectation."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (self.readings.mean - self.left_out.mean) / self.left_out.std

    def response_covariance(self) -> Array:
        """Of H (ρ u + δ) + d at the channels in use, in the readings' order. For small heat maps only."""
        experiment = self.experiment
        covariance = self.update.joint(experiment.matrix)[1]
        for quantity, rows, directions in experiment.groups():
            distance = np.linalg.norm(experiment.middles[rows, None] - experiment.middles[rows], axis=2)
            for weight, values in zip(self.fit.weights, self.fit.points, strict=True):
                if sigma := values[self.likelihood.hyperparameters.name("sigma_d", quantity)]:
                    correlation = squared_exponential(distance / values["length_d"]) * (directions @ directions.T)
                    covariance[rows, rows] += weight * sigma**2 * correlation
        order = np.argsort(experiment.rows)
        return covariance[np.ix_(order, order)]

    def _scatter_for(self, noise: Array) -> Array:
        readings = self.readings
        weights = np.where(readings.weights > 0, readings.weights, 1)
        return (self.mismatch_variance + noise**2) / weights + noise**2 * readings.zero_share

    def _mean_square(self, role: str) -> Array:
        """Of the hyperparameter with this role, for each channel's quantity."""
        result = np.zeros(len(self.readings.quantity))
        for quantity in self.experiment.quantities:
            name = self.likelihood.hyperparameters.name(role, quantity)
            squares = np.array([values.get(name, 0.0) for values in self.fit.points]) ** 2
            result[self.readings.quantity == quantity] = self.fit.weights @ squares
        return result
