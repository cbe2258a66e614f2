"""Seeded draws of whole fields, for whatever is not linear in them: von Mises stress, and peaks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import Array, Sparse, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.outputs import RESULTS
from statfem.fields.recovery import Recovery
from statfem.fields.singularities import Singularity
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian, leading_combinations, with_settled_signs
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.gaussian.mixed import HELD
from statfem.inference.conditioned import Conditioned
from statfem.mesh.mesh import Mesh
from statfem.prior.joint import Joint

DRAWS = 1000
_LOST = 1e-4  # the share of each field's variance that a compact ensemble need not hold in its modes
_BUDGET = 8e6  # numbers in those modes
_FEWEST_MODES, _MOST_MODES = 20, 96
_PROBES, _MOST_ENTRIES = 64, 6000
InStates = Sequence[tuple[Gaussian, Array]]  # a field in each state of load, with the places of its modes in z


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean, standard deviation and central 95% interval of a field that is not Gaussian."""

    mean: Array
    std: Array
    lower: Array
    upper: Array

    @staticmethod
    def of(field: Gaussian, draws: Array, function: Callable[[Array], Array]) -> "Summary":
        """Of a function (draw, place) of the field's draws (draw, place, ...)."""
        columns = np.empty((4, len(field.mean)))
        for part in chunks(columns.shape[1], min(field.chunk, 2000)):
            values = function(field[part].at(draws))
            columns[:, part] = [values.mean(axis=0), values.std(axis=0), *np.quantile(values, [0.025, 0.975], axis=0)]
        return Summary(*columns)

    @staticmethod
    def of_entries(field: Gaussian, draws: Array) -> "Summary":
        flat = Summary.of(Gaussian(field.mean.ravel(), field.matrix), draws, np.asarray)
        return Summary(*(each.reshape(field.mean.shape) for each in astuple(flat)))


def normal_draws(seed: int, stream: int, size: int) -> Array:
    """In opposite pairs: (draw, size)."""
    normal = np.random.default_rng([seed, stream]).standard_normal((DRAWS // 2, size))
    return np.vstack([normal, -normal])


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Draw i of a field is `fields[name].at(draws[i])`. As far as the model gives them, the fields are the Cauchy
    stress as `cell_stress` and `nodal_stress`, and the `displacement` if it is a function of the same modes.

    A compact ensemble always has the displacement, and its `nodal_gradient`. Nodal values are by site. With
    members it has their `state` too.
    """

    recovery: Recovery
    singularities: Sequence[Singularity]
    fields: Mapping[str, Gaussian]
    draws: Array

    @property
    def mesh(self) -> Mesh:
        return self.recovery.mesh

    @staticmethod
    def of(fitted: Conditioned) -> "Ensemble":
        experiment, joint, seed = fitted.experiment, fitted.experiment.joint, fitted.method.seed
        linear = (
            fitted.method.joint
            and not experiment.has_discrepancy
            and all(each["rho"] == 1 for each in fitted.fit.points)
        )
        fields = {name: fitted.field(name) for name in [*joint.stresses, *(["displacement"] if linear else [])]}
        draws = fitted.update.draws(
            normal_draws(seed, 4, joint.size), normal_draws(seed, 5, len(experiment.frame_scales))
        )
        return Ensemble(joint.recovery, fitted.prior.singularities, fields, draws)

    def compact(self, fitted: Conditioned) -> "Ensemble":
        """For a file: the fields in few modes. A displacement that they lack gets modes of its own. It uses the same
        draws, so it does not belong to the stress of the same draw."""
        joint, everything = fitted.experiment.joint, np.arange(self.draws.shape[1])
        choosing = [[(each, everything)] for each in self.fields.values()]
        reduction = Reduction.of(self.draws, choosing, self.mesh.points.size * self.mesh.dimension, fitted.method.seed)
        fields = reduction.fields(self.fields, joint, reduction.kept)
        if "displacement" not in fields:
            fields["displacement"] = _displacement_modes(fitted)
        return self._with(fields, reduction)

    def reduced(self, seed: int) -> "Ensemble":
        """The same of one that has all the fields of a compact one."""
        everything, kept = np.arange(self.draws.shape[1]), {k: v for k, v in self.fields.items() if k not in RESULTS}
        choosing = [[(each, everything)] for name, each in kept.items() if name not in ("nodal_gradient", "state")]
        reduction = Reduction.of(self.draws, choosing, self.fields["nodal_gradient"].mean.size, seed)
        return self._with(
            {name: reduction.reduced(each.given(reduction.kept)) for name, each in kept.items()}, reduction
        )

    def _with(self, fields: Mapping[str, Gaussian], reduction: "Reduction") -> "Ensemble":
        width = max(each.rank for each in fields.values())
        return replace(
            self, fields={name: each.padded(width) for name, each in fields.items()}, draws=reduction.draws(width)
        )

    def von_mises(self, center: Array) -> Summary:
        """By cell. In a member it is that of the fibre where it is highest at `center`."""
        field, von_mises = self.fields["cell_stress"], StressLayout.of(self.mesh).von_mises
        if self.mesh.has_members:
            nodal, solids = self.fields["nodal_stress"], field[: self.mesh.solid.cell_count]
            fibres = nodal[self.recovery.highest(von_mises(nodal.at(center)))]
            field = Gaussian(np.vstack([solids.mean, fibres.mean]), np.hstack([solids.factor, fibres.factor]))
        return Summary.of(field, self.draws, von_mises)

    def draw_displacement(self, matrix: Sparse) -> Array:
        """Joint draws (draw, row) of matrix · displacement."""
        field, used = self.fields["displacement"], np.unique(matrix.indices)
        return matrix @ field.mean.ravel() + self.draws @ (matrix[:, used] @ field.columns(used).T).T


@dataclass(frozen=True, eq=False)
class Reduction:
    """Draws of z in few modes. `kept` has those, and then random combinations of the others, which measure the variance
    that is left. `coordinates` (draw, mode) are the draws in the former."""

    kept: Gaussian
    coordinates: Array
    seed: int

    @staticmethod
    def of(draws: Array, fields: Sequence[InStates], further: int, seed: int) -> "Reduction":
        """The budget allows for so many `further` entries."""
        center = draws.mean(axis=0)
        coordinates, sizes, axes = np.linalg.svd((draws - center) / np.sqrt(DRAWS), full_matrices=False)
        spread = (sizes[:, None] * axes)[sizes > 1e-9 * sizes.max(initial=0)]
        leading = _leading_modes(fields, spread, further)
        probes = normal_draws(seed, 7, len(center))[:_PROBES] @ axes[: len(spread)].T / np.sqrt(_PROBES)
        probes = np.eye(len(spread)) if len(spread) <= _PROBES else probes
        kept = Gaussian(center, np.vstack([leading.T, probes - probes @ leading @ leading.T]) @ spread)
        return Reduction(kept, np.sqrt(DRAWS) * coordinates[:, : len(leading)] @ leading, seed)

    def fields(self, whole: Mapping[str, Gaussian], joint: Joint, kept: Gaussian) -> dict[str, Gaussian]:
        """Those of a joint, with its `nodal_gradient` and its members' `state`. `kept` is in that joint's modes."""
        mesh, givens = joint.prior.mesh, {name: each.given for name, each in whole.items()}
        givens["nodal_gradient"] = joint.gradient
        if mesh.has_members:
            givens["state"] = joint.field("readout")[: Dofs.of(mesh).mesh_size // mesh.dimension].given
        return {name: self.reduced(given(kept)) for name, given in givens.items()}

    def reduced(self, field: Gaussian) -> Gaussian:
        """Of a field in the modes `kept`. A large one is held as a file holds it."""
        count, units = self.coordinates.shape[1], np.eye(field.rank)
        leading, variance = field.change(units[:count]), np.zeros(field.mean.shape)
        for part in chunks(field.rank - count, HELD // field.mean.size):
            variance += Gaussian(field.mean, field.change(units[count:][part])).std ** 2
        is_large = field.mean.size > _BUDGET / _MOST_MODES
        return _completed(field.mean, leading.astype(np.float32) if is_large else leading, variance)

    def draws(self, width: int) -> Array:
        return np.hstack([self.coordinates, normal_draws(self.seed, 8, width - self.coordinates.shape[1])])


def _completed(mean: Array, factor: Array, missed: Array) -> Gaussian:
    """The variance that the modes miss moves together over the mesh, in one more mode for each component."""
    further = np.eye(mean.shape[1])[:, None, :] * np.sqrt(np.maximum(missed, 0))
    return Gaussian(mean, np.concatenate([factor, further], dtype=factor.dtype))


def _displacement_modes(fitted: Conditioned) -> Gaussian:
    """Nyström's method on ρ u + δ. Half its nodes are spread evenly, and half follow the mesh's density."""
    mesh, (mean, std) = fitted.prior.mesh, fitted.displacement
    count = int(np.clip(_BUDGET / mean.size, _FEWEST_MODES, _MOST_MODES)) // (2 * mesh.dimension)
    spread = KDTree(mesh.points).query(landmarks(mesh.points, matern52, 0.3 * mesh.diameter, count)[0])[1]
    nodes = np.union1d(spread, np.random.default_rng(0).permutation(len(mesh.points))[:count])
    chosen = fitted.prior.dofs.translations(nodes).ravel()
    covariance = fitted.update.covariance_with(chosen)
    values, vectors = np.linalg.eigh(covariance[:, chosen])
    kept = np.flatnonzero(values > 1e-8 * values[-1])[::-1]
    factor = (with_settled_signs(vectors[:, kept]) / np.sqrt(np.abs(values[kept]))).T @ covariance
    held = Gaussian(mean, factor.reshape(len(kept), *mean.shape))
    return _completed(mean, held.factor, std**2 - held.std**2)


def _leading_modes(fields: Sequence[InStates], spread: Array, further: int) -> Array:
    """The fewest combinations (row, kept) of the rows of `spread` that hold nearly all variance of every field."""
    samples = []
    for states in fields:
        parts = [
            spread[:, own] @ each[:: len(states) * each.mean.size // _MOST_ENTRIES + 1].matrix for each, own in states
        ]
        samples.append(np.hstack([each / (np.linalg.norm(each) or 1) for each in parts]))
    grams = [gram for each in samples if np.trace(gram := each @ each.T) > 0]
    if not grams:
        return np.zeros((len(spread), 0))
    affordable = np.clip(
        _BUDGET // (further + sum(each.mean.size for states in fields for each, _ in states)),
        _FEWEST_MODES,
        _MOST_MODES,
    )
    return leading_combinations(grams, 1 - _LOST)[:, : int(affordable)]
