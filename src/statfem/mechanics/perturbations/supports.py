"""Errors of the supports."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.fields.dofs import rigid_motions
from statfem.mechanics.perturbations.nominal import Nominal, states
from statfem.mechanics.perturbations.places import Perturbation, extent, places, uneven
from statfem.mechanics.values import names_in
from statfem.model_error.sources import DECLARED, RESTRAINT, SPREAD, ErrorSource

_TURN = 4  # a support's rotation, in the largest displacement over the diameter


def support_errors(nominal: Nominal) -> Iterator[Perturbation]:
    """The rigid motions of each support, as far as it holds them, and a few ways of yielding unevenly, by about
    the structure's own strain. A spring's foot moves likewise."""
    structure, dofs, ground = nominal.structure, nominal.structure.dofs, nominal.structure.ground
    size, width, diameter = dofs.dimension, len(dofs.motions), structure.mesh.diameter
    sizes = nominal.reach * np.where(np.arange(width) < size, 1, _TURN / diameter)
    is_declared = np.array([bool(names_in(each) & nominal.uncertain) for each in ground.values])[ground.item]
    is_declared[len(is_declared) - ground.springs.shape[0] :] = False
    for at, group in places(ground.names, ground.centers):
        own = np.isin(ground.owner, group)
        rows = sparse.csr_array(sparse.diags_array(own.astype(float)) @ ground.rows)
        rows.eliminate_zeros()
        mask = dofs.by_joint(np.isin(np.arange(dofs.size), rows.indices)) != 0
        if not mask.any():
            continue
        declared = np.isin(np.arange(width), dofs.axis_of(rows[np.flatnonzero(is_declared)].indices))
        center = nominal.positions[mask.any(axis=1)].mean(axis=0)
        modes = (rows @ dofs.state_of(rigid_motions(nominal.positions, center)).T * sizes).T
        moves = np.abs(modes).max(axis=1) > 1e-6 * sizes
        shapes = [
            uneven(ground.positions, held / held.sum())[:, :, None] * axis * extent(ground.positions[held])
            for held, axis in zip(mask.T, np.linalg.norm(nominal.strains) * np.eye(size), strict=False)
            if held.any()
        ]
        yielding = (rows @ dofs.state_of(np.concatenate([np.zeros((0, len(mask), size)), *shapes])).T).T
        rigid = {"": moves & ~declared, DECLARED: moves & declared}
        parts = [(part, modes[chosen], np.diag(sizes)[chosen]) for part, chosen in rigid.items()]
        for part, moved, motions in [*parts, (SPREAD, yielding, np.zeros((len(yielding), width)))]:
            if len(moved):
                by_state = (nominal.strains if part == SPREAD else nominal.reaches) ** 2
                yield Perturbation(ErrorSource("support", at, len(moved), part), motions, by_state, moved=moved)
        yield from _restraints(nominal, at, group, np.flatnonzero(mask.any(axis=1)), np.flatnonzero(~moves))


def _restraints(nominal: Nominal, at: str, group: Array, joints: Array, free: Array) -> Iterator[Perturbation]:
    """No pin or roller of a beam or shell is quite free. At a scale of one it holds as hard as it bears."""
    structure, dofs = nominal.structure, nominal.structure.dofs
    bearing = np.linalg.norm(states(nominal.solutions["reaction"])[:, group, : dofs.dimension].sum(axis=1), axis=1)
    independent = np.r_[structure.constraints.independent, False][dofs.table[joints]]
    free = free[independent[:, free].all(axis=0)]
    if not (structure.mesh.has_members and len(free) and bearing.any() and (dofs.table[joints] >= 0).all()):
        return
    arms = np.where(np.arange(len(dofs.motions)) < dofs.dimension, 1, structure.mesh.diameter / (2 * _TURN))
    motions, forces = np.linalg.norm(bearing) * np.diag(arms)[free], np.zeros((len(free), *dofs.table.shape))
    forces[:, joints] = motions[:, None] / len(joints)
    yield Perturbation(ErrorSource("support", at, len(free), RESTRAINT), motions, bearing**2, dofs.state_of(forces))
