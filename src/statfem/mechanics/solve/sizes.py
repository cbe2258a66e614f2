"""Which linear solver suits a mesh, and what solving on it costs. Nothing here needs the compiler."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from math import log2

import numpy as np

from statfem.fields.dofs import Dofs
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.mesh import Mesh

SIMPLICIAL, SUPERNODAL, MULTIGRID = "simplicial", "supernodal", "multigrid"
MANY = 1000  # right-hand sides: those of a prior
_LARGEST_FACTOR = 6e8  # entries, unless multigrid does not suit
_CYCLES = 25  # of multigrid, for one right-hand side

# For each coarse cell, inside a large mesh.
_RICHER_NODES = {"line": 2, "triangle": 2, "quad": 4, "tetra": 1.5, "wedge": 2.5, "hexahedron": 4}
_RICHER_NODES |= {"line3": 4, "triangle6": 8, "quad8": 12, "quad9": 16}
_RICHER_NODES |= {"tetra10": 12, "wedge15": 20, "hexahedron20": 32}


@dataclass(frozen=True)
class Effort:
    """Of one method on one mesh: seconds to set it up and for each right-hand side, and the bytes that it holds."""

    method: str
    setup: float
    solve: float
    memory: float
    cycles: int = 1  # passes through its preconditioner in one solve

    @property
    def is_affordable(self) -> bool:
        return self.memory < 8e9 and self.setup < 600

    @staticmethod
    def of(mesh: Mesh, iterates: bool, solves: int) -> "Effort":
        """The least for so many right-hand sides. Unless it `iterates`, that is a factorisation's."""
        dofs, entries, fill = Dofs.of(mesh).mesh_size, couplings(mesh), _fill(mesh)
        products = 2.5 * fill**2 / dofs
        # On a large surface, its ordering by minimum degree falls behind nested dissection.
        behind = max(dofs**0.5 / 80, 1) if max(block.cell.dimension for block in mesh.blocks) == 2 else 1
        setup = 2e-8 * fill + 2e-10 * behind * products
        options = [Effort(SIMPLICIAL, setup, 2.5e-10 * fill, 30 * entries + 45 * fill)]
        if find_spec("rslab"):
            setup, solve = 0.1 + 8e-6 * dofs + 1e-7 * entries + 2e-11 * products, 3e-8 * dofs + 7e-11 * fill
            options.append(Effort(SUPERNODAL, setup, solve, 30 * entries + 11 * fill))
        if iterates and mesh.dimension > 1:
            options = [each for each in options if fill <= _LARGEST_FACTOR]
            # A lone right-hand side costs half as much as a whole group of lanes.
            cycle = 6e-10 * entries * (4 if solves == 1 else 1)
            options.append(Effort(MULTIGRID, 0.3 + 6e-8 * entries, _CYCLES * cycle, 70 * entries, _CYCLES))
        return min(options, key=lambda each: each.setup + solves * each.solve)


@lru_cache(4)
def couplings(mesh: Mesh) -> float:
    """About how many entries the tangent has."""
    dofs, total = Dofs.of(mesh), 0.0
    for block, inner in zip(mesh.blocks, dofs.inner, strict=True):
        motions = len(dofs.motions) if block.form in (BEAM, SHELL) else mesh.dimension
        total += float(np.sum((block.nodes.shape[1] * motions + (inner >= 0).sum(axis=1)) ** 2)) / 2
    return total


@lru_cache(4)
def _fill(mesh: Mesh) -> float:
    """About how many entries a factorisation has. In a solid, each row gets some for each node across the narrowest
    cut that halves it."""
    dofs, dimension = Dofs.of(mesh).mesh_size, max(block.cell.dimension for block in mesh.blocks)
    if dimension < 3:
        return couplings(mesh) * (1 if dimension == 1 else max(0.38 * log2(dofs) - 1.5, 1))
    cuts = []
    for along in mesh.cell_centers.T:
        sides, beyond = np.zeros((2, len(mesh.points)), dtype=bool), along > np.median(along)
        for block, span in mesh.spans():
            sides[beyond[span, None].astype(int), block.nodes] = True
        cuts.append(int(sides.all(axis=0).sum()) or len(mesh.points))
    return max(30 * dofs * min(cuts) ** 0.5, couplings(mesh) / 2)


def error_terms(dimension: int, dofs: int) -> int:
    """Of each random field among the model's errors. All sources together have about 20 modes for each term."""
    is_large = dofs > {1: float("inf"), 2: 1_500_000, 3: 30_000}[dimension]
    return 6 if is_large else min(max(1_500_000 // dofs, 4), 20)


def affords_richer(mesh: Mesh, iterates: bool = True) -> bool:
    """Whether the mesh of `refined` has at most about 1.5 million degrees of freedom. Unless its solver `iterates`,
    those of a 3D solid count for more."""
    nodes = sum(len(block) * _RICHER_NODES[block.cell.name] for block in mesh.solid.blocks)
    shells = sum(len(block) * _RICHER_NODES[block.cell.name] for block in mesh.blocks if block.form == SHELL)
    return nodes * mesh.dimension * (1 if iterates else {1: 1, 2: 2, 3: 25}[mesh.dimension]) + 20 * shells <= 1_500_000


def factorises_richer(dimension: int, dofs: int, stalled: bool = False) -> bool:
    """Whether a factorisation on the richer mesh beats two grids, or is at least affordable once they have stalled."""
    return dofs <= {1: (float("inf"),) * 2, 2: (12_000, 600_000), 3: (3_000, 40_000)}[dimension][stalled]
