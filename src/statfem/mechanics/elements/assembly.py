"""Internal forces, stresses and the tangent of a whole structure: its solids, members and springs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.fields.smoothing import through
from statfem.mechanics.elements.members import MemberElements, MemberLaw
from statfem.mechanics.elements.solids import SolidLaw, Solids
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Coefficients, Values, evaluate


class Stresses(NamedTuple):
    """Each array has the trailing axis of lanes that the displacement had, if any."""

    at_points: Array  # first Piola-Kirchhoff (point, component)
    in_cells: Array  # its average over each cell (cell, component)
    cauchy: Array  # the average Cauchy stress (cell, symmetric component); zero at small strain
    inverted: Array  # whether det F ≤ 0 anywhere
    force: Array  # the internal force (dof,)
    at_sites: Array  # what the sites of a smoothing add to the first
    of_members: dict[str, Array]  # their own outputs


@dataclass(frozen=True, eq=False)
class Laws:
    """All that the parameters make of the elements, for one sample or for lanes of them."""

    solids: list[SolidLaw]
    members: list[MemberLaw]
    springs: Array  # the stiffness of each
    modulus: Array  # Young's: (cell, sample)
    is_heated: bool

    def heated(self, factor: float) -> "Laws":
        """With so many times the thermal strain."""
        if not self.is_heated:
            return self
        solids = [each._replace(swelling=factor * each.swelling) for each in self.solids]
        members = [each._replace(swelling=factor * np.asarray(each.swelling)) for each in self.members]
        return replace(self, solids=solids, members=members)

    @property
    def are_alike(self) -> bool:
        """Whether all lanes have the same stiffness."""
        arrays = [
            self.springs,
            *(each.constants for each in self.solids),
            *(each.stiffness.swapaxes(1, -1) for each in self.members),
        ]
        return all((each == each[..., :1]).all() for each in arrays)


class Assembly:
    """States and forces are (dof,) or (dof, LANES), numbered as by `Dofs`."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.mesh, self.finite_strain = structure, structure.mesh, structure.traits.finite_strain
        self.solids, self.members, springs = Solids(structure), MemberElements(structure), structure.springs
        shares = np.concatenate([np.zeros(0), *(each.shares for each in springs)])
        self._stiffness = Coefficients(
            [each.stiffness for each in springs], shares, [each.rows.size for each in springs]
        )
        self._heat = [each.at_points(self.mesh) for each in structure.heating]
        self._mesh_size = structure.dofs.mesh_size

    def laws(self, values: Values, count: int) -> Laws:
        """Of one sample, without an axis of lanes, or of `LANES` samples."""
        structure, lanes, swelling = self.structure, () if count == 1 else (count,), None
        properties, modulus = (
            [each.properties(values, count) for each in structure.groups],
            np.empty((self.mesh.cell_count, count)),
        )
        for group, own in zip(structure.groups, properties, strict=True):
            modulus[slice(None) if len(properties) == 1 else group.cells] = group.law.young(own)
        if self._heat:
            swelling = np.transpose(self._heat) @ np.array(
                [evaluate(each.value, values, count) for each in structure.heating]
            )
        springs = self._stiffness(values, count) if structure.springs else np.empty((0, count))
        if (springs < 0).any():
            raise SolveError(
                "A spring's stiffness is negative. If it is uncertain, use `lognormal`.",
                int(springs.min(axis=0).argmin()),
            )
        members = self.members.laws(
            values, count, properties, None if swelling is None else swelling[self.solids.point_count :]
        )
        return Laws(
            self.solids.laws(properties, swelling, lanes),
            members,
            springs.reshape(len(springs), *lanes),
            modulus,
            bool(self._heat),
        )

    def force(self, u: Array, laws: Laws, shrinkage: Array | None = None) -> Array:
        out = self._of_others(u, laws)
        self.solids.add_force(u, laws.solids, out, shrinkage)
        return out

    def spring_forces(self, u: Array, laws: Laws) -> Array:
        return laws.springs * (self.structure.ground.springs @ u) if len(laws.springs) else laws.springs

    def _of_others(self, u: Array, laws: Laws) -> Array:
        out = self.structure.ground.springs.T @ self.spring_forces(u, laws) if len(laws.springs) else np.zeros(u.shape)
        if laws.members:
            out[: self._mesh_size] += self.members.force(self._columns(u), laws.members).reshape(-1, *u.shape[1:])
        return out

    def _columns(self, u: Array) -> Array:
        return u[: self._mesh_size].reshape(self._mesh_size, -1)

    def checked_force(self, u: Array, laws: Laws) -> tuple[Array, Array]:
        """The internal force, and whether det F ≤ 0 anywhere."""
        shrinkage = np.zeros((1, *u.shape[1:]))
        return self.force(u, laws, shrinkage), ~(shrinkage[0] < 1)

    def stresses(self, u: Array, laws: Laws) -> Stresses:
        lanes, outputs = u.shape[1:], {}
        out, shrinkage = self._of_others(u, laws), np.zeros((1, *lanes))
        at_points, at_sites, cauchy = self.solids.stresses(u, laws.solids, out, shrinkage)
        if laws.members:
            own = self.members.stresses(self._columns(u), laws.members)
            at_points = np.concatenate([at_points, own.at_points.reshape(-1, *at_points.shape[1:])])
            outputs = {name: each.reshape(*each.shape[:2], *lanes) for name, each in own.outputs.items()}
        average, volumes = self._average
        cauchy.reshape(len(cauchy), -1)[...] /= volumes[:, None]
        return Stresses(at_points, through(average, at_points), cauchy, ~(shrinkage[0] < 1), out, at_sites, outputs)

    def tangent(self, u: Array, laws: Laws, further: Sequence[tuple[Array, Array]] = ()) -> Sparse:
        """The derivative of the internal force, of one sample. For solids alone it is in blocks, of a fixed pattern.
        `further` holds the nodes (face, node) of solids' faces, with matrices (face, node, node, axis, axis) to add."""
        tangent = self.solids.tangent(u, laws.solids)
        for nodes, matrices in further:
            count = len(tangent.indptr) - 1
            codes = np.repeat(np.arange(count), np.diff(tangent.indptr)) * count + tangent.indices
            np.add.at(tangent.data, np.searchsorted(codes, nodes[:, :, None] * count + nodes[:, None, :]), matrices)
        if laws.members:
            own = self.members.tangent(laws.members)
            own.resize(tangent.shape)
            tangent = tangent.tocsr() + own
        return tangent.tocsr() + self.spring_tangent(laws) if len(laws.springs) else tangent

    def spring_tangent(self, laws: Laws) -> Sparse:
        rows = self.structure.ground.springs
        return sparse.csr_array(rows.T @ sparse.diags_array(laws.springs) @ rows)

    @cached_property
    def _average(self) -> tuple[Sparse, Array]:
        """From the points to the cells, and the volumes of those."""
        cell = np.r_[self.solids.cell, self.members.fibres.cell]
        weights = np.r_[self.solids.volumes, self.members.fibres.volumes]
        volumes = np.bincount(cell, weights)
        return sparse.csr_array((weights / volumes[cell], (cell, np.arange(len(cell))))), volumes
