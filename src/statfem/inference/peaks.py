"""The largest displacement or stress in a region, as a random quantity."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from statfem.arrays import AXES, Array, chunks
from statfem.gaussian.field import Gaussian, factor_of
from statfem.inference.conditioned import DRAWS
from statfem.inference.posterior import Posterior
from statfem.mesh.recovery import nodal_stress
from statfem.mesh.select import cells_among
from statfem.stress import von_mises

_CONTENDERS = 40


@dataclass(frozen=True, eq=False)
class Peak:
    draws: Array
    position: Array  # where the mean is largest
    source: str  # `nodes`, or `cell averages`, which understate a steep peak


def displacement_peak(posterior: Posterior, nodes: Array, component: str | None = None) -> Peak:
    """Of the magnitude, taken along each node's mean direction, or of the absolute value of a component."""
    mesh, (mean, std) = posterior.prior.mesh, posterior.displacement
    directions = mean[nodes] + 1e-6 * std[nodes]
    if component:
        directions = np.tile(np.eye(mesh.dimension)[AXES.index(component[1])], (len(nodes), 1))
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    size, spread = np.abs(np.sum(directions * mean[nodes], axis=1)), np.linalg.norm(directions * std[nodes], axis=1)
    ranked = _contenders(size, spread)
    # Neighbours move together, so the best few and an even sample of the rest stand for all.
    chosen = np.union1d(np.r_[size.argmax(), ranked[:_CONTENDERS]], ranked[:: len(ranked) // _CONTENDERS + 1])
    dofs = nodes[chosen, None] * mesh.dimension + np.arange(mesh.dimension)
    starts = np.arange(len(chosen) + 1) * mesh.dimension
    matrix = sparse.csr_array((directions[chosen].ravel(), dofs.ravel(), starts), (len(chosen), mean.size))
    center, covariance, _ = posterior._update.functionals(matrix, np.indices((len(chosen),) * 2).reshape(2, -1).T)
    draws = center + posterior._normal_draws(6, len(chosen)) @ factor_of(covariance.reshape(len(chosen), -1))
    return Peak(np.abs(draws).max(axis=1), mesh.points[nodes[size.argmax()]], "nodes")


def stress_peak(posterior: Posterior, nodes: Array) -> Peak:
    """Of von Mises stress. It is extrapolated to the nodes, where bending peaks, if the prior has `point_stress`."""
    prior, mesh = posterior.prior, posterior.prior.mesh
    averages, parts = posterior._cauchy_stress, []
    if "point_stress" in prior.fields:
        at_points = prior.fields["point_stress"]
        recover = nodal_stress(mesh, posterior._update.mechanical if prior.finite_strain else None, nodes)
        factor = np.array([recover(*each) for each in zip(at_points.factor, averages.factor, strict=True)])
        field = Gaussian(recover(at_points.mean, averages.mean), factor.reshape(-1, len(nodes), averages.mean.shape[1]))
        parts.append((field, mesh.points[nodes]))
    # Averaging at nodes blurs a jump between two materials, so the cells compete too.
    source, cells = "nodes" if parts else "cell averages", cells_among(mesh, nodes, or_touching=not parts)
    parts.append((averages[cells], mesh.cell_centers[cells]))
    field = Gaussian(np.vstack([each.mean for each, _ in parts]), np.hstack([each.factor for each, _ in parts]))
    pilot = von_mises(field.at(posterior._draws[:: DRAWS // 50]), mesh.dimension)
    ranked, draws = _contenders(pilot.mean(axis=0), pilot.std(axis=0)), np.zeros(DRAWS)
    for part in chunks(len(ranked), 2000):
        draws = np.maximum(draws, von_mises(field[ranked[part]].at(posterior._draws), mesh.dimension).max(axis=1))
    return Peak(draws, np.vstack([places for _, places in parts])[pilot.mean(axis=0).argmax()], source)


def _contenders(mean: Array, std: Array) -> Array:
    """The places that could hold the peak, the likeliest first."""
    order = np.argsort(-(mean + 2 * std), kind="stable")
    return order[(mean + 5 * std)[order] >= (mean - 3 * std).max()]
