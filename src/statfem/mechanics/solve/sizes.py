"""Which linear solver suits a mesh, and what solving on it costs. Nothing here needs the compiler."""


def prefers_multigrid(dimension: int, dofs: int) -> bool:
    """Fill-in makes a factorisation dearer than multigrid early in 3D, and late in 2D."""
    return dofs > {1: float("inf"), 2: 1_500_000, 3: 12_000}[dimension]
