"""The singularities that a mesh's shape alone shows: re-entrant corners and edges, and the tips of cracks."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from statfem.fields.singularities import Singularity
from statfem.fields.zones import Source, with_zones
from statfem.mesh.mesh import Mesh
from statfem.mesh.surface import Surface, incidence


def sharp_corners(mesh: Mesh) -> list[Singularity]:
    """One for each connected corner."""
    if mesh.dimension == 1:
        return []
    surface = Surface.of(mesh)
    return with_zones(surface, corner_sources(surface))


def corner_sources(surface: Surface) -> list[Source]:
    ridges = surface.ridge_nodes[surface.are_corners(surface.angles - np.pi)]
    if not len(ridges):
        return []
    nodes, local = np.unique(ridges, return_inverse=True)
    members = incidence([local.reshape(ridges.shape)], len(nodes))
    labels = connected_components(members.T @ members, directed=False)[1]
    groups = np.split(nodes[np.argsort(labels, kind="stable")], np.bincount(labels).cumsum()[:-1])
    return [Source("sharp corner", "", group) for group in groups]
