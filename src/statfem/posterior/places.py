"""The places at which a region's peak stress is looked for."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from statfem.arrays import Array, Sparse
from statfem.fields.hot_spots import hot_spots
from statfem.fields.singularities import Singularity, singular_cells, singular_nodes
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Gaussian
from statfem.mesh.locate import Location, locate
from statfem.mesh.members import TO_FINE
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import RELATIVE_TOLERANCE, cells_among
from statfem.posterior.ensemble import Ensemble

_MOST_FIBRES = 200


class Singular(NamedTuple):
    """A singularity, with the highest stress that this mesh gives in its zone."""

    kind: str
    at: str
    position: Array
    stress: float


class _Part(NamedTuple):
    field: Gaussian
    matrix: Sparse  # from the field's places to these
    positions: Array


@dataclass(frozen=True, eq=False)
class StressPlaces:
    """Nodes and cells outside the zones of singularities, the hot spots of clamps, and places within beams. A region
    that has none of those is `all_singular`, and keeps its own."""

    _parts: list[_Part]
    singular: list[Singular]
    all_singular: bool

    @staticmethod
    def of(ensemble: Ensemble, nodes: Array) -> "StressPlaces":
        touching = [each for each in ensemble.singularities if np.isin(each.zone, nodes).any()]
        whole = _within(ensemble, nodes, [])
        parts = [*_within(ensemble, nodes, touching), *_hot_spots(ensemble, nodes, touching)] if touching else whole
        center, von_mises = ensemble.draws.mean(axis=0), StressLayout.of(ensemble.mesh).von_mises
        name, singular = "nodal_stress" if "nodal_stress" in ensemble.fields else "cell_stress", []
        sizes = von_mises(ensemble.fields[name].at(center)) if touching else np.zeros(0)
        for each in touching:
            own = _within(ensemble, np.intersect1d(each.zone, nodes), [])[0]
            stress = own.matrix @ sizes
            singular.append(Singular(each.kind, each.at, own.positions[stress.argmax()], float(stress.max())))
        if ensemble.mesh.has_members and "nodal_stress" in ensemble.fields:
            parts = [*parts, _between_stations(ensemble, nodes)]
        empty = not any(len(each.positions) for each in parts)
        return StressPlaces(whole if empty else parts, sorted(singular, key=lambda each: -each.stress), empty)

    @property
    def positions(self) -> Array:
        return np.vstack([each.positions for each in self._parts])

    def at(self, modes: Array) -> Array:
        """The stress at all places for values of the modes: (..., place, component)."""
        values = []
        for field, matrix, _ in self._parts:
            used = np.unique(matrix.indices)
            whole = len(used) > len(field.mean) // 2  # which spares a copy of the modes
            values.append(
                _through(matrix, field.at(modes)) if whole else _through(matrix[:, used], field[used].at(modes))
            )
        return np.concatenate(values, axis=-2)

    def field(self, places: Array) -> Gaussian:
        """At some of them, in rising order."""
        means, factors, start = [], [], 0
        for field, matrix, positions in self._parts:
            rows = matrix[np.sort(places[(places >= start) & (places < start + len(positions))]) - start]
            used, start = np.unique(rows.indices), start + len(positions)
            means.append(rows[:, used] @ field.mean[used])
            factors.append(_through(rows[:, used], field[used].factor))
        return Gaussian(np.vstack(means), np.hstack(factors))


def _through(matrix: Sparse, values: Array) -> Array:
    """A matrix on the places of (..., place, component)."""
    moved = np.moveaxis(values, -2, 0)
    product = matrix @ moved.reshape(len(moved), int(np.prod(moved.shape[1:])))
    return np.moveaxis(product.reshape(matrix.shape[0], *moved.shape[1:]), 0, -2)


def _within(ensemble: Ensemble, nodes: Array, avoided: list[Singularity]) -> list[_Part]:
    """Averaging at nodes blurs a change in the modulus, so the cells compete too."""
    mesh, recovery, parts = ensemble.mesh, ensemble.recovery, []

    def part(name: str, chosen: Array, positions: Array) -> _Part:
        matrix = sparse.eye_array(len(ensemble.fields[name].mean), format="csr")[chosen]
        return _Part(ensemble.fields[name], matrix, positions[chosen])

    zones = singular_nodes(avoided)
    if "nodal_stress" in ensemble.fields:
        sites = recovery.sites_at(nodes)
        parts.append(part("nodal_stress", sites[~recovery.within(zones)[sites]], recovery.positions))
    cells = cells_among(mesh, nodes, or_touching=not parts) & ~singular_cells(mesh, avoided)
    return [*parts, part("cell_stress", np.flatnonzero(cells), mesh.cell_centers)]


def _between_stations(ensemble: Ensemble, nodes: Array) -> _Part:
    """Along the fibres of beams whose stress is highest there, as it is in a span under a spread load."""
    recovery, field, von_mises = (
        ensemble.recovery,
        ensemble.fields["nodal_stress"],
        StressLayout.of(ensemble.mesh).von_mises,
    )
    fibres = recovery.along_fibres[np.isin(recovery.along_fibres, recovery.sites_at(nodes)).all(axis=1)]
    typical = field.at(ensemble.draws.mean(axis=0))[fibres]
    highest = von_mises(TO_FINE @ typical).max(axis=1)
    bulging = np.flatnonzero(highest > (1 + 1e-4) * von_mises(typical).max(axis=1))
    sites = fibres[bulging[np.argsort(-highest[bulging])[:_MOST_FIBRES]]]
    weights = (
        sparse.kron(sparse.eye_array(len(sites)), TO_FINE, format="csr") if len(sites) else sparse.csr_array((0, 0))
    )
    matrix = weights @ sparse.eye_array(len(field.mean), format="csr")[sites.ravel()]
    return _Part(field, sparse.csr_array(matrix), matrix @ recovery.positions)


def at_clamps(ensemble: Ensemble) -> list[tuple[Gaussian, Array]]:
    """The hot-spot stress of each clamp, with its positions."""
    parts = _hot_spots(ensemble, np.arange(len(ensemble.mesh.points)), list(ensemble.singularities))
    return [(StressPlaces([each], [], False).field(np.arange(len(each.positions))), each.positions) for each in parts]


def _hot_spots(ensemble: Ensemble, nodes: Array, singularities: list[Singularity]) -> list[_Part]:
    """The stress at each clamp, extrapolated from outside its zone."""
    mesh, parts = ensemble.mesh, []
    for singularity in singularities if "nodal_stress" in ensemble.fields else ():
        positions, located, weights = _probed(mesh, singularity, tuple(ensemble.singularities))
        if located is not None:
            own = KDTree(mesh.points[nodes]).query(positions)[0] <= RELATIVE_TOLERANCE * mesh.diameter
            at_probes = ensemble.recovery.interpolation(located)
            summing = sparse.csr_array(
                (weights.ravel(), np.arange(weights.size), np.arange(len(weights) + 1) * weights.shape[1])
            )
            parts.append(
                _Part(ensemble.fields["nodal_stress"], (summing @ at_probes)[np.flatnonzero(own)], positions[own])
            )
    return parts


@lru_cache(4)
def _probed(
    mesh: Mesh, singularity: Singularity, others: tuple[Singularity, ...]
) -> tuple[Array, Location | None, Array]:
    positions, probes, weights = hot_spots(mesh.solid, singularity, others)
    return positions, locate(mesh, probes.reshape(-1, mesh.dimension)) if len(positions) else None, weights
