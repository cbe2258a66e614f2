"""Internal forces, stresses and the stiffness of trusses, beams and shells, which are linear.

A section's stiffness is that of its fibres in the mesh's geometry. Where a sample's dimensions differ from those, each
section force gets its own ratio of stiffness, and of the highest stress that it causes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.fields.members.fibres import Fibres, MemberBlock
from statfem.fields.members.shells import Shells
from statfem.fields.stress import ENGINEERING, StressLayout
from statfem.mechanics.materials.material import Properties
from statfem.mechanics.materials.thin import member_compliance, reduced_moduli
from statfem.mechanics.structure import MemberSection, Structure
from statfem.mechanics.values import Values, evaluate
from statfem.mesh.members import SHELL, Members
from statfem.mesh.shapes import SHAPES

_DRILLING = 10.0  # times the bending stiffness, and at most that of the membrane
_POWERS = np.array([[1, 1, 1, 3, 3, 3, 1, 1, 3], [-1, -1, -1, -2, -2, -2, -1, -1, 0]])  # of a shell's thickness


class MemberLaw(NamedTuple):
    """Of one block. Arrays start with (member, sample), and are along the local axes."""

    stiffness: Array  # (section force, section strain)
    compliance: Array  # of the material: (engineering strain, stress)
    moduli: Array  # its inverse on the components that can have a stress
    stress_ratio: Array  # (section force,)
    swelling: Array | None  # (point,)


class MemberStresses(NamedTuple):
    at_points: Array
    outputs: dict[str, Array]


class MemberElements:
    """States and forces are (dof of the mesh, sample)."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.fibres = structure, Fibres.of(structure.mesh)

    def laws(
        self, values: Values, count: int, properties: Sequence[Properties], swelling: Array | None
    ) -> list[MemberLaw]:
        laws = []
        for block in self.fibres.blocks:
            own, cells = block.kinematics, np.r_[block.cells]
            compliance, moduli = np.zeros((2, len(cells), count, 6, 6))
            for group, given in zip(self.structure.groups, properties, strict=True):
                _, here, rows = np.intersect1d(cells, group.cells, assume_unique=True, return_indices=True)
                if len(here):
                    axes = None if group.axes is None else group.axes[rows]
                    chosen = {name: each[rows] for name, each in given.items()}
                    shape, scale = member_compliance(group.law, chosen, axes, own.members[here])
                    compliance[here], moduli[here] = shape / scale, reduced_moduli(shape, own.block.form) * scale
            fibres = own.fibres[:, None]
            stiffness = (
                np.sum(fibres.swapaxes(3, 4) @ moduli[:, :, None] @ fibres, axis=2)
                * own.fibre_area[:, None, None, None]
            )
            if isinstance(own, Shells):
                share = np.minimum(_DRILLING * own.section**2 / own.measures.sum(axis=1), 1)
                stiffness[:, :, 8, 8] = stiffness[:, :, 2, 2] * share[:, None]
            ratios = np.ones((2, *stiffness.shape[:3]))
            for section in self.structure.sections:
                if len(here := section.cells[np.isin(section.cells, cells)] - block.cells.start):
                    ratios[:, here] = _ratios(section, own.members[here[:1]], values, count)[:, None]
            stiffness *= np.sqrt(ratios[0][..., None] * ratios[0][..., None, :])
            heat = (
                None
                if swelling is None
                else swelling[block.points][:: own.fibres.shape[1]].reshape(len(cells), -1, count).swapaxes(1, 2)
            )
            laws.append(MemberLaw(stiffness, compliance, moduli, ratios[1], heat))
        return laws

    def _section_forces(self, block: MemberBlock, law: MemberLaw, u: Array) -> Array:
        """(member, point, section force, sample)"""
        own = block.kinematics
        strains = (own.operator @ u).reshape(*own.measures.shape, -1, u.shape[1])
        if law.swelling is not None:
            strains[:, :, : own.block.cell.dimension] -= law.swelling.swapaxes(1, 2)[:, :, None]
        return (law.stiffness @ strains.transpose(0, 3, 2, 1)).transpose(0, 3, 2, 1)

    def force(self, u: Array, laws: Sequence[MemberLaw]) -> Array:
        total = np.zeros(u.shape)
        for block, law in zip(self.fibres.blocks, laws, strict=True):
            weighted = self._section_forces(block, law, u) * block.kinematics.measures[..., None, None]
            total += block.kinematics.operator.T @ weighted.reshape(-1, u.shape[1])
        return total

    def stresses(self, u: Array, laws: Sequence[MemberLaw]) -> MemberStresses:
        forces, stresses, strains = [], [], []
        for block, law in zip(self.fibres.blocks, laws, strict=True):
            own, turn = block.kinematics, self.fibres.to_global(block.kinematics)[:, None, None]
            forces.append(self._section_forces(block, law, u))
            squares = np.sum(own.fibres**2, axis=(1, 2), keepdims=True) * own.fibre_area[:, None, None, None]
            dual = own.fibres / np.where(squares > 0, squares, np.inf)
            local = dual[:, None] @ (forces[-1] * law.stress_ratio.swapaxes(1, 2)[:, None])[:, :, None]
            strain = np.einsum("msij,mqfjs->mqfis", law.compliance, local) / ENGINEERING[:, None]
            if law.swelling is not None:
                strain[:, :, :, :3] += law.swelling.swapaxes(1, 2)[:, :, None, None]
            stresses.append((turn @ local).reshape(-1, turn.shape[3], u.shape[1]))
            strains.append((turn @ strain).reshape(stresses[-1].shape))
        layout = StressLayout.of(self.structure.mesh)
        outputs = self.fibres.at_stations(forces) | {"member_strain": np.concatenate(strains)}
        return MemberStresses(layout.stored(layout.tensors(np.concatenate(stresses))), outputs)

    def tangent(self, laws: Sequence[MemberLaw]) -> Sparse:
        total = sparse.csr_array((self.fibres.size,) * 2)
        for (own, _, _), law in zip(self.fibres.blocks, laws, strict=True):
            blocks = (law.stiffness[:, :1] * own.measures[..., None, None]).reshape(-1, *law.stiffness.shape[2:])
            matrix = sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()
            matrix.eliminate_zeros()
            total += own.operator.T @ matrix @ own.operator
        return total

    def global_laws(self, laws: Sequence[MemberLaw]) -> tuple[Array, Array]:
        """Of the first sample, between tensors' symmetric components: the moduli and the compliance by member."""
        moduli, compliance = [], []
        for (own, _, _), law in zip(self.fibres.blocks, laws, strict=True):
            outwards, inwards = self.fibres.to_global(own), self.fibres.to_local(own)
            moduli.append(outwards @ (law.moduli[:, 0] * ENGINEERING) @ inwards)
            compliance.append(outwards @ (law.compliance[:, 0] / ENGINEERING[:, None]) @ inwards)
        return np.concatenate(moduli), np.concatenate(compliance)


def _ratios(section: MemberSection, member: Members, values: Values, count: int) -> Array:
    """Of the stiffness and of the stress: (2, sample, section force)."""
    size = {name: evaluate(value, values, count) for name, value in section.size.items()}
    if section.shape == SHELL:
        sound, requirement = size["thickness"] > 0, "Its thickness must be positive"
    else:
        shape = SHAPES[section.shape](size)
        sound, requirement = shape.is_sound, shape.requirement
    if not sound.all():
        raise SolveError(f"A section has no shape. {requirement}: narrow their priors.", int(sound.argmin()))
    if section.shape == SHELL:
        return (size["thickness"] / member.thickness)[None, :, None] ** _POWERS[:, None]
    nominal = member.profiles[member.profile[0]].shape
    before = np.where(nominal.stress_factors > 0, nominal.stress_factors, np.inf)
    return np.array([np.transpose(shape.stiffness) / np.array(nominal.stiffness), shape.stress_factors.T / before])
