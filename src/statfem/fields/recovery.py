"""Stress and strain at the nodes, from those at the quadrature points."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.members.fibres import Fibres
from statfem.fields.points import Patch, Points
from statfem.fields.smoothing import through
from statfem.fields.stress import StressLayout
from statfem.mesh.locate import Location
from statfem.mesh.members import BEAM, STATIONS, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import cells_among
from statfem.mesh.skin import Skin

_MOST_FIBRES = 128


class Recovery:
    """Stress jumps between `parts` (cell,) of different material or section. So it is recovered at sites: a node has
    one for each part that meets there. They are in the order of their nodes, and are the nodes if there is one part.

    In a shell a node has a site on each face. In a beam it has the section's outer fibres, there and at the stations up
    to the middle of the cell.

    Arrays have the places first, and may have a last axis of modes.
    """

    def __init__(self, mesh: Mesh, parts: Array | None = None) -> None:
        self.mesh, self.parts = mesh, np.zeros(mesh.cell_count, dtype=int) if parts is None else parts
        self.fibres, count = Fibres.of(mesh), int(self.parts.max()) + 1
        codes = [(block.nodes * count + self.parts[span, None]) * _MOST_FIBRES for block, span in mesh.solid.spans()]
        self._cells = [np.broadcast_to(np.r_[span][:, None], block.nodes.shape) for block, span in mesh.solid.spans()]
        for own, span, _ in self.fibres.blocks:
            self._cells.append(span.start + own.sites.member)
            nodes = own.block.nodes[own.sites.member, own.sites.corner]
            codes.append((nodes * count + self.parts[self._cells[-1]]) * _MOST_FIBRES + own.sites.fibre)
        self.codes = np.unique(np.concatenate([each.ravel() for each in codes]))
        self.node = self.codes // (count * _MOST_FIBRES)  # of each site
        self._sites = [np.searchsorted(self.codes, each) for each in codes]  # by block; of solids, (cell, node)
        self._solids = len(mesh.solid.blocks)

    @cached_property
    def points(self) -> Points:
        return Points.of(self.mesh)

    @cached_property
    def positions(self) -> Array:
        positions = self.mesh.points[self.node]
        for (own, _, _), sites in zip(self.fibres.blocks, self._sites[self._solids :], strict=True):
            positions[sites] = own.position(own.sites.member, own.sites.reference, own.sites.offset)
        return positions

    @cached_property
    def of_members(self) -> tuple[Array, Array]:
        """Each pair of a member's cell and one of its sites."""
        cells, sites = (np.concatenate([np.arange(0), *each[self._solids :]]) for each in (self._cells, self._sites))
        return cells, sites

    def highest(self, sizes: Array) -> Array:
        """For each member, its site with the largest of these values."""
        cells, sites = self.of_members
        order = np.lexsort((-sizes[sites], cells))
        return sites[order[np.unique(cells[order], return_index=True)[1]]]

    def within(self, zones: Array) -> Array:
        """A mask of the sites at these nodes, but for those of trusses and beams, whose stress is never singular."""
        (cells, sites), mask = self.of_members, np.isin(self.node, zones)
        mask[sites[np.isin(cells, self.mesh.cells_of(TRUSS, BEAM))]] = False
        return mask

    def sites_at(self, nodes: Array) -> Array:
        """Where these nodes enclose cells, a site beyond a jump is not among theirs."""
        inside = cells_among(self.mesh, nodes, or_touching=False)
        own, between = np.zeros((2, len(self.node)), dtype=bool)
        for sites, cells in zip(self._sites, self._cells, strict=True):
            own[sites[inside[cells]]] = True
        for (kinematics, _, _), sites in zip(self.fibres.blocks, self._sites[self._solids :], strict=True):
            between[sites] = (kinematics.sites.reference != kinematics.block.cell.nodes[kinematics.sites.corner]).any(
                axis=1
            )
        return np.flatnonzero(np.isin(self.node, nodes) & (own | ~(between | np.isin(self.node, self.node[own]))))

    def sites_on(self, skin: Skin) -> tuple[Array, Array]:
        """Each pair of a vertex and one of its sites, in the order of the vertices. The skin has the same parts."""
        lines = self.mesh.cells_of(TRUSS, BEAM)
        count = len(skin.points) - len(STATIONS) * len(lines)
        codes = skin.ends[:count, 0].astype(np.int64) * (self.parts.max() + 1) + self.parts[skin.vertex_cells[:count]]
        first, stop = np.searchsorted(self.codes // _MOST_FIBRES, [codes, codes + 1])
        vertices = [np.repeat(np.arange(count), stop - first)]
        sites = [np.arange(len(vertices[0])) + (stop - np.cumsum(stop - first))[vertices[0]]]
        for (own, span, _), each in zip(self.fibres.blocks, self._sites[self._solids :], strict=True):
            if own.block.form in (TRUSS, BEAM):
                line = np.searchsorted(lines, span.start + own.sites.member)
                vertices.append(count + line * len(STATIONS) + np.searchsorted(STATIONS, own.sites.reference[:, 0]))
                sites.append(each)
        order = np.argsort(np.concatenate(vertices), kind="stable")
        return np.concatenate(vertices)[order], np.concatenate(sites)[order]

    @cached_property
    def along_fibres(self) -> Array:
        """The sites of each outer fibre of each truss or beam: (fibre, station)."""
        rows = [np.zeros((0, len(STATIONS)), dtype=int)]
        for (own, _, _), sites in zip(self.fibres.blocks, self._sites[self._solids :], strict=True):
            if own.block.form in (TRUSS, BEAM):
                at = np.searchsorted(STATIONS, own.sites.reference[:, 0])
                rows.append(np.column_stack([sites[at == station] for station in range(len(STATIONS))]))
        return np.vstack(rows)

    def interpolation(self, location: Location) -> Sparse:
        """From the sites to located points, each in the first cell that holds it: (point, site)."""
        hit = np.unique(location.point, return_index=True)[1]
        cell, entries = location.cell[hit], [(np.arange(0), np.arange(0), np.zeros(0))]
        for sites, (block, span) in zip(self._sites, self.mesh.solid.spans(), strict=False):
            own = hit[(cell >= span.start) & (cell < span.stop)]
            weights = block.cell.values(location.reference[own])
            rows = np.repeat(location.point[own], weights.shape[1])
            entries.append((rows, sites[location.cell[own] - span.start].ravel(), weights.ravel()))
        for part, where, members in self.fibres.split(cell):
            assert location.offset is not None
            kinematics, sites = part.kinematics, self._sites[self._solids + self.fibres.blocks.index(part)]
            for member in np.unique(members):
                own = hit[where[members == member]]
                reference = location.reference[own, : kinematics.block.cell.dimension]
                weights = kinematics.among_sites(member, reference, location.offset[own])
                columns = sites[np.searchsorted(kinematics.sites.member, member) :][: weights.shape[1]]
                entries.append(
                    (np.repeat(location.point[own], len(columns)), np.tile(columns, len(own)), weights.ravel())
                )
        rows, columns, weights = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((weights, (rows, columns)), (len(location.distance), len(self.node)))

    def gradient(self, readout: Array) -> Array:
        """Of the rows of a `Readout` (row, component, ...), as (site, entry by rows, ...). A member gives its
        strain."""
        points, size, rest = self.points, self.mesh.dimension, readout.shape[2:]
        transposed = points.gradient(readout)[: points.solid_count].swapaxes(1, 2)  # as it lies in memory
        gradient = through(self._extrapolation, transposed).swapaxes(1, 2).reshape(len(self.node), size**2, *rest)
        if self.fibres.count:
            strain = self._of_fibres(
                readout[points.rows :].reshape(self.fibres.count, len(self.fibres.components), *rest)
            )
            gradient += StressLayout.of(self.mesh).tensors(strain)[:, :size, :size].reshape(gradient.shape)
        return gradient

    def stress(
        self, state: Array | None, patch: Patch | None = None, sites: Array | None = None
    ) -> Callable[[Array, Array], Array]:
        """A linear map from the first Piola-Kirchhoff stress at the points, and the Cauchy stress by cell, to the
        Cauchy stress at the sites. `state` is None where the former is a Cauchy stress too.

        At finite strain only the variation within each cell is pushed forward, with that one state and
        without the change in thickness. The cell's average is exact.

        With a `patch` and some `sites`, it gives what the values in the former add at the latter.
        """
        layout = StressLayout.of(self.mesh)
        count, to_sites = len(layout.symmetric), self._to_sites
        if patch is not None:
            to_sites = partial(through, self._extrapolation[sites][:, patch.numbers])
        if state is None:
            return lambda at_points, in_cells: to_sites(at_points[:, :count])
        points = self.points if patch is None else patch.points
        push = layout.push_forward(points.stretch(state if patch is None else state[patch.rows]))

        def recover(at_points: Array, in_cells: Array) -> Array:
            pushed = np.einsum("pij,pj...->pi...", push, at_points)
            return to_sites(pushed + (in_cells[:, :count] - points.average(pushed))[points.cell])

        return recover

    def cells_around(self, sites: Array) -> Array:
        """Of solids."""
        return np.unique(self.points.cell[self._extrapolation[sites].indices])

    def sites_of(self, cells: slice) -> Array:
        """Of solids."""
        own = (
            sites[max(cells.start - span.start, 0) : max(cells.stop - span.start, 0)].ravel()
            for sites, (_, span) in zip(self._sites, self.mesh.solid.spans(), strict=False)
        )
        return np.unique(np.concatenate(list(own)))

    def _to_sites(self, tensors: Array) -> Array:
        solids = len(tensors) - self.fibres.count
        result = through(self._extrapolation, tensors[:solids])
        return result + self._of_fibres(tensors[solids:]) if self.fibres.count else result

    def _of_fibres(self, tensors: Array) -> Array:
        columns, total = (
            tensors.reshape(tensors.shape[0] * tensors.shape[1], -1),
            np.zeros((len(self.node), *tensors.shape[1:])),
        )
        for mean, (outer, within, turned) in self._fibre_maps:
            total += through(mean, (outer @ (within @ (turned @ columns))).reshape(mean.shape[1], *tensors.shape[1:]))
        return total

    @cached_property
    def _fibre_maps(self) -> list[tuple[Sparse, list[Sparse]]]:
        maps = []
        for block, sites in zip(self.fibres.blocks, self._sites[self._solids :], strict=True):
            own = block.kinematics.sites
            maps.append((self._mean(sites), self.fibres.tensors_at(block, own.member, own.reference, own.offset)))
        return maps

    def _mean(self, sites: Array) -> Sparse:
        """From values in the cells of a block to their share of the mean at their sites."""
        return sparse.csr_array((1 / self._shared[sites], (sites, np.arange(len(sites)))), (len(self.node), len(sites)))

    @cached_property
    def _shared(self) -> Array:
        return np.bincount(np.concatenate([each.ravel() for each in self._sites]))

    @cached_property
    def _extrapolation(self) -> Sparse:
        """Each solid cell's linear least-squares fit, averaged over the cells at a site: (site, point). The two points
        of a six-node wedge give a slope along its axis only."""
        parts = [sparse.csr_array((len(self.node), 0))]
        for block, sites in zip(self.mesh.solid.blocks, map(np.ravel, self._sites), strict=False):
            cell = block.cell
            values = cell.linear.values(block.quadrature[0])
            fit = np.linalg.pinv(values) if len(values) > 1 else np.ones(values.T.shape)
            own = sparse.kron(sparse.eye_array(len(block)), cell.linear.values(cell.nodes) @ fit, format="csr")
            parts.append(self._mean(sites) @ own)
        return sparse.csr_array(sparse.hstack(parts))
