"""Maps from the same draws and the same nodal stress as the peaks."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import Array, chunks
from statfem.fields.dofs import Dofs
from statfem.fields.singularities import singular_nodes
from statfem.fields.stress import StressLayout
from statfem.files.surface import Map, Surface, component_maps, under_factor
from statfem.gaussian.field import Z95, Gaussian, Marginals
from statfem.mesh.members import BEAM, STATIONS, TRUSS
from statfem.mesh.skin import Skin
from statfem.posterior.bending import at_stations
from statfem.posterior.ensemble import Ensemble, Summary, normal_draws
from statfem.posterior.places import at_clamps
from statfem.prior.joint import Joint
from statfem.prior.prior import Prior

_CHUNK = 200  # vertices, whose draws then stay in the cache


def surface_of(
    ensemble: Ensemble, displacement: Marginals, by_cell: Mapping[str, Summary], factor: float = 1, reading: str = ""
) -> Surface:
    """The ensemble has the displacement and any members' state. Stress and displacement are multiplied by `factor`."""
    skin, mesh = Skin.of(ensemble.mesh, ensemble.recovery.parts), ensemble.mesh
    nodes = skin.ends[: len(skin.ends) - len(STATIONS) * len(mesh.cells_of(TRUSS, BEAM)), 0]
    mean, std = skin.at_vertices(displacement.mean), skin.at_vertices(displacement.std)
    sizes = [_size(ensemble.fields["displacement"][nodes[part]], ensemble) for part in chunks(len(nodes), _CHUNK)]
    if len(nodes) < len(skin.ends):
        bent = at_stations(ensemble)
        sizes += [_size(bent[part], ensemble) for part in chunks(len(bent.mean), _CHUNK)]
        # The draws give the shape between the nodes, and the moments at the nodes are exact.
        drawn, lines = Summary.of_entries(bent, ensemble.draws), slice(len(nodes), None)
        mean[lines] += drawn.mean - _straight(drawn.mean)
        std[lines] = np.maximum(std[lines] + drawn.std - _straight(drawn.std), 0)
    maps = {"displacement": Map(*np.hstack(sizes))} | component_maps(mean, std)
    singular = np.isin(skin.ends[:, 0], singular_nodes(ensemble.singularities))
    singular[len(nodes) :] = False
    if "nodal_stress" in ensemble.fields:
        stress, (clamped, hot_spots) = _von_mises(ensemble, skin), _hot_spots(ensemble, skin)
        stress[:, clamped], singular[clamped] = hot_spots, False
        maps["von_mises"] = Map(*stress)
    maps = {name: Map(each.mean, each.std, each.lower, each.upper, True) for name, each in by_cell.items()} | maps
    maps = under_factor(maps, factor)
    has_fibres = mesh.has_members and "nodal_stress" in ensemble.fields
    return Surface(skin, maps, singular, factor, reading, _fibres(ensemble, skin) if has_fibres else None)


def prior_surface(prior: Prior) -> Surface:
    """Without the model's errors, as the prior's own fields are."""
    joint, mesh = Joint.of(prior, errors=False, mesh=False), prior.mesh
    fields = {name: joint.field(name) for name in (*joint.stresses, "displacement")}
    if mesh.has_members:
        fields["state"] = prior.readout[: Dofs.of(mesh).mesh_size // mesh.dimension]
    ensemble = Ensemble(joint.recovery, prior.singularities, fields, normal_draws(0, 4, joint.size))
    by_cell = {"E": Summary.of(prior.fields["log_E"], ensemble.draws, np.exp)} if "log_E" in prior.fields else {}
    if joint.stresses == ["cell_stress"]:
        by_cell["von_mises"] = Summary.of(fields["cell_stress"], ensemble.draws, StressLayout.of(mesh).von_mises)
    return surface_of(ensemble, Marginals(prior.displacement.mean, prior.displacement.std), by_cell)


def _straight(values: Array) -> Array:
    """Of (line and station, axis): the straight lines between their ends."""
    ends = values.reshape(-1, len(STATIONS), values.shape[1])[:, [0, -1]]
    return (np.column_stack([1 - STATIONS, 1 + STATIONS]) / 2 @ ends).reshape(values.shape)


def _fibres(ensemble: Ensemble, skin: Skin) -> Array:
    """The position of each vertex's site with the highest typical stress, which is where a peak is said to be."""
    vertex, site = ensemble.recovery.sites_on(skin)
    typical = StressLayout.of(ensemble.mesh).von_mises(ensemble.fields["nodal_stress"].at(ensemble.draws.mean(axis=0)))
    order = np.lexsort((-typical[site], vertex))
    return ensemble.recovery.positions[site[order[np.unique(vertex[order], return_index=True)[1]]]]


def _size(displacement: Gaussian, ensemble: Ensemble) -> Array:
    draws = displacement.at(ensemble.draws)
    return _statistics(np.sqrt(np.einsum("dva,dva->dv", draws, draws)))


def _von_mises(ensemble: Ensemble, skin: Skin) -> Array:
    """In a member, that of the face or fibre where it is highest in each draw."""
    vertex, site = ensemble.recovery.sites_on(skin)
    starts, von_mises = (
        np.searchsorted(vertex, np.arange(len(skin.points) + 1)),
        StressLayout.of(ensemble.mesh).von_mises,
    )
    parts = []
    for part in chunks(len(skin.points), max(_CHUNK * len(skin.points) // len(site), 1)):
        own = starts[part.start : part.stop + 1]
        draws = von_mises(ensemble.fields["nodal_stress"][site[own[0] : own[-1]]].at(ensemble.draws))
        parts.append(_statistics(np.maximum.reduceat(draws, own[:-1] - own[0], axis=1)))
    return np.hstack(parts)


def _hot_spots(ensemble: Ensemble, skin: Skin) -> tuple[Array, Array]:
    """The vertices on clamps, with the highest stress that is extrapolated to each, as for the peak."""
    von_mises, vertices, parts = StressLayout.of(ensemble.mesh).von_mises, [np.arange(0)], [np.zeros((4, 0))]
    for field, positions in at_clamps(ensemble):
        vertices.append(KDTree(skin.points).query(positions)[1])
        parts += [_statistics(von_mises(field[part].at(ensemble.draws))) for part in chunks(len(positions), _CHUNK)]
    statistics = np.hstack(parts)
    order = np.argsort(-statistics[0])
    clamped, first = np.unique(np.concatenate(vertices)[order], return_index=True)
    return clamped, statistics[:, order[first]]


def _statistics(draws: Array) -> Array:
    """Of (draw, vertex), as for a virtual gauge: the median, the half-width over 1.96, and the central 95%."""
    ordered = np.sort(np.ascontiguousarray(draws.T))  # several times as fast as `np.quantile`
    below, beyond = np.divmod((len(draws) - 1) * np.array([0.5, 0.025, 0.975]), 1)
    value, lower, upper = ((1 - beyond) * ordered[:, below.astype(int)] + beyond * ordered[:, below.astype(int) + 1]).T
    return np.array([value, (upper - lower) / (2 * Z95), lower, upper])
