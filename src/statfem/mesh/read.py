"""The table of mesh formats."""

from collections.abc import Callable
from pathlib import Path

from statfem.errors import InputError, blame
from statfem.mesh.build import Draft, finish
from statfem.mesh.gmsh import read_gmsh
from statfem.mesh.mesh import Mesh
from statfem.text import read_bytes

READERS: dict[str, Callable[[Path], Draft]] = {".msh": lambda path: read_gmsh(read_bytes(path))}


def read_mesh(path: str | Path) -> Mesh:
    """Read a mesh with its named sets. `mesh.notes` says what was reoriented, left out or assumed."""
    path = Path(path)
    with blame(path):
        if path.suffix.lower() not in READERS:
            raise InputError(f"Meshes are read from {', '.join(READERS)} files. Export the mesh as one of those.")
        return finish(READERS[path.suffix.lower()](path))


def mesh_files(path: Path) -> list[Path]:
    """The file, and those that it includes."""
    return [path]
