"""The posterior: every field of the prior given the readings. Each is computed when first asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.files.record import Origin, Record
from statfem.gaussian.field import Z95, Gaussian, Marginals, factor_of
from statfem.inference.conditioned import Conditioned
from statfem.inference.fit import log_density
from statfem.inference.hyperparameters import Estimate
from statfem.mesh.geometry import RIGID_MOTIONS
from statfem.mesh.mesh import Mesh
from statfem.monitoring.monitor import Monitor
from statfem.monitoring.series import follow
from statfem.posterior.answers import Answers
from statfem.posterior.checks.doubts import warnings_about
from statfem.posterior.checks.repeats import Repeatability
from statfem.posterior.checks.scores import Checks, examine, rmse_of
from statfem.posterior.checks.screening import Screening, outlier_density, screen
from statfem.posterior.ensemble import Ensemble, Summary, normal_draws
from statfem.posterior.peaks import Peak
from statfem.posterior.prediction import Predictor
from statfem.posterior.questions import Limit, Questions
from statfem.posterior.record import posterior_record
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


@dataclass(frozen=True, eq=False)
class Posterior(Answers):
    """
    Attributes:
        fitted: the fit that gives the fields.
        independent: the one that took the noise of all channels as independent. Usually it is the same.
        repeatability, screening: those of a robust fit, which has left out the wild readings and flagged channels.
        stages: all readings. Of a series, only the first were fitted.
    """

    fitted: Conditioned
    independent: Conditioned
    repeatability: Repeatability | None
    screening: Screening | None
    questions: Questions
    stages: Readings
    origin: Origin

    @property
    def prior(self) -> Prior:
        return self.fitted.prior

    @property
    def mesh(self) -> Mesh:
        return self.prior.mesh

    @property
    def readings(self) -> Readings:
        return self.fitted.readings

    @property
    def converged(self) -> bool:
        return self.fitted.fit.converged

    @property
    def response(self) -> Marginals:
        return self.fitted.response

    @property
    def noise_std(self) -> Array:
        return self.fitted.noise_std

    @property
    def rmse(self) -> float:
        return rmse_of(self.fitted)

    @property
    def hyperparameters(self) -> dict[str, Estimate]:
        return self.independent.fit.estimates | self.fitted.fit.estimates

    @cached_property
    def log_evidence(self) -> float:
        """Of all readings taken as independent, with those that a robust fit left out counted as outliers."""
        fit, likelihood = self.independent.fit, self.independent.likelihood
        evidence = log_density(likelihood, np.zeros(0)) if fit.log_evidence is None else fit.log_evidence
        return evidence + (outlier_density(self.independent, self.screening.flagged) if self.screening else 0.0)

    @cached_property
    def checks(self) -> Checks:
        return examine(self.fitted, self.independent, (self.screening or screen(self.independent)).reasons)

    @cached_property
    def warnings(self) -> list[str]:
        """What should make a reader doubt this posterior, each with what to do about it."""
        method, repeatability = self.fitted.method, self.repeatability or Repeatability.of(self.readings)
        of_repeats = repeatability.warnings(method.robust, expects_scatter=method.expects_scatter)
        return [*self.prior.warnings, *of_repeats, *warnings_about(self.fitted, self.checks)]

    @property
    def displacement(self) -> Marginals:
        return self.fitted.displacement

    def field(self, name: str) -> Gaussian:
        """Any output of the model. δ has no part in it."""
        return self.prior.output(name).given(self.fitted.update.modes)

    @cached_property
    def stress(self) -> Gaussian:
        """The first Piola-Kirchhoff stress, averaged over each cell: (cell, component)."""
        return self.field("stress")

    @cached_property
    def modulus(self) -> Summary:
        """Young's modulus by cell, which is lognormal."""
        logarithm = self.field("log_E")
        mean, std = logarithm.mean, logarithm.std
        center = np.exp(mean + std**2 / 2)
        return Summary(center, center * np.sqrt(np.expm1(std**2)), np.exp(mean - Z95 * std), np.exp(mean + Z95 * std))

    @cached_property
    def von_mises(self) -> Summary:
        """Of the Cauchy stress by cell."""
        self.prior.output("stress")
        return self.ensemble.von_mises()

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Each uncertain parameter and load. For a parameter with a field, this is its uniform part."""
        before = self.prior.fields["parameters"]
        after, table = self.field("parameters"), {}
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
        (mean, covariance), scales = self.fitted.update.frame, self.fitted.experiment.frame_scales
        margins = Z95 * scales * np.sqrt(covariance.diagonal())
        rows = zip(RIGID_MOTIONS[self.prior.mesh.dimension], (scales * mean).tolist(), margins.tolist(), strict=False)
        return {name: Estimate(value, value - margin, value + margin) for name, value, margin in rows}

    @cached_property
    def peaks(self) -> list[Peak]:
        overall = ["displacement", "von_mises"] if "stress" in self.prior.fields else ["displacement"]
        return [self.evaluate(each) for each in (*map(Limit, overall), *self.questions.limits)]

    @cached_property
    def series(self) -> dict[str, Array] | None:
        """The columns of the table of stages, if the readings are a series."""
        if not self.questions.series:
            return None
        baseline = np.arange(len(self.stages.labels)) < len(self.readings.labels)
        return {"label": self.stages.labels, "baseline": baseline} | follow(self.fitted, self.stages)

    def monitor(self) -> Monitor:
        """The state after these readings, ready for one more at a time, with the hyperparameters held fixed."""
        monitor = Monitor.of(self.fitted)
        for values, load_factor in zip(self.readings.values, self.readings.factors, strict=True):
            monitor = monitor.accept(values, load_factor)
        return monitor

    @cached_property
    def ensemble(self) -> Ensemble:
        return Ensemble.of(self.fitted)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor.of(self.fitted)

    def draw_displacement(self, matrix: Sparse) -> Array:
        mean, covariance = self.fitted.update.joint(matrix)
        return mean + normal_draws(self.fitted.method.seed, 6, len(mean)) @ factor_of(covariance)

    def record(self) -> Record:
        return posterior_record(self)
