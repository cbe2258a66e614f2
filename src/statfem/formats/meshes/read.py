"""The table of mesh formats."""

from collections.abc import Callable
from pathlib import Path

from statfem.arguments import FilePath, checked
from statfem.errors import InputError, blame
from statfem.formats.meshes.abaqus import read_abaqus
from statfem.formats.meshes.abaqus_deck import read_deck
from statfem.formats.meshes.gmsh import read_gmsh
from statfem.formats.meshes.vtu import read_vtu
from statfem.mesh.build import Draft, finish
from statfem.mesh.mesh import Mesh
from statfem.text import read_bytes

READERS: dict[str, Callable[[Path], Draft]] = {
    ".msh": lambda path: read_gmsh(read_bytes(path)),
    ".inp": read_abaqus,
    ".vtu": read_vtu,
}
_NASTRAN = (".bdf", ".nas", ".fem", ".dat")


@checked
def read_mesh(path: FilePath) -> Mesh:
    """Read a mesh with its named sets. `mesh.notes` says what was reoriented, left out or assumed."""
    path = Path(path)
    with blame(path):
        if path.suffix.lower() not in READERS:
            nastran = "Nastran files are not read, because their nodes may lie in local frames. "
            why = nastran if path.suffix.lower() in _NASTRAN else ""
            raise InputError(f"{why}Export the mesh as one of {', '.join(READERS)}.")
        return finish(READERS[path.suffix.lower()](path))


def mesh_files(path: Path) -> list[Path]:
    """The file, and those that it includes."""
    return read_deck(path)[1] if path.suffix.lower() == ".inp" else [path]
