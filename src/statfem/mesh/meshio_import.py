"""Import meshio when it is needed, since that is slow, and teach it the one cell of ours that it fails on."""

from typing import Any


def import_meshio() -> Any:
    """Version 5.3.5 knows `wedge15` in every format, but not its dimension."""
    import meshio
    from meshio._mesh import topological_dimension

    topological_dimension.setdefault("wedge15", 3)
    return meshio
