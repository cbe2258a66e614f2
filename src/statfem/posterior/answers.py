"""What a posterior answers in the same way, whether it was just fitted or read from a file."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from statfem.arguments import FilePath, as_numbers, as_path, checked
from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.fields.outputs import Traits
from statfem.files import netcdf
from statfem.files.record import Origin, Record
from statfem.files.surface import Surface
from statfem.gaussian.field import Marginals
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import checked_place
from statfem.posterior.checks.doubt import Doubt
from statfem.posterior.ensemble import Ensemble
from statfem.posterior.gauges import virtual_gauges
from statfem.posterior.history.envelope import Envelope
from statfem.posterior.history.tables import InTime
from statfem.posterior.peaks import NO_STRESS, Peak, PeakDraws, displacement_peak, stress_peak, with_spans
from statfem.posterior.prediction import Predictor
from statfem.posterior.questions import Limit
from statfem.posterior.resultants import Resultant, motion_table, reaction_table, section_table
from statfem.posterior.verdicts import PASSES, described, judged
from statfem.prior.display import notebook
from statfem.sensors.faces import points_on_faces
from statfem.units import Units


class Answers(ABC):
    origin: Origin

    @property
    @abstractmethod
    def mesh(self) -> Mesh: ...

    @property
    @abstractmethod
    def displacement(self) -> Marginals:
        """Of the structure, ρ u + δ, without the frame's motion: (node, component)."""

    @property
    @abstractmethod
    def ensemble(self) -> Ensemble: ...

    @property
    @abstractmethod
    def predictor(self) -> Predictor: ...

    @property
    @abstractmethod
    def peaks(self) -> list[Peak]:
        """The overall peaks, then one for each limit."""

    @property
    @abstractmethod
    def compact(self) -> Ensemble:
        """The ensemble as a file holds it."""

    @property
    @abstractmethod
    def doubts(self) -> list[Doubt]:
        """What should make a reader doubt this posterior."""

    @property
    @abstractmethod
    def traits(self) -> Traits: ...

    @property
    @abstractmethod
    def units(self) -> Units: ...

    @property
    @abstractmethod
    def surface(self) -> Surface:
        """What its maps show."""

    @abstractmethod
    def unchecked(self, limit: Limit) -> str:
        """What would make this limit fail, and the sensors could not check."""

    def draw_displacement(self, matrix: Sparse) -> Array:
        """Joint draws (draw, row) of matrix · displacement."""
        return self.ensemble.draw_displacement(matrix)

    @property
    def envelope(self) -> Envelope | None:
        """Of readings at several load cases or steps."""
        return None

    @property
    def sensor_positions(self) -> Array | None:
        """Of the channels in use."""
        return None

    @property
    def in_time(self) -> InTime | None:
        return None

    @property
    def highest_load(self) -> tuple[float, str]:
        """The plain load factor of the largest size, if that exceeds one, with its reading."""
        return 1.0, ""

    @property
    def loads(self) -> dict[str, Array]:
        """Each reading's factor of each load case, as the columns of `tables/loads`."""
        return self.in_time.load_table if self.in_time else {}

    @property
    def stress_history(self) -> dict[str, Array]:
        """As the columns of `tables/stress_history`."""
        return self.in_time.stress_table if self.in_time else {}

    @property
    def rainflow(self) -> dict[str, Array]:
        """As the columns of `tables/rainflow`."""
        return self.in_time.rainflow_table if self.in_time else {}

    @checked
    def under(self, loads: Mapping[str, Any]) -> "Answers":
        """The structure under a factor for each load case. One that is left out is 0."""
        from statfem.posterior.combined import Combined  # which is one of these

        if self.envelope is None:
            raise InputError("This posterior has no load cases. Give its loads a `case`, and fit again.")
        return Combined(self, self.envelope, loads)

    @abstractmethod
    def record(self) -> Record:
        """The content of its file."""

    @abstractmethod
    def resultant(self, name: str) -> Resultant | None:
        """One of `RESULTS`, if the model has it."""

    @property
    def reactions(self) -> dict[str, Array]:
        """The force and moment that each support exerts on the structure, as the columns of `tables/reactions`."""
        return reaction_table(self.resultant, self.units)

    @property
    def section_forces(self) -> dict[str, Array]:
        """Of the trusses, beams and shells, as the columns of `tables/section_forces`."""
        return section_table(self.resultant, self.mesh, self.units)

    @property
    def point_motions(self) -> dict[str, Array]:
        """Of the points outside the mesh, as the columns of `tables/point_motions`."""
        return motion_table(self.resultant, self.units)

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self.doubts]

    @property
    def limits(self) -> list[Peak]:
        return [each for each in self.peaks if np.isfinite(each.limit)]

    @checked
    def peak(self, quantity: str, at: Any = None, limit: float | None = None) -> Peak:
        """The largest `von_mises`, `displacement`, `ux`, `uy` or `uz` at a place, or anywhere. With a `limit`, it
        has the probability that this is exceeded."""
        if limit is not None and (isinstance(limit, bool) or not 0 < limit < np.inf):
            raise InputError(f"`limit` must be positive, not {limit}. It bounds the size, whatever the sign.")
        peak = self.evaluate(Limit(quantity, None if at is None else checked_place(at), float(limit or np.nan)))
        if peak.source == NO_STRESS:
            raise InputError("The model gives no stress. Have it write its stresses too.")
        return peak

    def evaluate(self, limit: Limit) -> Peak:
        """Limits on one quantity in one region share their draws."""
        nodes, key = limit.nodes(self.mesh), (limit.quantity, limit.region)
        if key not in self._drawn:
            self._drawn[key] = self._draw_peak(limit.quantity, nodes)
        peak = described(Peak.of(limit, self._drawn[key]), self._drawn[key], self.units)
        if np.isfinite(limit.value):
            peak = judged(peak, self._drawn[key], self.doubts, self.units)
        return (
            replace(peak, unchecked=self.unchecked(replace(limit, value=limit.value / abs(self.highest_load[0]))))
            if peak.probability < PASSES
            else peak
        )

    @cached_property
    def _drawn(self) -> dict[tuple[str, str], PeakDraws]:
        return {}

    def _draw_peak(self, quantity: str, nodes: Array) -> PeakDraws:
        if self.envelope is not None:
            return self.envelope.peak(quantity, nodes)
        if quantity == "von_mises":
            found = stress_peak(self.ensemble, nodes)
        else:
            found = displacement_peak(self.mesh, self.displacement, self.draw_displacement, nodes, quantity)
            found = with_spans(found, self.compact, nodes, quantity) if self.mesh.has_members else found
        factor, reading = abs(self.highest_load[0]), self.highest_load[1]
        singular = tuple(each._replace(stress=factor * each.stress) for each in found.singular)
        return found._replace(draws=factor * found.draws, singular=singular, reading=reading)

    @checked
    def predict(self, points: Any, stress: bool = False, face: str | Iterable[str] | None = None) -> dict[str, Array]:
        """At points (point, axis): `ux`, `ux_std`, `ux_reading`, `ux_reading_std`, and so on. With `stress`, also the
        strain and stress, as `exx`, `sxx`, `s1` and `von_mises`, each with `_std`, `_lower` and `_upper`. On a beam or
        shell, `face` moves all points, or each, from the nodes onto a face."""
        array, dimension = as_numbers(points, "The points"), self.mesh.dimension
        array = array[:, None] if array.ndim == dimension == 1 else array
        if array.ndim != 2 or array.shape[1] != dimension or not np.isfinite(array).all():
            raise InputError(f"The points must be finite, with the shape (point, {dimension}), not {array.shape}.")
        return self.predicted(array if face is None else points_on_faces(self.mesh, array, face, stress), stress)

    def predicted(self, points: Array, stress: bool, tolerance: float | None = None) -> dict[str, Array]:
        columns = self.predictor.predict(
            points, tolerance, self.compact.fields["state"] if self.mesh.has_members else None
        )
        return (
            columns | virtual_gauges(self.compact, points, self.traits.finite_strain, tolerance) if stress else columns
        )

    @checked
    def plot(self, quantity: str | None = None) -> Any:
        """A Matplotlib figure of `von_mises`, `displacement`, `ux`, `uy`, `uz` or `E`, beside its standard deviation.
        By default it is the stress, if the model gives that."""
        return notebook().plot_posterior(self, quantity)

    def __repr__(self) -> str:
        return str(notebook().posterior_text(self))

    @checked
    def save(self, path: FilePath) -> None:
        """As the workflow does. `read_posterior` gives it back."""
        netcdf.write(as_path(path), self.record())
