"""The cells, faces, edges or single joints over which a load or a spring is spread."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, format_point
from statfem.errors import InputError
from statfem.fields.dofs import Dofs
from statfem.fields.members.fibres import Fibres
from statfem.mechanics.rows import CANNOT_TURN, Rows
from statfem.mesh.cells import CELLS
from statfem.mesh.geometry import area_vectors, determinants, jacobians, load_rule
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import REDUCED, Block, Mesh
from statfem.mesh.ranges import ranges_of, require_whole_lines
from statfem.mesh.select import Place, cells_at, describe, each_of, edges_at, faces_at, members_at, nodes_at

# From positions and normals (place, axis) to a force and a moment: (place, motion), or (motion,) if that is uniform.
Intensity: TypeAlias = Callable[[Array, Array], Array]


class Samples(NamedTuple):
    """Quadrature points. Only faces and shells have `normals`."""

    positions: Array
    normals: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Spread:
    """`parts` are blocks of joints with the density on each. `lines` are trusses and beams, which take it along their
    centroids, with `line_density`. With `total`, the weights add up to one."""

    parts: Sequence[tuple[Block, Array]]
    total: bool = False
    lines: Array = field(default_factory=lambda: np.arange(0))
    line_density: Array = field(default_factory=lambda: np.zeros(0))

    def __bool__(self) -> bool:
        return bool(self.parts) or bool(len(self.lines))

    def __add__(self, other: "Spread") -> "Spread":
        lines, density = np.r_[self.lines, other.lines], np.r_[self.line_density, other.line_density]
        return Spread([*self.parts, *other.parts], self.total, lines, density)

    def joints(self, mesh: Mesh) -> Array:
        of_lines = (nodes.ravel() for _, _, nodes in mesh.split(self.lines))
        return np.unique(np.concatenate([*(block.nodes.ravel() for block, _ in self.parts), *of_lines]))

    def samples(self, mesh: Mesh, dofs: Dofs) -> Samples:
        positions, normals, weights = map(
            np.concatenate, zip(*(each for each, _ in self._pieces(mesh, dofs)), strict=True)
        )
        return Samples(positions, normals, weights / weights.sum() if self.total else weights)

    def rows(self, mesh: Mesh, dofs: Dofs, directions: Array) -> Rows:
        """The motion of each sample along its direction (sample, motion)."""
        parts, start = [], 0
        for samples, owner in self._pieces(mesh, dofs):
            own, start = directions[start : start + len(samples.weights)], start + len(samples.weights)
            used = np.flatnonzero(np.abs(own).max(axis=0) > 1e-12).tolist()
            parts.append(_combined(own[:, used], [_motion(owner, dofs, each) for each in used]))
        return Rows.of(sparse.vstack(parts))

    def forces(self, mesh: Mesh, dofs: Dofs, intensity: Intensity) -> Rows:
        """As one row."""
        places, forces, total = [np.arange(0)], [np.zeros(0)], 0.0
        for samples, owner in self._pieces(mesh, dofs):
            weighted, total = intensity(*samples[:2]) * samples.weights[:, None], total + samples.weights.sum()
            for motion in np.flatnonzero(weighted.any(axis=0)).tolist():
                if isinstance(owner, Block):
                    places.append(_places(owner, dofs, motion).ravel())
                    forces.append((weighted[:, motion].reshape(len(owner), -1) @ _shapes(owner)).ravel())
                else:
                    places.append(np.arange(dofs.mesh_size))
                    forces.append(weighted[:, motion] @ owner[dofs.spatial[motion] :: 6])
        unique, where = np.unique(np.concatenate(places), return_inverse=True)
        summed = np.bincount(where, np.concatenate(forces), len(unique)) / (total if self.total else 1)
        return Rows(unique[None, summed != 0], summed[None, summed != 0])

    def _pieces(self, mesh: Mesh, dofs: Dofs) -> Iterator[tuple[Samples, Block | Sparse]]:
        """Each with its block, or with the matrix of its six motions."""
        for block, density in self.parts:
            yield _sampled(block, dofs.positions(mesh)[block.nodes], density), block
        fibres = Fibres.of(mesh)
        for own, where, members in fibres.split(self.lines):
            kinematics, count = own.kinematics, len(own.kinematics.rule[1])
            at = (
                np.repeat(members, count),
                np.tile(kinematics.rule[0], (len(members), 1)),
                np.zeros((count * len(members), 3)),
            )
            positions, weights = kinematics.position(*at), kinematics.measures[members] * self.line_density[where, None]
            motions = fibres.motions_at(own, *at)
            yield Samples(positions, 0 * positions, weights.ravel()), motions


def _rule(block: Block) -> tuple[Array, Array]:
    """A finer rule than a reduced cell's own would load the modes that this hardly resists."""
    return block.quadrature if block.form == REDUCED else load_rule(block.cell)


def _shapes(block: Block) -> Array:
    return block.cell.values(_rule(block)[0]) if block.cell.dimension else np.ones((1, 1))


def _sampled(block: Block, coordinates: Array, density: Array) -> Samples:
    size = coordinates.shape[2]
    if not block.cell.dimension:
        return Samples(coordinates[:, 0], 0 * coordinates[:, 0], density)
    reference, weights = _rule(block)
    jacobian = jacobians(coordinates, block.cell.gradients(reference))
    measures, positions = np.sqrt(determinants(jacobian.swapaxes(-1, -2) @ jacobian)), _shapes(block) @ coordinates
    normals = area_vectors(jacobian) / measures[..., None] if block.cell.dimension == size - 1 else 0 * positions
    return Samples(
        positions.reshape(-1, size), normals.reshape(-1, size), (measures * weights * density[:, None]).ravel()
    )


def _places(block: Block, dofs: Dofs, motion: int) -> Array:
    places = dofs.index(block.nodes, dofs.motions[motion])
    if (places < 0).any():
        raise InputError(CANNOT_TURN)
    return places


def _motion(owner: Block | Sparse, dofs: Dofs, motion: int) -> Sparse:
    """(sample, dof)"""
    if not isinstance(owner, Block):
        matrix = owner[dofs.spatial[motion] :: 6]
        return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], dofs.size))
    places, weights = np.broadcast_arrays(_places(owner, dofs, motion)[:, None], _shapes(owner))
    starts = np.arange(0, places.size + 1, places.shape[2])
    return sparse.csr_array((weights.ravel(), places.ravel(), starts), (len(starts) - 1, dofs.size))


def _combined(weights: Array, matrices: list[Sparse]) -> Sparse:
    return sum(sparse.diags_array(column) @ matrix for column, matrix in zip(weights.T, matrices, strict=True))


def on_joints(joints: Array) -> Spread:
    return Spread([(Block(CELLS["vertex"], joints[:, None]), np.ones(len(joints)))], total=True)


def on_cells(mesh: Mesh, cells: Array, density: Array) -> Spread:
    """`density` is by cell of the mesh."""
    is_line = np.isin(cells, mesh.cells_of(TRUSS, BEAM))
    others = cells[~is_line]
    parts = [(block, density[others[where]]) for block, where in mesh.blocks_of(others)]
    return Spread(parts, False, cells[is_line], density[cells[is_line]])


def on_faces(mesh: Mesh, faces: Array, section: Array) -> Spread:
    return Spread([(block, section[faces[where, 0]]) for block, where in mesh.face_blocks(faces)])


def on_surface(mesh: Mesh, section: Array, place: Place) -> Spread:
    """The faces of solids, and the shells. May be empty."""
    shells = on_cells(mesh, members_at(mesh, place, SHELL), np.ones(mesh.cell_count))
    return on_faces(mesh, faces_at(mesh, place), section) + shells


def on_lines(mesh: Mesh, place: Place) -> Spread:
    """Trusses and beams, or else the edges of other cells. May be empty."""
    lines = on_cells(mesh, members_at(mesh, place, TRUSS, BEAM), np.ones(mesh.cell_count))
    for each in ranges_of(place) if lines else ():
        others = np.setdiff1d(members_at(mesh, each.get("set", {}), TRUSS, BEAM), lines.lines)
        within, beyond = (_nodes_of(mesh, cells).reshape(-1, 2) for cells in (lines.lines, others))
        require_whole_lines(mesh.points, within, beyond, each)
    code, parts = np.array([len(mesh.points), 1]), []
    taken = [np.sort(nodes, axis=1) @ code for _, _, nodes in mesh.split(lines.lines)]
    for block in () if len(lines.lines) and _only_cells(mesh, place) else edges_at(mesh, place):
        nodes = block.nodes[
            ~np.isin(np.sort(block.nodes[:, :2], axis=1) @ code, np.concatenate([np.arange(0), *taken]))
        ]
        parts += [(Block(block.cell, nodes), np.ones(len(nodes)))] if len(nodes) else []
    return Spread(parts) + lines


def evenly(mesh: Mesh, section: Array, place: Place) -> Spread:
    """A total, over the cells, the surface or the lines at the place, or else over its nodes."""
    kinds = {_even(mesh, section, each)[0] for each in each_of(place)} if len(each_of(place)) > 1 else set()
    if len(kinds) > 1:
        raise InputError(
            f"{describe(place)} mixes {' and '.join(sorted(kinds))}, which cannot share a total. Separate them."
        )
    spread = on_joints(nodes_at(mesh, place)) if kinds == {"nodes"} else _even(mesh, section, place)[1]
    if len(lines := mesh.cells_of(TRUSS, BEAM)):
        missed = np.intersect1d(np.setdiff1d(nodes_at(mesh, place), spread.joints(mesh)), _nodes_of(mesh, lines))
        if len(missed := np.setdiff1d(missed, _nodes_of(mesh, np.setdiff1d(np.arange(mesh.cell_count), lines)))):
            raise InputError(
                f"{describe(place)} mixes lines or surfaces and single nodes, such as that at "
                f"{format_point(mesh.points[missed[0]])}, which cannot share a total. Separate them."
            )
    return Spread(spread.parts, True, spread.lines, spread.line_density)


def _nodes_of(mesh: Mesh, cells: Array) -> Array:
    return np.concatenate([np.arange(0), *(nodes.ravel() for _, _, nodes in mesh.split(cells))])


def _even(mesh: Mesh, section: Array, place: Place) -> tuple[str, Spread]:
    nodes = nodes_at(mesh, place)
    if len(nodes) == 1 or (isinstance(place, Mapping) and "node" in place):
        return "nodes", on_joints(nodes)
    if _only_cells(mesh, place):
        return "cells", on_cells(mesh, cells_at(mesh, place), section)
    if surface := on_surface(mesh, section, place):
        return "surfaces", surface
    return ("lines", lines) if (lines := on_lines(mesh, place)) else ("nodes", on_joints(nodes))


def _only_cells(mesh: Mesh, place: Place) -> bool:
    cells, others = (
        {each.casefold() for each in sets} for sets in (mesh.cell_sets, [*mesh.face_sets, *mesh.node_sets])
    )
    return all(isinstance(each, str) and each.casefold() in cells - others for each in each_of(place))
