"""The posterior of each state of load in few modes, and from those any combination and the peak over all readings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from statfem.arrays import Array
from statfem.fields.outputs import RESULTS
from statfem.fields.stress import StressLayout
from statfem.files.record import Record
from statfem.gaussian.field import Gaussian, Marginals
from statfem.inference.conditioned import Conditioned
from statfem.posterior.ensemble import Ensemble, Reduction, member_state
from statfem.posterior.peaks import PeakDraws, along, displacement_peak, stress_peak
from statfem.posterior.places import StressPlaces
from statfem.prior.load_plan import LoadPlan
from statfem.prior.shared_modes import SharedModes

_PREFIX = "states_"
_RIVALS, _CLOSE = 5, 0.8  # readings that compete for a peak; the least share of the highest mean among them


@dataclass(frozen=True, eq=False)
class Envelope:
    """`states` share the draws of `base`, which has no fields. `weights` (reading, draw, state) are those of the
    readings that govern somewhere, with these `labels`."""

    plan: LoadPlan
    base: Ensemble
    states: list[Mapping[str, Gaussian]]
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
        states = []
        for state, (joint, fields) in enumerate(zip(modes.joints, whole, strict=True)):
            kept = modes.of_state(reduction.kept, state)
            fields = {name: each.given(kept) for name, each in fields.items()} | {
                "nodal_gradient": joint.gradient(kept)
            }
            states.append(reduction.completed(fields | member_state(joint, kept)))
        width = max(len(each.factor) for each in states[0].values())
        base = replace(ensemble, fields={}, draws=reduction.draws(width))
        return Envelope(
            plan, base, [{name: each.padded(width) for name, each in own.items()} for own in states], labels, weights
        )

    def ensemble(self, weights: Array, names: list[str] | None = None) -> Ensemble:
        """For weights (draw, state). A product of a weight and a mode is one more mode."""
        active, fields = np.flatnonzero(weights.any(axis=0)).tolist() or [0], {}
        for name in names or self.states[0]:
            own = [self.states[state][name] for state in active]
            fields[name] = Gaussian(
                0 * own[0].mean, np.concatenate([part for each in own for part in (each.mean[None], each.factor)])
            )
        extended = np.pad(self.base.draws, ((0, 0), (1, 0)), constant_values=1)
        return replace(self.base, fields=fields, draws=np.hstack([weights[:, [state]] * extended for state in active]))

    def ensemble_of(self, state: int) -> Ensemble:
        return replace(self.base, fields=self.states[state])

    def peak(self, quantity: str, nodes: Array) -> PeakDraws:
        """Over all readings."""
        names = (
            [name for name in self.states[0] if name.endswith("stress")]
            if quantity == "von_mises"
            else ["displacement"]
        )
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
        fields = {
            name: Gaussian(0 * self.states[0][name].mean, np.array([each[name].mean for each in self.states]))
            for name in names
        }
        if not names:
            return np.ones(len(weights))
        if quantity == "von_mises":
            places = StressPlaces.of(replace(self.base, fields=fields, draws=weights), nodes)
            return np.array([StressLayout.of(mesh).von_mises(places.at(each)).max() for each in weights])
        moved = (fields["displacement"].at(each) for each in weights)
        return np.array(
            [np.abs(along(mesh, Marginals(each, 0 * each), nodes, quantity) @ each.ravel()).max() for each in moved]
        )

    def add_to(self, record: Record) -> None:
        record.attributes["load_plan"] = self.plan.to_json()
        record.add(f"{_PREFIX}draws", ("draw", "states_mode"), self.base.draws.astype(np.float32))
        record.add(f"{_PREFIX}reading", ("states_reading",), self.labels)
        record.add(f"{_PREFIX}weights", ("states_reading", "states_draw", "state"), self.weights)
        for name in self.states[0]:
            dimensions = (f"{_PREFIX}{name}_place", f"{_PREFIX}{name}_component")
            record.add(f"{_PREFIX}{name}_mean", ("state", *dimensions), [each[name].mean for each in self.states])
            factors = np.array([each[name].factor for each in self.states], dtype=np.float32)
            record.add(f"{_PREFIX}{name}_factor", ("state", "states_mode", *dimensions), factors)

    @staticmethod
    def from_record(record: Record, ensemble: Ensemble) -> "Envelope":
        plan = LoadPlan.from_json(record.attributes["load_plan"])
        stems = [
            name.removesuffix("_factor")
            for name in record.arrays
            if name.startswith(_PREFIX) and name.endswith("_factor")
        ]
        states: list[Mapping[str, Gaussian]] = [
            {
                stem.removeprefix(_PREFIX): Gaussian(record[f"{stem}_mean"][state], record[f"{stem}_factor"][state])
                for stem in stems
            }
            for state in range(len(plan))
        ]
        base = replace(ensemble, fields={}, draws=record[f"{_PREFIX}draws"].astype(float))
        return Envelope(plan, base, states, record[f"{_PREFIX}reading"], record[f"{_PREFIX}weights"])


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
    return displacement_peak(
        ensemble.mesh, marginals_of(ensemble, "displacement"), ensemble.draw_displacement, nodes, quantity
    )
