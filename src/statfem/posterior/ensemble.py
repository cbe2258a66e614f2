"""Seeded draws of whole fields, for whatever is not linear in them: von Mises stress, and peaks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks
from statfem.fields.recovery import nodal_stress
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian, leading_combinations, with_settled_signs
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.inference.conditioned import Conditioned
from statfem.mesh.mesh import Mesh

DRAWS = 1000
_LOST = 1e-4  # the share of each field's variance that a compact ensemble need not hold in its modes
_BUDGET = 2e7  # numbers in those modes
_FEWEST_MODES, _DISPLACEMENT_MODES = 20, 96


@dataclass(frozen=True, eq=False)
class Summary:
    """The mean, standard deviation and central 95% interval of a field that is not Gaussian."""

    mean: Array
    std: Array
    lower: Array
    upper: Array


def normal_draws(seed: int, stream: int, size: int) -> Array:
    """In opposite pairs: (draw, size)."""
    normal = np.random.default_rng([seed, stream]).standard_normal((DRAWS // 2, size))
    return np.vstack([normal, -normal])


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Draw i of a field is `fields[name].at(draws[i])`. As far as the model gives them, the fields are the Cauchy
    stress as `cell_stress` and `nodal_stress`. A compact ensemble has the `displacement` too."""

    mesh: Mesh
    fields: Mapping[str, Gaussian]
    draws: Array

    @staticmethod
    def of(fitted: Conditioned) -> "Ensemble":
        prior, modes, fields = fitted.prior, fitted.update.modes, {}
        if "stress" in prior.fields:
            averages = fields["cell_stress"] = prior.cauchy_stress
        if "point_stress" in prior.fields:
            at_points, nodes = prior.fields["point_stress"], np.arange(len(prior.mesh.points))
            recover = nodal_stress(prior.mesh, fitted.update.mechanical if prior.traits.finite_strain else None, nodes)
            mean = recover(at_points.mean, averages.mean)
            factor = np.array([recover(*each) for each in zip(at_points.factor, averages.factor, strict=True)])
            fields["nodal_stress"] = Gaussian(mean, factor.reshape(-1, *mean.shape))
        return Ensemble(prior.mesh, fields, modes.at(normal_draws(fitted.method.seed, 4, len(modes.mean))))

    def von_mises(self) -> Summary:
        """By cell."""
        columns, stress = np.empty((4, self.mesh.cell_count)), self.fields["cell_stress"]
        for part in chunks(columns.shape[1], 2000):
            draws = StressLayout.of(self.mesh).von_mises(stress[part].at(self.draws))
            columns[:, part] = [draws.mean(axis=0), draws.std(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)]
        return Summary(*columns)

    def compact(self, fitted: Conditioned) -> "Ensemble":
        """For a file: the stresses in few modes, and the displacement in modes of its own. Both use the same draws,
        so a displacement and a stress of one draw do not belong together."""
        center = self.draws.mean(axis=0)
        coordinates, sizes, axes = np.linalg.svd((self.draws - center) / np.sqrt(DRAWS), full_matrices=False)
        whitened = {name: each.given(Gaussian(center, sizes[:, None] * axes)) for name, each in self.fields.items()}
        leading = _leading_modes(list(whitened.values()), len(sizes))
        fields = {
            name: _completed(each.mean, np.tensordot(leading.T, each.factor, axes=1), each.std)
            for name, each in whitened.items()
        }
        fields["displacement"] = _displacement_modes(fitted)
        width = max(len(each.factor) for each in fields.values())
        draws = np.hstack(
            [np.sqrt(DRAWS) * coordinates @ leading, normal_draws(fitted.method.seed, 8, width - leading.shape[1])]
        )
        return Ensemble(self.mesh, {name: each.padded(width) for name, each in fields.items()}, draws)


def _completed(mean: Array, factor: Array, std: Array) -> Gaussian:
    """The variance that the modes miss moves together over the mesh, in one more mode for each component."""
    missed = np.sqrt(np.maximum(std**2 - Gaussian(mean, factor).std ** 2, 0))
    return Gaussian(mean, np.concatenate([factor, np.eye(mean.shape[1])[:, None, :] * missed]))


def _displacement_modes(fitted: Conditioned) -> Gaussian:
    """Nyström's method on ρ u + δ. Half its nodes are spread evenly, and half follow the mesh's density."""
    mesh, (mean, std) = fitted.prior.mesh, fitted.displacement
    count = int(np.clip(_BUDGET / mean.size, _FEWEST_MODES, _DISPLACEMENT_MODES)) // (2 * mesh.dimension)
    spread = KDTree(mesh.points).query(landmarks(mesh.points, matern52, 0.3 * mesh.diameter, count)[0])[1]
    nodes = np.union1d(spread, np.random.default_rng(0).permutation(len(mesh.points))[:count])
    chosen = fitted.prior.dofs.translations(nodes).ravel()
    covariance = fitted.update.covariance_with(chosen)
    values, vectors = np.linalg.eigh(covariance[:, chosen])
    kept = np.flatnonzero(values > 1e-8 * values[-1])[::-1]
    factor = (with_settled_signs(vectors[:, kept]) / np.sqrt(np.abs(values[kept]))).T @ covariance
    return _completed(mean, factor.reshape(len(kept), *mean.shape), std)


def _leading_modes(fields: list[Gaussian], size: int) -> Array:
    """The fewest combinations (mode, kept) that hold nearly all variance of every field."""
    grams = [gram for each in fields if np.trace(gram := each.matrix @ each.matrix.T) > 0]
    if not grams:
        return np.zeros((size, 0))
    affordable = max(int(_BUDGET / sum(each.mean.size for each in fields)), _FEWEST_MODES)
    return leading_combinations(grams, 1 - _LOST)[:, :affordable]
