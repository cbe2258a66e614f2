"""The posterior of each state of load in few modes, and from those any combination and the peak over all readings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from statfem.arrays import Array
from statfem.fields.outputs import RESULTS
from statfem.fields.stress import StressLayout
from statfem.files.record import Record
from statfem.gaussian.field import Gaussian, Marginals
from statfem.gaussian.mixed import Stored, Term, mixed, placing
from statfem.inference.conditioned import Conditioned
from statfem.posterior.bending import along_lines
from statfem.posterior.ensemble import Ensemble, Reduction
from statfem.posterior.peaks import PeakDraws, displacement_peak, size_of, stress_peak, with_spans
from statfem.posterior.places import StressPlaces
from statfem.prior.load_plan import LoadPlan
from statfem.prior.shared_modes import SharedModes

_PREFIX = "states_"
_RIVALS, _CLOSE = 5, 0.8  # readings that compete for a peak; the least share of the highest mean among them


@dataclass(frozen=True, eq=False)
class Envelope:
    """The fields' `means` (state, ...) and `factors` (state, mode, ...) go with the draws of `base`, which has no
    fields. The states share the first `shared` modes. The others stand for what those miss in each.

    `weights` (reading, draw, state) are those of the readings that govern somewhere, with these `labels`."""

    plan: LoadPlan
    base: Ensemble
    means: Mapping[str, Array]
    factors: Mapping[str, Array]
    shared: int
    labels: Array
    weights: Array

    @staticmethod
    def of(
        plan: LoadPlan, modes: SharedModes, fitted: Conditioned, ensemble: Ensemble, labels: Array, weights: Array
    ) -> "Envelope":
        center, whole = fitted.update.center, []
        for joint, index in zip(modes.joints, modes.index, strict=True):
            names = ["displacement", *joint.stresses, *(each for each in RESULTS if each in joint.prior.fields)]
            whole.append({name: joint.about(name, center[index]) for name in names})
        choosing = [
            [(each[name], index) for each, index in zip(whole, modes.index, strict=True)]
            for name in whole[0]
            if name not in RESULTS
        ]
        reduction = Reduction.of(
            ensemble.draws,
            choosing,
            len(whole) * ensemble.mesh.points.size * ensemble.mesh.dimension,
            fitted.method.seed,
        )
        means, factors = dict[str, Array](), dict[str, Array]()
        for state, (joint, fields) in enumerate(zip(modes.joints, whole, strict=True)):
            reduced = reduction.fields(fields, joint, modes.of_state(reduction.kept, state))
            width = max(each.rank for each in reduced.values())
            for name, each in reduced.items():
                if not state:
                    means[name] = np.zeros((len(whole), *each.mean.shape))
                    factors[name] = np.zeros((len(whole), width, *each.mean.shape), each.factor.dtype)
                means[name][state], factors[name][state, : each.rank] = each.mean, each.factor
        base = replace(ensemble, fields={}, draws=reduction.draws(width))
        return Envelope(plan, base, means, factors, reduction.coordinates.shape[1], labels, weights)

    def ensemble(self, weights: Array, names: list[str] | None = None) -> Ensemble:
        """For weights (draw, state). A product of a weight and a mode is one more mode."""
        active, fields = np.flatnonzero(weights.any(axis=0)).tolist() or [0], {}
        rows = np.arange(len(active) * (1 + self.base.draws.shape[1])).reshape(len(active), -1)
        for name in names or self.means:
            means, factors = self.means[name], self.factors[name]
            terms = [Term(placing(rows[:, 0], rows.size), Stored(means[active]))]
            terms += [
                Term(placing(own[1:], rows.size), Stored(factors[state]))
                for own, state in zip(rows, active, strict=True)
            ]
            fields[name] = mixed(0 * means[0], rows.size, terms)
        draws = [
            weights[:, [state]] * np.pad(self._draws(state), ((0, 0), (1, 0)), constant_values=1) for state in active
        ]
        return replace(self.base, fields=fields, draws=np.hstack(draws))

    def ensemble_of(self, state: int) -> Ensemble:
        fields = {name: Gaussian(each[state], self.factors[name][state]) for name, each in self.means.items()}
        return replace(self.base, fields=fields, draws=self._draws(state))

    def _draws(self, state: int) -> Array:
        """What the shared modes miss is independent between states, or loads of opposite sign would cancel it."""
        shared, own = np.hsplit(self.base.draws, [self.shared])
        return np.hstack([shared, np.roll(own, state, axis=0)])

    def peak(self, quantity: str, nodes: Array) -> PeakDraws:
        """Over all readings."""
        wanted = ("cell_stress", "nodal_stress") if quantity == "von_mises" else ("displacement", "state")
        names = [name for name in wanted if name in self.means]
        means = self._mean_peaks(quantity, nodes, names)
        rivals = [each for each in np.argsort(-means, kind="stable")[:_RIVALS] if means[each] >= _CLOSE * means.max()]
        found = [
            peak_of(self.ensemble(self.weights[each], names or ["displacement"]), quantity, nodes) for each in rivals
        ]
        return found[0]._replace(
            draws=np.max([each.draws for each in found], axis=0), reading=str(self.labels[rivals[0]])
        )

    def _mean_peaks(self, quantity: str, nodes: Array, names: list[str]) -> Array:
        weights, mesh = np.median(self.weights, axis=1), self.base.mesh
        fields = {name: Gaussian(0 * self.means[name][0], self.means[name]) for name in names}
        if not names:
            return np.ones(len(weights))
        if quantity == "von_mises":
            places = StressPlaces.of(replace(self.base, fields=fields, draws=weights), nodes)
            return np.array([StressLayout.of(mesh).von_mises(places.at(each)).max() for each in weights])
        moved = (fields["displacement"].at(each) for each in weights)
        peaks = np.array([size_of(each[nodes], quantity).max() for each in moved])
        if (spans := along_lines(replace(self.base, fields=fields, draws=weights), nodes)) is not None:
            peaks = np.maximum(peaks, size_of(spans[0].at(weights), quantity).max(axis=1))
        return peaks

    def add_to(self, record: Record) -> None:
        record.attributes["load_plan"] = self.plan.to_json()
        record.add(f"{_PREFIX}draws", ("draw", "states_mode"), self.base.draws.astype(np.float32))
        record.add(f"{_PREFIX}reading", ("states_reading",), self.labels)
        record.add(f"{_PREFIX}weights", ("states_reading", "states_draw", "state"), self.weights)
        record.attributes[f"{_PREFIX}shared_modes"] = self.shared
        for name, means in self.means.items():
            dimensions = (f"{_PREFIX}{name}_place", f"{_PREFIX}{name}_component")
            record.add(f"{_PREFIX}{name}_mean", ("state", *dimensions), means)
            factors = self.factors[name].astype(np.float32, copy=False)
            record.add(f"{_PREFIX}{name}_factor", ("state", "states_mode", *dimensions), factors)

    @staticmethod
    def from_record(record: Record, ensemble: Ensemble) -> "Envelope":
        plan = LoadPlan.from_json(record.attributes["load_plan"])
        stems = [
            name.removesuffix("_factor")
            for name in record.arrays
            if name.startswith(_PREFIX) and name.endswith("_factor")
        ]
        means, factors = (
            {stem.removeprefix(_PREFIX): record[f"{stem}_{end}"] for stem in stems} for end in ("mean", "factor")
        )
        base = replace(ensemble, fields={}, draws=record[f"{_PREFIX}draws"].astype(float))
        shared = int(record.attributes[f"{_PREFIX}shared_modes"])
        return Envelope(plan, base, means, factors, shared, record[f"{_PREFIX}reading"], record[f"{_PREFIX}weights"])


def marginals_of(ensemble: Ensemble, name: str) -> Marginals:
    """Over the draws."""
    draws, center = ensemble.draws, ensemble.draws.mean(axis=0)
    field = ensemble.fields[name].given(
        Gaussian(center, np.asarray(np.linalg.qr((draws - center) / np.sqrt(len(draws)), mode="r")))
    )
    return Marginals(field.mean, field.std)


def peak_of(ensemble: Ensemble, quantity: str, nodes: Array) -> PeakDraws:
    if quantity == "von_mises":
        return stress_peak(ensemble, nodes)
    moved = marginals_of(ensemble, "displacement")
    found = displacement_peak(ensemble.mesh, moved, ensemble.draw_displacement, nodes, quantity)
    return with_spans(found, ensemble, nodes, quantity)
