"""Which linear solver suits a mesh, and what solving on it costs. Nothing here needs the compiler."""

from statfem.mesh.members import SHELL
from statfem.mesh.mesh import Mesh

# For each coarse cell, inside a large mesh.
_RICHER_NODES = {"line": 2, "triangle": 2, "quad": 4, "tetra": 1.5, "wedge": 2.5, "hexahedron": 4}
_RICHER_NODES |= {"line3": 4, "triangle6": 8, "quad8": 12, "quad9": 16}
_RICHER_NODES |= {"tetra10": 12, "wedge15": 20, "hexahedron20": 32}


def prefers_multigrid(dimension: int, dofs: int, many: bool = False) -> bool:
    """Fill-in makes a factorisation dearer than multigrid early in 3D, and late in 2D. With `many` right-hand sides
    it pays for longer."""
    return dofs > {1: float("inf"), 2: 1_500_000, 3: 30_000 if many else 12_000}[dimension]


def error_terms(dimension: int, dofs: int) -> int:
    """Of each random field among the model's errors. All sources together have about 20 modes for each term."""
    return 6 if prefers_multigrid(dimension, dofs, many=True) else min(max(1_500_000 // dofs, 4), 20)


def affords_richer(mesh: Mesh, iterates: bool = True) -> bool:
    """Whether the mesh of `refined` has at most about 1.5 million degrees of freedom. Unless its solver `iterates`,
    those of a 3D solid count for more."""
    nodes = sum(len(block) * _RICHER_NODES[block.cell.name] for block in mesh.solid.blocks)
    shells = sum(len(block) * _RICHER_NODES[block.cell.name] for block in mesh.blocks if block.form == SHELL)
    return nodes * mesh.dimension * (1 if iterates else {1: 1, 2: 2, 3: 25}[mesh.dimension]) + 20 * shells <= 1_500_000


def factorises_richer(dimension: int, dofs: int, stalled: bool = False) -> bool:
    """Whether a factorisation on the richer mesh beats two grids, or is at least affordable once they have stalled."""
    return dofs <= {1: (float("inf"),) * 2, 2: (12_000, 600_000), 3: (3_000, 40_000)}[dimension][stalled]
