"""Small writers of other programs' mesh formats, from their published layouts, and the solve that checks a reading."""

from contextlib import contextmanager
from unittest import mock

import h5py
import netCDF4
import numpy as np
from helpers import SOLID_CELLS, distorted, unit_mesh
from meshio._mesh import topological_dimension

import statfem
from statfem.mesh.cells import CELLS
from statfem.mesh.select import faces_at, nodes_at

PLANE_AND_SOLID = [cell for cell in SOLID_CELLS if CELLS[cell].dimension > 1]
# The corners at the ends of each midside node's edge, counted from 1 as in each format's manual.
_TETRA = "12 23 31 14 24 34"
_WEDGE = "12 23 31 45 56 64 14 25 36"
_BRICK = "12 23 34 41 56 67 78 85 15 26 37 48"
MED = {
    "triangle": "TR3", "triangle6": "TR6", "quad": "QU4", "quad8": "QU8", "quad9": "QU9", "tetra": "TE4",
    "tetra10": "T10", "hexahedron": "HE8", "hexahedron20": "H20", "line": "SE2", "line3": "SE3",
    "wedge": "PE6", "wedge15": "P15",
}  # fmt: skip
EXODUS_SIDES = {
    "triangle": "12 23 31",
    "quad": "12 23 34 41",
    "tetra": "124 234 143 132",
    "wedge": "1254 2365 1463 132 456",
    "hexahedron": "1265 2376 3487 1584 1432 5678",
}


def patch(cell):
    return distorted(unit_mesh(cell), curved=False)


def assert_uniform_tension(mesh, held=None, pulled=None):
    """A traction of 10 on the unit square or cube, with E = 1000 and ν = 0.25."""
    axes = "xyz"[: mesh.dimension]
    supports = [{"at": held or {"x": 0}, "ux": 0}, *({"at": {axis: 0}, f"u{axis}": 0} for axis in axes[1:])]
    model = statfem.build_model(
        mesh,
        analysis="solid" if mesh.dimension == 3 else "plane_stress",
        supports=supports,
        loads=[{"at": pulled or {"x": 1}, "traction": [10, 0, 0][: mesh.dimension]}],
    )
    found = statfem.solve(model, {"E": 1000, "nu": 0.25})["displacement"]
    np.testing.assert_allclose(found, mesh.points * [0.01, -0.0025, -0.0025][: mesh.dimension], atol=1e-10)


def end_displacement(mesh):
    """Of a strip 100 by 20 that is pulled by 6000, with E = 210000. At a thickness of 3 it is 1/21."""
    model = statfem.build_model(
        mesh,
        analysis="plane_stress",
        supports=[{"at": {"x": 0}, "ux": 0}, {"at": {"x": 0, "y": 0}, "uy": 0}],
        loads=[{"at": {"x": 100}, "force": [6000, 0]}],
        **({"thickness": 3} if mesh.thickness is None or np.isnan(mesh.thickness).all() else {}),
    )
    return statfem.solve(model, {"E": 210000, "nu": 0.3})["displacement"][nodes_at(mesh, {"x": 100}), 0]


@contextmanager
def meshio_with_wedges():
    """meshio fails on `wedge15`. It is mended for the writing alone, so that our readers must help themselves."""
    topological_dimension.pop("wedge15", None)
    with mock.patch.dict(topological_dimension, wedge15=3):
        yield


def in_space(mesh):
    return np.pad(mesh.points, ((0, 0), (0, 3 - mesh.dimension)))


def right_faces(mesh):
    ((block, _),) = mesh.face_blocks(faces_at(mesh, {"x": 1}))
    return block


def ordered(block, corners, edges):
    """The nodes with the corners in another order, and then the midside nodes of the edges between those."""
    middle = {frozenset(edge[:2]): edge[2:] for edge in block.cell.edges.tolist()}
    ends = (frozenset(corners[int(digit) - 1] for digit in edge) for edge in edges.split())
    return block.nodes[:, [*corners, *(node for pair in ends for node in middle.get(pair, []))]]


def write_med(path, mesh):
    """With the groups `body`, `left` (nodes) and `right` (faces), and numbers from 101."""
    block = mesh.blocks[0]
    nodes = block.nodes
    if mesh.dimension == 3:  # the first face turns clockwise, seen from inside
        orders = {4: ([0, 2, 1, 3], _TETRA), 6: ([0, 2, 1, 3, 5, 4], _WEDGE), 8: ([0, 3, 2, 1, 4, 7, 6, 5], _BRICK)}
        nodes = ordered(block, *orders[block.cell.corner_count])
    with h5py.File(path, "w") as file:
        file.create_group("ENS_MAA/part").attrs.update({"DIM": mesh.dimension, "ESP": mesh.dimension})
        step = file.create_group("ENS_MAA/part/-0000000000000000001-0000000000000000001")
        step["NOE/COO"], step["NOE/FAM"] = mesh.points.T.ravel(), (mesh.points[:, 0] == 0).astype(int)
        faces = right_faces(mesh)
        for cell, table, family in ((block.cell, nodes, -1), (faces.cell, faces.nodes, -2)):
            kind = step.create_group(f"MAI/{MED[cell.name]}")
            kind["NOD"], kind["FAM"] = 1 + table.T.ravel(), np.full(len(table), family)
            kind["NUM"] = 101 + np.arange(len(table))
        for kind, number, name in (("NOEUD", 1, "left"), ("ELEME", -1, "body"), ("ELEME", -2, "right")):
            family = file.create_group(f"FAS/part/{kind}/FAM_{number}")
            family.attrs["NUM"], family["GRO/NOM"] = number, np.frombuffer(name.encode().ljust(80), "i1")[None]
        file.create_group("FAS/part/ELEME/WITHOUT_GROUPS").attrs["NUM"] = -3


def write_exodus(path, mesh, kind=None):
    """With the block `body`, an unnamed node set 7 at x = 0, the side set `right`, and numbers from 101."""
    block = mesh.blocks[0]
    cell, nodes = block.cell, block.nodes
    if cell.name == "hexahedron20":
        nodes = ordered(block, list(range(8)), "12 23 34 41 15 26 37 48 56 67 78 85")
    if cell.name == "wedge15":
        nodes = ordered(block, list(range(6)), "12 23 31 14 25 36 45 56 64")
    sides = [[int(digit) - 1 for digit in side] for side in EXODUS_SIDES[cell.linear.name].split()]
    elements, side = np.nonzero(np.column_stack([(mesh.points[nodes[:, side], 0] == 1).all(axis=1) for side in sides]))
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:

        def put(name, values, dtype="i4"):
            shape = [file.createDimension(f"{name}_{k}", size).name for k, size in enumerate(np.shape(values))]
            file.createVariable(name, dtype, shape)[:] = values

        for axis, values in zip("xyz", mesh.points.T, strict=False):
            put(f"coord{axis}", values, "f8")
        put("connect1", nodes + 1)
        name = {"triangle": "TRI", "quad": "QUAD", "tetra": "TETRA", "wedge": "WEDGE", "hexahedron": "HEX"}
        file["connect1"].elem_type = kind or f"{name[cell.linear.name]}{len(cell.nodes)}"
        for prefix, name in (("eb", "body"), ("ns", ""), ("ss", "right")):
            put(f"{prefix}_prop1", [7])
            put(f"{prefix}_names", np.frombuffer(name.encode().ljust(33, b"\0"), "S1")[None], "S1")
        put("node_ns1", 1 + nodes_at(mesh, {"x": 0}))
        put("elem_ss1", elements + 1)
        put("side_ss1", side + 3 if kind and "SHELL" in kind else side + 1)
        put("elem_num_map", 101 + np.arange(len(nodes)))


def ansys_text(points, elements, head, components=""):
    """`elements` are rows of node numbers from 1. They have the type 1 and the real constants 1."""

    def line(values):
        return "".join(f"{value:9d}" for value in values) + "\n"

    text = f"/COM,ANSYS RELEASE 2024 R1\n/PREP7\n{head}\nNBLOCK,6,SOLID,{len(points)},{len(points)}\n(3i9,6e21.13e3)\n"
    for number, point in enumerate(points, 1):
        text += line([number, 0, 0])[:-1] + "".join(f"{value:21.13E}" for value in point) + "\n"
    text += f"N,R5.3,LOC,       -1,\nEBLOCK,19,SOLID,{len(elements)},{len(elements)}\n(19i9)\n"
    for number, nodes in enumerate(elements, 101):
        text += line([1, 1, 1, 1, 0, 0, 0, 0, len(nodes), 0, number, *nodes[:8]])
        text += line(nodes[8:]) if len(nodes) > 8 else ""
    return f"{text}       -1\n{components}FINISH\n"


def ansys_component(name, kind, numbers):
    rows = ("".join(f"{each:10d}" for each in numbers[k : k + 8]) for k in range(0, len(numbers), 8))
    return f"CMBLOCK,{name},{kind},{len(numbers)}\n(8i10)\n" + "\n".join(rows) + "\n"


def collapsed(block):
    """Triangles as quadrilaterals and tetrahedra and wedges as bricks, as Ansys repeats their nodes."""
    columns = {
        "triangle": [0, 1, 2, 2],
        "triangle6": [0, 1, 2, 2, 3, 4, 2, 5],
        "tetra": [0, 1, 2, 2, 3, 3, 3, 3],
        "tetra10": [0, 1, 2, 2, 3, 3, 3, 3, 4, 5, 2, 6, 3, 3, 3, 3, 7, 8, 9, 9],
        "wedge": [0, 1, 2, 2, 3, 4, 5, 5],
        "wedge15": [0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 2, 8, 9, 10, 5, 11, 12, 13, 14, 14],
    }
    return block.nodes[:, columns[block.cell.name]]
