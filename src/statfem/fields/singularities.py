"""Places where the model's stress is unbounded, so that no mesh gives a value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import cells_among


@dataclass(frozen=True, eq=False)
class Singularity:
    """
    Attributes:
        kind: such as `point load`, `clamped edge` or `sharp corner`.
        at: the case's name for the support or load; empty for a corner.
        nodes: where it lies.
        zone: the nodes whose stress it distorts, its own among them.
    """

    kind: str
    at: str
    nodes: Array
    zone: Array


def singular_nodes(singularities: Sequence[Singularity]) -> Array:
    """Those of all zones."""
    return np.concatenate([np.arange(0), *(each.zone for each in singularities)])


def singular_cells(mesh: Mesh, singularities: Sequence[Singularity]) -> Array:
    """A mask of the cells within the zones."""
    return cells_among(mesh, singular_nodes(singularities), or_touching=False)
