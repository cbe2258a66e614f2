"""Correct an approximate solution with a solver for the tangent that needs no matrix. Arrays may have lanes."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.elements.assembly import Stresses
from statfem.mechanics.solve.equilibrium import Equilibrium, dot, norm
from statfem.mechanics.solve.inverse.inverse import Operator
from statfem.mesh.geometry import determinants, jacobians

# From A, b and a tolerance to A⁻¹ b, or to None if A is not positive definite.
Solve: TypeAlias = Callable[[Operator, Array, float], Array | None]

_TOLERANCE = 2e-3  # of the correction, in the energy norm
_NEWTON_STEPS = 20
_SOFTENING = 1.5  # a step that does this much more work than expected is on its way to a collapse
_LEAST_VOLUME = 0.2  # a cell with a smaller det F counts as crushed


def linear_solution(equations: Equilibrium, start: Array, solve: Solve) -> Array | None:
    """Lanes of one stiffness solve for their differences from the first, so that those are as accurate."""
    residual, cold = equations.residual(start)[0], equations.laws.heated(0)
    relative = start.ndim == 2 and cold.are_alike
    if relative:
        residual[:, 1:] -= residual[:, :1]
    step = solve(lambda v: equations.constraints.reduce(equations.assembly.force(v, cold)), residual, _TOLERANCE)
    if step is not None and relative:
        step[:, 1:] += step[:, :1]
    return None if step is None else start - step


@np.errstate(all="ignore")
def newton_solution(equations: Equilibrium, start: Array, solve: Solve) -> Array | None:
    """None unless a stable equilibrium without crushed cells is found near `start` in every lane."""
    u, first = start, None
    residual, size = equations.residual(u)
    pull = residual = np.where(norm(residual) <= 1e-9 * size, 0, residual)
    for _ in range(_NEWTON_STEPS):
        if not np.isfinite(residual).all() or (step := solve(_tangent(equations, u), residual, 1e-2)) is None:
            return None
        energy, length = dot(step, residual), np.ones(size.shape)
        first = energy if first is None else first
        if (energy <= 1e-4 * first).all():
            return None if _crushed(equations, u - step).any() else u - step
        if (dot(start - u + step, pull) > _SOFTENING**2 * first).any():
            return None
        for _ in range(6):
            residual = equations.residual(u - length * step)[0]
            overshot = ~(dot(step, residual) >= -0.5 * energy)[0]
            if not overshot.any():
                break
            length = np.where(overshot, length / 2, length)
        else:
            return None
        u, residual = u - length * step, np.where(norm(residual) <= 1e-9 * size, 0, residual)
    return None


@np.errstate(all="ignore")
def linearised_step(equations: Equilibrium, start: Array, solve: Solve) -> tuple[Array, Stresses] | None:
    """One step from `start`, and the stress to first order in it.

    The tangent is that of a share of the deformation: the largest that leaves it clear of being singular.
    """
    base, found, earlier = _eased(equations, start), None, np.array(np.inf)
    residual = equations.residual(base)[0]
    for share in (0, 0.5, 0.8, 1):
        tangent = _tangent(equations if share else equations.scaled(0), share * base)
        force = residual + tangent(start - base)
        if (step := solve(tangent, force, _TOLERANCE)) is None or (dot(step, force) > _SOFTENING * earlier).any():
            break
        found, earlier = (start - step, share * base), dot(step, force)
    if found is None:
        return None
    (u, state), stresses = found, partial(equations.assembly.stresses, laws=equations.laws)
    small = _small(equations, u - base)
    at_base, before, after = stresses(base), stresses(state), stresses(state + small * (u - base))
    changes = {
        name: getattr(after, name) - getattr(before, name) for name in ("at_points", "in_cells", "cauchy", "force")
    }
    return u, at_base._replace(**{name: getattr(at_base, name) + change / small for name, change in changes.items()})


def _tangent(equations: Equilibrium, u: Array) -> Operator:
    """v ↦ (R(u + ε v) − R(u)) / ε"""
    residual = equations.residual(u)[0]

    def apply(v: Array) -> Array:
        small = _small(equations, v)
        return (equations.residual(u + small * v)[0] - residual) / small

    return apply


def _small(equations: Equilibrium, v: Array) -> Array:
    """The ε of a finite difference along v."""
    size = norm(v) / np.sqrt(len(v))
    return 1e-8 * equations.assembly.mesh.diameter / np.where(size > 0, size, 1)


def _eased(equations: Equilibrium, u: Array) -> Array:
    """u, smoothed around any cells that it crushes, where the law may have no stress."""
    mesh = equations.assembly.mesh
    eased = u.copy()
    by_node = eased[: mesh.points.size].reshape(*mesh.points.shape, -1)
    for _ in range(40):
        bad = _crushed(equations, eased)
        if not bad.any():
            return eased
        for _, _, nodes in mesh.split(np.flatnonzero(bad)):
            pull = by_node[nodes].mean(axis=1, keepdims=True) - by_node[nodes]
            np.add.at(by_node, nodes, 0.3 * pull / np.bincount(nodes.ravel())[nodes][..., None, None])
    return np.zeros(u.shape)


def _crushed(equations: Equilibrium, u: Array) -> Array:
    """A mask of the cells that have little volume left, or no stress, in any lane."""
    mesh, masks = equations.assembly.mesh, []
    moved = mesh.points + u[: mesh.points.size].T.reshape(-1, *mesh.points.shape)
    for block in mesh.blocks:
        gradients = block.cell.gradients(block.cell.quadrature[0])
        rest, *others = (determinants(jacobians(each[block.nodes], gradients)) for each in (mesh.points, *moved))
        masks.append(np.min(others / rest, axis=(0, 2)) < _LEAST_VOLUME)
    stress = equations.assembly.stresses(u, equations.laws).in_cells
    return np.concatenate(masks) | ~np.isfinite(stress).reshape(mesh.cell_count, -1).all(axis=1)
