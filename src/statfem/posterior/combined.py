"""The posterior under a combination of loads that need never have been applied."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, choices
from statfem.fields.outputs import Traits
from statfem.fields.readout import Readout
from statfem.files.surface import Surface
from statfem.gaussian.field import Z95, Marginals
from statfem.mesh.mesh import Mesh
from statfem.posterior.answers import Answers
from statfem.posterior.checks.doubt import Doubt
from statfem.posterior.ensemble import Ensemble, Summary
from statfem.posterior.gauges import virtual_gauges
from statfem.posterior.history.envelope import Envelope
from statfem.posterior.peaks import Peak
from statfem.posterior.prediction import located
from statfem.posterior.questions import Limit
from statfem.posterior.resultants import Resultant
from statfem.posterior.surface import surface_of
from statfem.prior.load_plan import LoadPlan
from statfem.units import Units


def weights_of(plan: LoadPlan, loads: Mapping[str, Any]) -> Array:
    """From a factor for each load case, and for a vehicle its `NAME position`: (1, state)."""
    known = [*plan.names, *(f"{name} position" for name in plan.vehicles)]
    for name, value in loads.items():
        if name not in known:
            raise InputError(f"There is no load case '{name}'. {choices(str(name), known)}")
        if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not np.isfinite(value):
            raise InputError(f"The factor of '{name}' must be a finite number, not {value!r}.")
        if name in plan.vehicles and f"{name} position" not in loads:
            raise InputError(f"The vehicle '{name}' needs a '{name} position' too. Add it.")
    factors = [[float(loads.get(name, f"{name} position" in loads)) for name in plan.names]]
    return plan.weights(
        np.array(factors), {name: np.array([float(loads.get(f"{name} position", 0))]) for name in plan.vehicles}
    )


class Combined(Answers):
    def __init__(self, whole: Answers, envelope: Envelope, loads: Mapping[str, Any]) -> None:
        self._whole, self._ensemble = whole, envelope.ensemble(weights_of(envelope.plan, loads))
        self.origin = whole.origin

    @property
    def mesh(self) -> Mesh:
        return self._whole.mesh

    @property
    def traits(self) -> Traits:
        return self._whole.traits

    @property
    def units(self) -> Units:
        return self._whole.units

    @property
    def doubts(self) -> list[Doubt]:
        return self._whole.doubts

    @property
    def ensemble(self) -> Ensemble:
        return self._ensemble

    @property
    def compact(self) -> Ensemble:
        return self._ensemble

    @cached_property
    def displacement(self) -> Marginals:
        return self._marginals("displacement")

    @cached_property
    def stress(self) -> Marginals:
        """Cauchy's, by cell."""
        return self._marginals("cell_stress")

    @cached_property
    def von_mises(self) -> Summary:
        return self._ensemble.von_mises(self._ensemble.draws.mean(axis=0))

    @cached_property
    def peaks(self) -> list[Peak]:
        return [self.evaluate(Limit(each)) for each in ("displacement", "von_mises")]

    @cached_property
    def surface(self) -> Surface:
        by_cell = {} if "nodal_stress" in self._ensemble.fields else {"von_mises": self.von_mises}
        return surface_of(self._ensemble, self.displacement, by_cell)

    def _marginals(self, name: str) -> Marginals:
        """The standard deviation is the half-width of the draws' central 95% over 1.96, so no heavy tail decides it."""
        summary = Summary.of_entries(self._ensemble.fields[name], self._ensemble.draws)
        return Marginals(summary.mean, (summary.upper - summary.lower) / (2 * Z95))

    def unchecked(self, limit: Limit) -> str:
        return "What it rests on is examined only for the loads of the readings."

    def resultant(self, name: str) -> Resultant | None:
        found = self._whole.resultant(name)
        return found and found._replace(summary=Summary.of_entries(self._ensemble.fields[name], self._ensemble.draws))

    def predicted(self, points: Array, stress: bool, tolerance: float | None = None) -> dict[str, Array]:
        ensemble, columns = self._ensemble, dict[str, Array]()
        state = ensemble.fields.get("state", ensemble.fields["displacement"])
        for axis, matrix in zip(AXES, Readout(self.mesh).values(located(self.mesh, points, tolerance)), strict=False):
            draws = ensemble.draws @ (matrix[:, : state.mean.size] @ state.matrix.T).T
            value, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
            columns |= {f"u{axis}": value, f"u{axis}_std": (upper - lower) / (2 * Z95)}
        return columns | virtual_gauges(ensemble, points, self.traits.finite_strain, tolerance) if stress else columns

    @property
    def predictor(self) -> NoReturn:
        raise InputError("A combination of loads has no sensors. Use `predict`.")

    def record(self) -> NoReturn:
        raise InputError("A combination of loads has no file of its own. Save the posterior, which gives it back.")
