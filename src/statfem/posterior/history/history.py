"""All that a fit at several loads adds to a posterior. Each part is computed when first asked for."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from statfem.arrays import Array, format_point
from statfem.errors import InputError
from statfem.fields.stress import StressLayout
from statfem.loading.extremes import Extremes
from statfem.loading.fit import LoadFit
from statfem.mesh.locate import locate
from statfem.mesh.mesh import Mesh
from statfem.monitoring.stages import Tested
from statfem.posterior.checks.doubt import SERIOUS, Doubt
from statfem.posterior.ensemble import Ensemble
from statfem.posterior.gauges import stress_draws
from statfem.posterior.history.change import change_of, tested_stages
from statfem.posterior.history.doubts import doubts_of_loading
from statfem.posterior.history.envelope import Envelope
from statfem.posterior.history.in_time import influence_lines, loads_in_time, stress_in_time
from statfem.posterior.history.readings import Unknowns
from statfem.posterior.history.tables import ENDS, STRESSES, InTime
from statfem.posterior.questions import Questions

if TYPE_CHECKING:
    from statfem.posterior.posterior import Posterior

HOT_SPOT = "hot spot"
_MOST_WEIGHTS, _FEWEST_GOVERNING = 600, 40


def history_points(mesh: Mesh, questions: Questions) -> Array:
    for name, point in questions.histories.items():
        if (
            np.shape(point) != (mesh.dimension,)
            or not np.isfinite(point).all()
            or not locate(mesh, np.array([point], dtype=float)).found.all()
        ):
            raise InputError(
                f"`histories.{name}` is {format_point(np.ravel(point))}, which is no point of the mesh. Correct it."
            )
    return np.reshape(list(questions.histories.values()), (-1, mesh.dimension)).astype(float)


class History:
    def __init__(self, posterior: "Posterior", loading: LoadFit) -> None:
        self._posterior, self.loading, self._fitted = posterior, loading, posterior.fitted

    @property
    def shown(self) -> str:
        """The reading that the posterior's fields are given for."""
        return str(self.loading.readings.labels[self.loading.shown])

    @cached_property
    def _unknowns(self) -> Unknowns:
        return Unknowns.of(self.loading, self._fitted, self._posterior.stages, self._posterior.ensemble.draws)

    @cached_property
    def _extremes(self) -> Extremes:
        return Extremes(self.loading.modes, self._fitted.update.center)

    @cached_property
    def _governing(self) -> Array:
        weights = self._unknowns.weights
        return self._extremes.ranked(weights)[: max(_MOST_WEIGHTS // weights.shape[1], _FEWEST_GOVERNING)]

    @cached_property
    def envelope(self) -> Envelope:
        posterior, loading, rows = self._posterior, self.loading, self._governing
        weights = self._unknowns.weight_draws(rows, self._fitted.method.seed)
        return Envelope.of(
            loading.schedule.plan,
            loading.modes,
            self._fitted,
            posterior.ensemble,
            posterior.stages.labels[rows],
            weights,
        )

    @property
    def compact(self) -> Ensemble:
        """Of the reading that is shown."""
        seed = self._fitted.method.seed
        return self.envelope.ensemble(self._unknowns.weight_draws(np.array([self.loading.shown]), seed)[0]).reduced(
            seed
        )

    @cached_property
    def _points(self) -> tuple[list[str], Array, Array]:
        """Their names, their positions, and their stress (draw, point, component, state)."""
        posterior, states = self._posterior, range(len(self.envelope.plan))
        names, points = list(posterior.questions.histories), history_points(posterior.mesh, posterior.questions)
        if "stress" not in posterior.prior.fields:
            return [], points[:0], np.zeros((0, 0, 0, len(states)))
        if HOT_SPOT not in names:
            names, points = [HOT_SPOT, *names], np.vstack([posterior.peak("von_mises").position, points])
        return (
            names,
            points,
            np.stack([stress_draws(self.envelope.ensemble_of(each), points) for each in states], axis=-1),
        )

    @cached_property
    def in_time(self) -> InTime:
        (names, points, drawn), posterior, unknowns = self._points, self._posterior, self._unknowns
        stresses = np.empty((len(STRESSES), len(ENDS), unknowns.schedule.count, len(names)))
        for index in range(len(names)):
            stresses[..., index] = stress_in_time(unknowns, drawn[:, index], StressLayout.of(posterior.mesh))
        return InTime(posterior.stages.labels, *loads_in_time(unknowns), names, points, stresses)

    @cached_property
    def influence_lines(self) -> dict[str, Array]:
        (names, _, drawn), posterior = self._points, self._posterior
        return influence_lines(self.loading, posterior.ensemble.draws, names, drawn, StressLayout.of(posterior.mesh))

    @cached_property
    def _tested(self) -> Tested | None:
        questions, baseline = self._posterior.questions, len(self.loading.readings.values)
        return (
            tested_stages(self._unknowns, self._posterior.stages, baseline, questions.tolerance or 0.0)
            if questions.series
            else None
        )

    @cached_property
    def series(self) -> dict[str, Array] | None:
        """A stage's peaks are those of the baseline's structure under its loads, as uncertain as the overall ones."""
        if (tested := self._tested) is None:
            return None
        posterior, stages = self._posterior, self._posterior.stages
        columns = {
            "label": stages.labels,
            "baseline": np.arange(len(stages.labels)) < len(self.loading.readings.labels),
        }
        columns |= {
            "load_factor": stages.factors,
            "misfit": tested.misfit,
            "p_value": tested.p_value,
            "flag": tested.flag,
        }
        for name, peaks in sorted(self._extremes.peaks(self._unknowns.weights, self._governing).items()):
            value, lower, upper = posterior.peak(name)
            peaks = peaks * value / (peaks.max() or 1)
            columns |= {f"peak_{name}": peaks, f"peak_{name}_std": peaks * (upper - lower) / (4 * value or 1)}
        return columns

    @cached_property
    def change(self) -> dict[str, Any] | None:
        posterior = self._posterior
        if self._tested is None:
            return None
        return change_of(self._tested, self._unknowns, self.loading, self._fitted, posterior.stages, posterior.units)

    @property
    def doubts(self) -> list[Doubt]:
        doubts = list(doubts_of_loading(self.loading, self._unknowns, self._fitted))
        if self.change:
            text = (
                f"The structure or a sensor has changed by reading {self.change['reading']}. The stress of later "
                "readings is "
                "that of the unchanged structure. Inspect it, and fit those readings on their own."
            )
            doubts.append(Doubt(text, SERIOUS, "all"))
        return doubts
