"""The posterior: every field of the prior given the readings. Each is computed when first asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.fields.outputs import Traits
from statfem.files.record import Origin, Record
from statfem.files.surface import Surface
from statfem.gaussian.field import Z95, Gaussian, Marginals, factor_of
from statfem.inference.conditioned import Conditioned
from statfem.inference.hyperparameters import Estimate
from statfem.loading.fit import LoadFit
from statfem.mesh.mesh import Mesh
from statfem.monitoring.monitor import Monitor
from statfem.monitoring.series import follow
from statfem.posterior.answers import Answers
from statfem.posterior.causes.assumptions import unchecked
from statfem.posterior.causes.diagnosis import Cause, diagnose
from statfem.posterior.causes.shares import variance_shares
from statfem.posterior.causes.slopes import slopes_of
from statfem.posterior.checks.doubt import SERIOUS, Doubt
from statfem.posterior.checks.doubts import doubts_about, doubts_from
from statfem.posterior.checks.repeats import Repeatability
from statfem.posterior.checks.scores import Checks, examine, rmse_of
from statfem.posterior.checks.screening import Screening, outlier_density, screen
from statfem.posterior.ensemble import Ensemble, Summary, normal_draws
from statfem.posterior.estimates import discrepancy_estimates, frame_estimates, is_scale, parameter_estimates
from statfem.posterior.history.envelope import Envelope
from statfem.posterior.history.history import History
from statfem.posterior.history.tables import InTime
from statfem.posterior.peaks import Peak
from statfem.posterior.prediction import Predictor
from statfem.posterior.questions import Limit, Questions
from statfem.posterior.record import posterior_record
from statfem.posterior.relinearise import BEYOND_ONE_STEP, has_left_its_range
from statfem.posterior.resultants import Resultant
from statfem.posterior.surface import surface_of
from statfem.prior.prior import Prior
from statfem.prior.quality import quality_warnings
from statfem.sensors.readings import Readings
from statfem.units import Units

_MOST_PLACES = 1000  # of the highest in a region, at which unchecked assumptions are tried


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Answers):
    """
    Attributes:
        fitted: the fit that gives the fields.
        independent: the one that took the noise of all channels as independent. Usually it is the same.
        repeatability, screening: those of a robust fit, which has left out the wild readings and flagged channels.
        stages: all readings. Of a series, only the first were fitted.
        relinearisations: how many times the prior was linearised anew about the posterior.
        loading: where the readings are at several loads. `fitted` is then to the pooled ones, and its fields are those
            of the reading with the highest stress.
    """

    fitted: Conditioned
    independent: Conditioned
    repeatability: Repeatability | None
    screening: Screening | None
    questions: Questions
    stages: Readings
    origin: Origin
    relinearisations: int = 0
    loading: LoadFit | None = None

    @cached_property
    def history(self) -> History | None:
        return History(self, self.loading) if self.loading else None

    @property
    def envelope(self) -> Envelope | None:
        return self.history.envelope if self.history else None

    @property
    def in_time(self) -> InTime | None:
        return self.history.in_time if self.history else None

    @property
    def change(self) -> dict[str, Any] | None:
        """The size and the likely place of the change that a series has flagged."""
        return self.history.change if self.history else None

    @property
    def influence_lines(self) -> dict[str, Array]:
        return self.history.influence_lines if self.history else {}

    @property
    def highest_load(self) -> tuple[float, str]:
        row = np.abs(self.stages.factors).argmax()
        if self.loading or abs(self.stages.factors[row]) <= 1:
            return 1.0, ""
        return float(self.stages.factors[row]), str(self.stages.labels[row])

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
    def sensor_positions(self) -> Array:
        return self.readings.channels.position[self.readings.used]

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
        table = {name: each for name, each in self._estimates.items() if not is_scale(name, self.fitted)}
        if self.fitted.experiment.joint.errors:
            table = {"rho": table["rho"]} | discrepancy_estimates(self.fitted, self.ensemble.draws) | table
        return table

    @property
    def scales(self) -> dict[str, Estimate]:
        """Of the error sources, and of a camera's correlated noise."""
        table, places = self._estimates, self.fitted.experiment.scales.places
        return {name: each for name, each in table.items() if is_scale(name, self.fitted) and name not in places}

    @property
    def _estimates(self) -> dict[str, Estimate]:
        return self.independent.fit.estimates | self.fitted.fit.estimates

    @property
    def traits(self) -> Traits:
        return self.prior.traits

    @property
    def units(self) -> Units:
        return self.origin.units

    @cached_property
    def log_evidence(self) -> float:
        """Of all readings taken as independent, with those that a robust fit left out counted as outliers."""
        evidence = self.independent.log_evidence + (
            self.loading.log_evidence(self.independent) if self.loading else 0.0
        )
        return evidence + (outlier_density(self.independent, self.screening.flagged) if self.screening else 0.0)

    @cached_property
    def checks(self) -> Checks:
        return examine(self.fitted, self.independent, (self.screening or screen(self.independent)).reasons)

    @cached_property
    def doubts(self) -> list[Doubt]:
        fitted, method = self.fitted, self.fitted.method
        repeatability = self.repeatability or Repeatability.of(self.readings)
        of_repeats = repeatability.doubts(method.robust, expects_scatter=method.expects_scatter)
        of_prior = [*self.mesh.warnings, *quality_warnings(self.prior.quality, gaussian=fitted.particles is None)]
        doubts = [
            *map(Doubt, of_prior),
            *of_repeats,
            *(self.history.doubts if self.history else ()),
            *doubts_about(fitted, self.checks),
        ]
        if not any(each.withholds == "all" for each in doubts):  # or else the diagnosis rests on bad readings
            doubts += doubts_from(fitted, self._causes, self.parameters if self.prior.parameters else {})
        if not self.relinearisations and has_left_its_range(fitted):
            doubts.append(Doubt(BEYOND_ONE_STEP, SERIOUS, "stress"))
        return doubts

    @cached_property
    def _causes(self) -> list[Cause]:
        errors = self.fitted.experiment.joint.errors
        return diagnose(self.fitted, self.ensemble.draws, self.units) if errors else []

    @property
    def model_errors(self) -> list[dict[str, Any]]:
        """Each source of error, with the probability that it explains the readings, the likeliest first."""
        return [each.row() for each in self._causes]

    @cached_property
    def variance_shares(self) -> list[dict[str, Any]]:
        """For each peak and parameter, what its variance is owed to `before` and `after` the readings."""
        fitted, rows = self.fitted, list[dict[str, Any]]()
        if not fitted.method.joint:
            return rows
        for limit in {(each.quantity, each.region): each for each in self._limits}.values():
            if limit.quantity != "von_mises" or "stress" in self.prior.fields:
                found, names = (
                    slopes_of(fitted, self.ensemble, limit, 1),
                    {"quantity": limit.quantity, "region": limit.region},
                )
                shares = variance_shares(fitted, found.slopes[:, found.values.argmax()], limit.quantity != "von_mises")
                rows += [names | each for each in shares]
        for index, name in enumerate(self.prior.parameters):
            slope = fitted.experiment.joint.field("parameters").factor[:, index]
            rows += [{"quantity": name, "region": ""} | each for each in variance_shares(fitted, slope)]
        return rows

    def unchecked(self, limit: Limit) -> str:
        if self.fitted.experiment.joint.errors is None:
            return ""
        return unchecked(self.fitted, limit, slopes_of(self.fitted, self.ensemble, limit, _MOST_PLACES), self.units)

    @property
    def displacement(self) -> Marginals:
        return self.fitted.displacement

    def field(self, name: str) -> Gaussian:
        """Any output of the model, with its error sources. A discrepancy has no part in it."""
        self.prior.output(name)
        return self.fitted.field(name).given(self.fitted.update.modes)

    def mean_of(self, name: str) -> Array:
        """The same for the mean alone."""
        return self.fitted.experiment.joint.at(name, self.fitted.update.center)

    @cached_property
    def stress(self) -> Gaussian:
        """The first Piola-Kirchhoff stress, averaged over each cell: (cell, component)."""
        return self.field("stress")

    @cached_property
    def modulus(self) -> Summary:
        """Young's modulus by cell. Unless a surrogate was sampled, it is lognormal."""
        if self.fitted.particles is not None:
            self.prior.output("log_E")
            return Summary.of(self.fitted.field("log_E"), self.ensemble.draws, np.exp)
        logarithm = self.field("log_E")
        mean, std = logarithm.mean, logarithm.std
        center = np.exp(mean + std**2 / 2)
        return Summary(center, center * np.sqrt(np.expm1(std**2)), np.exp(mean - Z95 * std), np.exp(mean + Z95 * std))

    @cached_property
    def von_mises(self) -> Summary:
        """Of the Cauchy stress by cell. In a member it is that of the fibre where it is highest."""
        self.prior.output("stress")
        return self.ensemble.von_mises(self.fitted.update.center)

    def resultant(self, name: str) -> Resultant | None:
        if name not in self.prior.fields:
            return None
        output = self.prior.outputs[name]
        return Resultant(Summary.of_entries(self.fitted.field(name), self.ensemble.draws), output.rows, output.labels)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Each uncertain parameter and load. For a parameter with a field, this is its uniform part."""
        return parameter_estimates(self.fitted)

    @property
    def frame_motion(self) -> dict[str, Estimate]:
        return frame_estimates(self.fitted)

    @cached_property
    def peaks(self) -> list[Peak]:
        return [self.evaluate(each) for each in self._limits]

    @property
    def _limits(self) -> list[Limit]:
        overall = ["displacement", "von_mises"] if "stress" in self.prior.fields else ["displacement"]
        return [*map(Limit, overall), *self.questions.limits]

    @cached_property
    def series(self) -> dict[str, Array] | None:
        """The columns of the table of stages, if the readings are a series."""
        if not self.questions.series:
            return None
        if self.history:
            return self.history.series
        baseline = np.arange(len(self.stages.labels)) < len(self.readings.labels)
        return {"label": self.stages.labels, "baseline": baseline} | follow(self.fitted, self.stages)

    def monitor(self) -> Monitor:
        """The state after these readings, ready for one more at a time, with the hyperparameters held fixed."""
        if self.loading:
            raise InputError(
                "A monitor takes one load factor. With load cases, fit the readings so far with `series=True`."
            )
        monitor = Monitor.of(self.fitted)
        for values, load_factor in zip(self.readings.values, self.readings.factors, strict=True):
            monitor = monitor.accept(values, load_factor)
        return monitor

    @cached_property
    def ensemble(self) -> Ensemble:
        return Ensemble.of(self.fitted)

    @cached_property
    def compact(self) -> Ensemble:
        return self.history.compact if self.history else self.ensemble.compact(self.fitted)

    @cached_property
    def surface(self) -> Surface:
        by_cell = {"von_mises": self.von_mises} if "stress" in self.prior.fields else {}
        by_cell |= {"E": self.modulus} if "log_E" in self.prior.fields else {}
        factor, reading = (1.0, self.history.shown) if self.history else self.highest_load
        return surface_of(self.compact, self.displacement, by_cell, factor, reading)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor.of(self.fitted)

    def draw_displacement(self, matrix: Sparse) -> Array:
        if "displacement" in self.ensemble.fields:
            return super().draw_displacement(matrix)
        mean, covariance = self.fitted.update.joint(matrix)
        return mean + normal_draws(self.fitted.method.seed, 6, len(mean)) @ factor_of(covariance)

    def record(self) -> Record:
        return posterior_record(self)
