"""A posterior that was read from its file."""

from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from statfem.arguments import FilePath, as_path, checked
from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.outputs import Traits
from statfem.fields.recovery import Recovery
from statfem.files import netcdf
from statfem.files.record import Record
from statfem.files.singularities import singularities_of
from statfem.files.surface import Surface
from statfem.gaussian.field import Gaussian, Marginals
from statfem.inference.hyperparameters import Estimate
from statfem.mesh.mesh import Mesh
from statfem.posterior.answers import Answers
from statfem.posterior.checks.doubt import Doubt
from statfem.posterior.checks.scores import Checks
from statfem.posterior.ensemble import Ensemble, Summary
from statfem.posterior.history.envelope import Envelope
from statfem.posterior.history.tables import InTime
from statfem.posterior.peaks import GIVEN, Peak
from statfem.posterior.prediction import Predictor
from statfem.posterior.questions import Limit
from statfem.posterior.resultants import Resultant, stored_resultant
from statfem.posterior.tables import doubts_of, estimates
from statfem.units import Units


@checked
def read_posterior(path: FilePath) -> "StoredPosterior":
    """Read a posterior that the workflow or `save` wrote."""
    return StoredPosterior(as_path(path), netcdf.read(as_path(path), "posterior"))


class StoredPosterior(Answers):
    """It has the attributes of a `Posterior`, but for those that need the prior."""

    def __init__(self, path: Path, record: Record) -> None:
        self._path, self._record, self.origin = path, record, record.origin
        self.log_evidence, self.rmse = float(record["log_evidence"]), float(record["rmse"])
        self.converged, self.relinearisations = (
            bool(record["converged"]),
            int(record.attributes.get("relinearisations", 0)),
        )
        self.model_errors, self.variance_shares = record.rows("cause"), record.rows("share")
        self.parameters, self.hyperparameters = self._estimates("parameter"), self._estimates("hyperparameter")
        self.frame_motion, self.scales = self._estimates("frame"), self._estimates("scale")
        self.response, self.noise_std = self._marginals("response"), record["channel_noise_std"]
        self.checks = Checks(record["channel_flag"], {row.pop("quantity"): row for row in record.rows("check")})

    @property
    def mesh(self) -> Mesh:
        return self.predictor.mesh

    @property
    def sensor_positions(self) -> Array:
        return self._record["channel_position"][self._record["channel_role"] == "used"]

    @property
    def traits(self) -> Traits:
        return Traits(bool(self._record.attributes.get("finite_strain", "cauchy_stress_mean" in self._record)), None)

    @property
    def units(self) -> Units:
        return self._record.units

    @property
    def doubts(self) -> list[Doubt]:
        return doubts_of(self._record)

    def unchecked(self, limit: Limit) -> str:
        sources = self._record.attributes.get("model_error", "").startswith("sources")
        return "What it rests on is examined only for the limits of the case." if sources else ""

    @property
    def compact(self) -> Ensemble:
        if "ensemble_nodal_gradient_mean" not in self._record:
            raise InputError(f"{self._path}: This file holds no strain. Run the case again, and the new file does.")
        return self.ensemble

    @property
    def displacement(self) -> Marginals:
        return self._marginals("displacement")

    @property
    def stress(self) -> Marginals:
        return self._marginals("stress")

    @property
    def modulus(self) -> Summary:
        return self._summary("E")

    @property
    def von_mises(self) -> Summary:
        return self._summary("von_mises")

    @cached_property
    def peaks(self) -> list[Peak]:
        return [Peak.from_row(row) for row in self._record.rows("peak")]

    @property
    def series(self) -> dict[str, Array] | None:
        columns = self._record.columns("stage")
        return columns | {name: columns[name].astype(bool) for name in ("baseline", "flag")} if columns else None

    @property
    def change(self) -> dict[str, Any] | None:
        return next(iter(self._record.rows("change")), None)

    @property
    def influence_lines(self) -> dict[str, Array]:
        return self._record.columns("influence")

    @cached_property
    def envelope(self) -> Envelope | None:
        return Envelope.from_record(self._record, self.ensemble) if "load_plan" in self._record.attributes else None

    @cached_property
    def in_time(self) -> InTime | None:
        return InTime.from_record(self._record)

    @property
    def highest_load(self) -> tuple[float, str]:
        attributes = self._record.attributes
        return float(attributes.get("highest_load_factor", 1)), str(attributes.get("highest_reading", ""))

    @cached_property
    def surface(self) -> Surface:
        return Surface.from_record(self._record)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor.from_record(self._record)

    @cached_property
    def ensemble(self) -> Ensemble:
        record = self._record
        if "ensemble_draws" not in record:
            raise InputError(
                f"{self._path}: This file holds only the peaks and limits that its case named. Run the case again, "
                "and the new file answers for any place and limit."
            )
        stems = [name.removesuffix("_factor") for name in record.arrays if name.startswith("ensemble_")]
        gaussians = {
            stem.removeprefix("ensemble_"): Gaussian(record[f"{stem}_mean"], record[f"{stem}_factor"])
            for stem in stems
            if f"{stem}_factor" in record
        }
        return Ensemble(
            Recovery(self.mesh, record.arrays.get("part")),
            singularities_of(record),
            gaussians,
            record["ensemble_draws"].astype(float),
        )

    def evaluate(self, limit: Limit) -> Peak:
        """A peak that the file lists is given as it is there."""
        for peak in self.peaks:
            if (peak.quantity, peak.region) == (limit.quantity, limit.region):
                if peak.limit == limit.value:
                    return peak
                if np.isnan(limit.value):
                    return replace(peak, limit=np.nan, probability=np.nan, status=GIVEN, unchecked="")
        return super().evaluate(limit)

    def resultant(self, name: str) -> Resultant | None:
        return stored_resultant(self._record, name)

    def notes_on_gauges(self) -> list[str]:
        """What limits the strain and stress that `predict` gives."""
        fields, notes = self.compact.fields, []
        if "nodal_stress" not in fields:
            notes.append(
                "The stress is each cell's average." if "cell_stress" in fields else "The model gives no stress."
            )
        if not self._record.attributes["model_error"].startswith("sources"):
            notes.append("The strain and stress do not allow for an error of the model or its mesh.")
        return notes

    def monitor(self) -> NoReturn:
        raise InputError(f"{self._path}: A monitor needs the prior too. Use `read_prior`, and `infer` again.")

    def record(self) -> Record:
        return self._record

    def _array(self, name: str, key: str) -> Array:
        if f"{name}_{key}" not in self._record:
            raise InputError(f"{self._path}: The posterior has no {name}, because its model does not return it.")
        return self._record[f"{name}_{key}"]

    def _marginals(self, name: str) -> Marginals:
        return Marginals(self._array(name, "mean"), self._array(name, "std"))

    def _summary(self, name: str) -> Summary:
        return Summary(*(self._array(name, each.name) for each in fields(Summary)))

    def _estimates(self, group: str) -> dict[str, Estimate]:
        rows = [row for row in estimates(self._record) if row["group"] == group]
        return {row["name"]: Estimate(row["value"], row["lower"], row["upper"], row["status"]) for row in rows}
