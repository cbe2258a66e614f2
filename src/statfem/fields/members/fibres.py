"""The fibres of all members of a mesh, as material points with tensors along the global axes."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.fields.members.kinematics import Kinematics, rigid_link
from statfem.fields.members.lines import Lines
from statfem.fields.members.shells import Shells
from statfem.fields.stress import ENGINEERING, SYMMETRIC, StressLayout, stress_rotation
from statfem.mesh.members import SHELL
from statfem.mesh.mesh import Mesh

_KNOWN: WeakKeyDictionary[Mesh, "Fibres"] = WeakKeyDictionary()


class MemberBlock(NamedTuple):
    kinematics: Kinematics
    cells: slice  # among the mesh's
    points: slice  # among the fibres' points

    @property
    def force_name(self) -> str:
        return "shell_force" if isinstance(self.kinematics, Shells) else "beam_force"


class Fibres:
    """Points are numbered by member, quadrature point and fibre. Their tensors have the mesh's symmetric components."""

    def __init__(self, mesh: Mesh) -> None:
        dofs, self.blocks, self.count = Dofs.of(mesh), list[MemberBlock](), 0
        self.size, self.dimension = dofs.mesh_size, mesh.dimension
        self.components = [SYMMETRIC.index(name) for name in StressLayout.of(mesh).symmetric]
        for (block, span), inner in zip(mesh.member_spans(), dofs.inner[len(mesh.solid.blocks) :], strict=True):
            own = (Shells if block.form == SHELL else Lines)(block, mesh.points, mesh.members_of(span), dofs, inner)
            points = slice(self.count, self.count + own.measures.size * own.fibres.shape[1])
            self.blocks.append(MemberBlock(own, span, points))
            self.count = points.stop

    @staticmethod
    def of(mesh: Mesh) -> "Fibres":
        if mesh not in _KNOWN:
            _KNOWN[mesh] = Fibres(mesh)
        return _KNOWN[mesh]

    @cached_property
    def volumes(self) -> Array:
        """Without the area or thickness, as for solids."""
        parts = [np.repeat(own.measures / own.fibres.shape[1], own.fibres.shape[1]) for own, _, _ in self.blocks]
        return np.concatenate([np.zeros(0), *parts])

    @cached_property
    def cell(self) -> Array:
        parts = [
            np.repeat(np.r_[cells], (points.stop - points.start) // len(own.block))
            for own, cells, points in self.blocks
        ]
        return np.concatenate([np.arange(0), *parts])

    def to_global(self, own: Kinematics) -> Array:
        """For a tensor's components, from the local ones: (member, component, 6)."""
        return stress_rotation(own.members.axes)[:, self.components]

    def to_local(self, own: Kinematics) -> Array:
        return stress_rotation(own.members.axes.swapaxes(1, 2))[:, :, self.components]

    def strains(self, state: Array) -> Array:
        """From (dof, ...) to (point, component, ...). They lack the contraction across a member."""
        parts, columns = [], state.reshape(len(state), -1)
        for own, _, _ in self.blocks:
            fibres = self.to_global(own)[:, None] @ (own.fibres / ENGINEERING[:, None])
            section = (own.operator @ columns).reshape(*own.measures.shape, 1, -1, columns.shape[1])
            parts.append((fibres[:, None] @ section).reshape(-1, len(self.components), *state.shape[1:]))
        return np.concatenate(parts)

    def _resultants(self, stress: Array) -> Iterator[tuple[MemberBlock, Array]]:
        """Of (point, component, ...), at each block's quadrature points: (member, point, section force, column)."""
        for block in self.blocks:
            own = block.kinematics
            weights = (own.fibres.swapaxes(2, 3) @ self.to_local(own)[:, None]) * own.fibre_area[:, None, None, None]
            weights = weights.swapaxes(1, 2).reshape(len(weights), 1, own.fibres.shape[3], -1)
            yield block, weights @ stress[block.points].reshape(*own.measures.shape, weights.shape[3], -1)

    def divergence(self, stress: Array) -> Array:
        """From (point, component, ...) to the forces (dof, ...)."""
        total = np.zeros((self.size, stress[0, 0].size))
        for (own, _, _), forces in self._resultants(stress):
            total += own.operator.T @ (forces * own.measures[..., None, None]).reshape(-1, total.shape[1])
        return total.reshape(self.size, *stress.shape[2:])

    def section_forces(self, stress: Array) -> dict[str, Array]:
        found = self.at_stations([forces for _, forces in self._resultants(stress)])
        return {name: each.reshape(*each.shape[:2], *stress.shape[2:]) for name, each in found.items()}

    def at_stations(self, forces: list[Array]) -> dict[str, Array]:
        """`beam_force` and `shell_force`, as (station, component, column), from those at each block's points."""
        parts: dict[str, list[Array]] = {}
        for block, each in zip(self.blocks, forces, strict=True):
            own = block.kinematics
            at_stations = np.einsum("sq,mqk...->msk...", own.along(own.stations), each[:, :, :6])
            parts.setdefault(block.force_name, []).append(at_stations.reshape(-1, *at_stations.shape[2:]))
        return {name: np.concatenate(each) for name, each in parts.items()}

    def stations(self, name: str) -> tuple[Array, Array]:
        """The cell and the position of each row of such an output."""
        cells, positions = [], []
        for own, span, _ in (block for block in self.blocks if block.force_name == name):
            member, station = (each.ravel() for each in np.indices((len(own.block), len(own.stations))))
            cells.append(span.start + member)
            positions.append(own.position(member, own.stations[station], np.zeros((len(member), 3))))
        return np.concatenate(cells), np.concatenate(positions)

    def split(self, cells: Array) -> Iterator[tuple[MemberBlock, Array, Array]]:
        """Each block, with the positions in `cells` of its own, and their numbers in it."""
        for block in self.blocks:
            if len(where := np.flatnonzero((cells >= block.cells.start) & (cells < block.cells.stop))):
                yield block, where, cells[where] - block.cells.start

    def tensors_at(self, block: MemberBlock, member: Array, reference: Array, offset: Array) -> list[Sparse]:
        """The factors of the map from (point and component) to (place and component), the last applied first."""
        own, width = block.kinematics, len(self.components)
        points, fibres = len(own.rule[1]), own.fibres.shape[1]
        through = own.through(member, offset)
        place, component, fibre, other = np.nonzero(through)
        weights = through[place, component, fibre, other][:, None] * own.along(reference)[place]
        columns = ((member[place, None] * points + np.arange(points)) * fibres + fibre[:, None]) * 6 + other[:, None]
        rows, count = np.repeat(place * 6 + component, points), block.points.stop - block.points.start
        within = sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(member) * 6, count * 6))
        chosen = sparse.eye_array(count * width, self.count * width, k=block.points.start * width)
        turned = _diagonal(np.repeat(self.to_local(own), points * fibres, axis=0)) @ chosen
        return [_diagonal(self.to_global(own)[member]), within, turned]

    def motions_at(self, block: MemberBlock, member: Array, reference: Array, offset: Array) -> Sparse:
        """From the state to the six motions of places: (place and motion, dof)."""
        own = block.kinematics
        arm = np.einsum("pl,pla->pa", offset, own.members.axes[member])
        return own.matrix(member, rigid_link(arm) @ own.motions(member, reference))


def _diagonal(blocks: Array) -> Sparse:
    count = len(blocks)
    matrix = sparse.bsr_array((np.ascontiguousarray(blocks), np.arange(count), np.arange(count + 1))).tocsr()
    matrix.data[np.abs(matrix.data) < 1e-14] = 0
    matrix.eliminate_zeros()
    return matrix
