"""Seeded draws of whole fields, for whatever is not linear in them: von Mises stress, and peaks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.recovery import Recovery
from statfem.fields.singularities import Singularity
from statfem.gaussian.field import Gaussian, leading_combinations, with_settled_signs
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.inference.conditioned import Conditioned
from statfem.mesh.mesh import Mesh

DRAWS = 1000
_LOST = 1e-4  # the share of each field's variance that a compact ensemble need not hold in its modes
_BUDGET = 8e6  # numbers in those modes
_FEWEST_MODES, _MOST_MODES = 20, 96
_PROBES, _MOST_ENTRIES = 64, 6000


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
        for part in chunks(columns.shape[1], 2000):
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
        center, seed = self.draws.mean(axis=0), fitted.method.seed
        coordinates, sizes, axes = np.linalg.svd((self.draws - center) / np.sqrt(DRAWS), full_matrices=False)
        spread = (sizes[:, None] * axes)[sizes > 1e-9 * sizes.max(initial=0)]
        leading = _leading_modes(list(self.fields.values()), spread, self.mesh.points.size * self.mesh.dimension)
        # Random combinations of the other modes measure the variance that they hold.
        probes = normal_draws(seed, 7, len(center))[:_PROBES] @ axes[: len(spread)].T / np.sqrt(_PROBES)
        probes = np.eye(len(spread)) if len(spread) <= _PROBES else probes
        kept = Gaussian(center, np.vstack([leading.T, probes - probes @ leading @ leading.T]) @ spread)
        fields = {name: each.given(kept) for name, each in self.fields.items()} | {
            "nodal_gradient": _gradient(fitted, kept)
        }
        if self.mesh.has_members:
            fields["state"] = fitted.field("readout")[: Dofs.of(self.mesh).mesh_size // self.mesh.dimension].given(kept)
        fields = {
            name: _completed(each.mean, each.factor[: leading.shape[1]], each.std) for name, each in fields.items()
        }
        if "displacement" not in fields:
            fields["displacement"] = _displacement_modes(fitted)
        width = max(len(each.factor) for each in fields.values())
        own = np.sqrt(DRAWS) * coordinates[:, : len(leading)] @ leading
        draws = np.hstack([own, normal_draws(seed, 8, width - leading.shape[1])])
        return replace(self, fields={name: each.padded(width) for name, each in fields.items()}, draws=draws)


def _gradient(fitted: Conditioned, modes: Gaussian) -> Gaussian:
    """Of the model and its error sources. Like the stress, it has nothing of ρ or of a discrepancy."""
    joint = fitted.experiment.joint
    readout = joint.field("readout").given(modes)
    mean = joint.gradient(readout.mean[None], modes.mean[None], shifted=True)[0]
    parts = [joint.gradient(readout.factor[part], modes.factor[part]) for part in chunks(len(modes.factor), 32)]
    return Gaussian(mean, np.concatenate([np.zeros((0, *mean.shape)), *parts]))


def _completed(mean: Array, factor: Array, std: Array) -> Gaussian:
    """The variance that the modes miss moves together over the mesh, in one more mode for each component."""
    missed = np.sqrt(np.maximum(std**2 - Gaussian(mean, factor).std ** 2, 0))
    return Gaussian(mean, np.concatenate([factor, np.eye(mean.shape[1])[:, None, :] * missed]))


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
    return _completed(mean, factor.reshape(len(kept), *mean.shape), std)


def _leading_modes(fields: list[Gaussian], spread: Array, further: int) -> Array:
    """The fewest combinations (row, kept) of the rows of `spread` that hold nearly all variance of every field. The
    budget allows for so many `further` entries."""
    samples = [spread @ each[:: each.mean.size // _MOST_ENTRIES + 1].matrix for each in fields]
    grams = [gram for each in samples if np.trace(gram := each @ each.T) > 0]
    if not grams:
        return np.zeros((len(spread), 0))
    affordable = np.clip(_BUDGET // (further + sum(each.mean.size for each in fields)), _FEWEST_MODES, _MOST_MODES)
    return leading_combinations(grams, 1 - _LOST)[:, : int(affordable)]
