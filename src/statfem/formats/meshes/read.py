"""The table of mesh formats."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from statfem.arguments import FilePath, checked
from statfem.errors import InputError, blame
from statfem.formats.meshes.abaqus import read_abaqus
from statfem.formats.meshes.abaqus_deck import Deck
from statfem.formats.meshes.ansys import read_ansys
from statfem.formats.meshes.exodus import read_exodus
from statfem.formats.meshes.gmsh import read_gmsh
from statfem.formats.meshes.med import read_med
from statfem.formats.meshes.vtk_legacy import read_vtk
from statfem.formats.meshes.vtu import read_vtu
from statfem.formats.meshes.xdmf import read_xdmf, xdmf_files
from statfem.mesh.build import finish
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Mesh
from statfem.text import read_bytes


@dataclass(frozen=True)
class _Format:
    read: Callable[[Path], Draft]
    files: Callable[[Path], list[Path]] = lambda path: [path]


_FORMATS = {
    ".msh": _Format(lambda path: read_gmsh(read_bytes(path))),
    ".inp": _Format(read_abaqus, lambda path: Deck(path).files),
    ".cdb": _Format(read_ansys),
    ".vtu": _Format(read_vtu),
    ".vtk": _Format(read_vtk),
    ".med": _Format(read_med),
    **dict.fromkeys((".xdmf", ".xmf"), _Format(read_xdmf, xdmf_files)),
    **dict.fromkeys((".e", ".exo", ".ex2", ".g", ".gen"), _Format(read_exodus)),
}
_NASTRAN = (".bdf", ".nas", ".fem", ".dat")


@checked
def read_mesh(path: FilePath) -> Mesh:
    """Read a mesh with its named sets. `mesh.notes` says what was reoriented, left out or assumed."""
    draft = read_draft(Path(path))
    with blame(path):
        return finish(draft)


def read_draft(path: Path) -> Draft:
    with blame(path):
        if path.suffix.lower() not in _FORMATS:
            nastran = "Nastran files are not read, because their nodes may lie in local frames. "
            why = nastran if path.suffix.lower() in _NASTRAN else ""
            raise InputError(f"{why}Export the mesh as one of {', '.join(_FORMATS)}.")
        return _FORMATS[path.suffix.lower()].read(path)


def mesh_files(path: Path) -> list[Path]:
    """The file, and those that it includes or keeps its arrays in."""
    with blame(path):
        return _FORMATS[path.suffix.lower()].files(path) if path.suffix.lower() in _FORMATS else [path]
