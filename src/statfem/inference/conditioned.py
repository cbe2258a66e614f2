"""A prior conditioned on readings, as its channels see it. Checks, monitoring and the posterior build on this."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.gaussian.field import Gaussian, Marginals
from statfem.gaussian.kernels import squared_exponential
from statfem.inference.computations.computation import Computation, Residuals
from statfem.inference.conditional import Conditional
from statfem.inference.experiment import Experiment
from statfem.inference.fit import Fit, log_density
from statfem.inference.likelihood import Likelihood
from statfem.inference.low_rank import standardised
from statfem.inference.method import Method
from statfem.inference.surrogate import Particles
from statfem.inference.update import Update
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


class Parts(NamedTuple):
    """The mean reading of every channel, as the sum of what explains it."""

    mechanics: Array
    frame: Array
    discrepancy: Array  # the model's error
    unexplained: Array  # with a camera's correlated noise


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Arrays are by channel, used or not. Where the prior is a nonlinear surrogate, `likelihood` has its tangent, and
    `particles` may sample it. `real_noise` is given if the fit's own was widened for correlation."""

    computation: Computation
    likelihood: Likelihood
    fit: Fit
    update: Update
    particles: Particles | None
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
        """One value for each hyperparameter that has an effect: the optimum, or the posterior median. For the scale of
        an error source it is the root mean square, without the far tail."""
        values = {name: each.value for name, each in self.fit.estimates.items() if each.status != "unused"}
        for name in self.experiment.scales.priors:
            values[name] = float(np.sqrt(self.fit.central_weights @ [each[name] ** 2 for each in self.fit.points]))
        for name in self.experiment.scales.places:  # NaN stands for any place
            values[name] = values[name] if self.fit.estimates[name].status == "fitted" else np.nan
        return values

    @cached_property
    def log_evidence(self) -> float:
        return log_density(self.likelihood, np.zeros(0)) if self.fit.log_evidence is None else self.fit.log_evidence

    def field(self, name: str) -> Gaussian:
        """As a function of z, near the posterior."""
        return self.experiment.joint.about(name, self.update.center)

    @cached_property
    def mechanical(self) -> Array:
        """The posterior mean of ρ u, without δ: (node, component)."""
        return self._mechanical_readout[: len(self.prior.mesh.points)]

    @cached_property
    def _mechanical_readout(self) -> Array:
        (rho, modes), readout = self.update.scaled_center, self.prior.readout
        return readout.at(modes) + (rho - 1) * readout.mean

    @property
    def readout(self) -> Array:
        """Its posterior mean."""
        further = self.experiment.joint.field("readout")[len(self.prior.mesh.points) :].at(self.update.center)
        return np.vstack([self.displacement.mean, further])

    @cached_property
    def own_variance(self) -> Array:
        """Of each channel's own lasting error, as far as the fit has one."""
        return self.computation.own_variance(self.typical)

    @cached_property
    def displacement(self) -> Marginals:
        """Of the structure, ρ u + δ, without the frame's motion: (node, component)."""
        return Marginals(*map(self.prior.dofs.by_node, self.update.marginals(None)))

    @cached_property
    def response(self) -> Marginals:
        """The paper's true response z: a reading without its independent noise."""
        experiment = self.experiment
        mean, variance, with_frame = self.update.of_channels()
        frame, (motion, covariance) = experiment.frame_of(slice(None)), self.update.frame
        variance = variance + np.einsum("cm,cm->c", 2 * with_frame + frame @ covariance, frame)
        return Marginals(
            mean + experiment.offset + frame @ motion, np.sqrt(np.maximum(variance, 0) + self.mismatch_variance)
        )

    @cached_property
    def prior_response(self) -> Marginals:
        """What the prior alone expects. The frame's motion is no fault of the prior, so it gets that for free."""
        experiment, displacement = self.experiment, (self.prior.original or self.prior).readout
        variance, mean = np.zeros(len(experiment.offset)), self.expected
        for part in chunks(len(variance), 2000):
            touched = np.unique(experiment.full_matrix[part].indices)
            variance[part] = np.sum(
                (experiment.full_matrix[part][:, touched] @ displacement.columns(touched).T) ** 2, axis=1
            )
        return Marginals(mean + experiment.frame_part(self.readings.mean - mean), np.sqrt(variance))

    @cached_property
    def expected(self) -> Array:
        """What the channels read of the prior's mean."""
        prior, readings = self.prior.original or self.prior, self.readings
        return readings.operator.read(prior.readout.mean, prior.traits.finite_strain, readings.strain_measure)

    @cached_property
    def parts(self) -> Parts:
        experiment, response = self.experiment, self.response.mean
        mechanics = experiment.full_matrix @ self._mechanical_readout.ravel() + experiment.offset
        frame = experiment.frame_of(slice(None)) @ self.update.frame[0]
        if experiment.has_camera:
            errors = experiment.joint.field("readout").at(self.update.center) - self.prior.readout.at(
                self.update.center[: experiment.joint.declared]
            )
            response = mechanics + frame + experiment.full_matrix @ errors.ravel()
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
        """What mismatch, noise and a channel's own error leave in the mean reading."""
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

    @cached_property
    def at_typical(self) -> Conditional:
        """One Gaussian that stands for the mixture."""
        return Conditional(self.likelihood, self.typical, np.zeros((0, 1)), self.likelihood.condition(self.typical)[0])

    def standardised(self, field: Gaussian, rho: float = 1.0) -> Gaussian:
        """A function of z before any reading, in standard normal modes, at the typical scales. ρ multiplies all but
        the errors."""
        observation, count = self.likelihood.observation, self.experiment.joint.declared
        declared = Gaussian(np.zeros(count), np.eye(count))
        if observation.origin is not None:
            declared = Gaussian(observation.origin, observation.rotation.T)
        own = standardised(field, declared, self.at_typical.error_std / rho)
        return Gaussian(rho * own.mean, rho * own.factor)

    def response_covariance(self) -> Array:
        """Of H (ρ u + δ) + d at the channels in use, in the readings' order. For small heat maps only."""
        experiment = self.experiment
        count = len(experiment.offset)
        covariance = self.update.of_channels(np.indices((count, count)).reshape(2, -1).T).covariance
        covariance = covariance.reshape(count, count)[np.ix_(experiment.rows, experiment.rows)]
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
        return (self.mismatch_variance + noise**2) / weights + noise**2 * readings.zero_share + self.own_variance

    def _mean_square(self, role: str) -> Array:
        """Of the hyperparameter with this role, for each channel's quantity."""
        result = np.zeros(len(self.readings.quantity))
        for quantity in self.experiment.quantities:
            name = self.likelihood.hyperparameters.name(role, quantity)
            squares = np.array([values.get(name, 0.0) for values in self.fit.points]) ** 2
            result[self.readings.quantity == quantity] = self.fit.weights @ squares
        return result
