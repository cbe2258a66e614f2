"""Read VTK's legacy format through meshio."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import HEXAHEDRON, PIXEL, QUAD, VOXEL, Grid, check_types, grid_draft
from statfem.mesh.draft import Draft
from statfem.mesh.meshio_import import import_meshio
from statfem.text import read_bytes

_OF_ANY_SIZE = (2, 4, 7, 68, 69, 70, 71, 72, 73)
_STRUCTURED = {"line": 3, "quad": QUAD, "hexahedron": HEXAHEDRON}


def read_vtk(path: Path) -> Draft:
    meshio, content = import_meshio(), read_bytes(path)
    if re.search(rb"(?im)^DATASET\s+POLYDATA", content[:2000]):
        raise InputError(
            "The file holds VTK's POLYDATA, not an UNSTRUCTURED_GRID. Convert it (in ParaView, with Append Datasets)."
        )
    with reading("legacy VTK grid"), TemporaryDirectory() as folder:
        content, types = _plain_types(content)
        (Path(folder) / "grid.vtk").write_bytes(content + b"\n")  # Gmsh ends a binary file without one
        mesh = meshio.vtk.read(Path(folder) / "grid.vtk")
        sizes = np.concatenate([np.full(len(block), block.data.shape[1]) for block in mesh.cells])
        if types is None:
            types = np.full(len(sizes), _STRUCTURED[mesh.cells[0].type])
        grid = Grid(
            np.asarray(mesh.points, dtype=float),
            np.concatenate([block.data.ravel() for block in mesh.cells]).astype(np.int64),
            sizes,
            types.reshape(len(sizes)),
            mesh.point_data,
            {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()},
        )
    return grid_draft(grid)


def _plain_types(content: bytes) -> tuple[bytes, Array | None]:
    """The file with pixels and voxels renamed, since meshio fails on them, and the true types if it lists any."""
    header = re.search(rb"(?i)CELL_TYPES[ \t]+(\d+)[ \t]*\r?\n", content)
    if header is None:
        return content.replace(b"Version 5.1", b"Version 4.2", 1), None  # meshio reads structured grids only in 4.2
    count, start = int(header[1]), header.end()
    binary = content.split(b"\n", 3)[2].strip().upper() == b"BINARY"
    if binary:
        types, rest = np.frombuffer(content, ">i4", count, start).astype(np.int64), content[start + 4 * count :]
    else:
        words = content[start:].split(None, count)
        types, rest = np.array(words[:count], dtype=np.int64), b"\n" + b"".join(words[count:])
    check_types(types)
    if np.isin(types, _OF_ANY_SIZE).any() and b"Version 5.1" not in content[:40]:
        raise InputError(
            "Polygons, polylines and Lagrange cells are not read from this version. Save the grid as .vtu."
        )
    plain = np.select([types == PIXEL, types == VOXEL], [QUAD, HEXAHEDRON], types)
    written = plain.astype(">i4").tobytes() if binary else " ".join(map(str, plain.tolist())).encode()
    return content[:start] + written + rest, types
