"""Names, commands and joints that could be taken in two ways."""

import meshio
import netCDF4
import numpy as np
import pytest
from helpers import unit_mesh
from mesh_writers import PLANE_AND_SOLID, ansys_component, ansys_text, assert_uniform_tension, patch, write_exodus

import statfem
from statfem.mesh.build import finish
from statfem.mesh.cells import CELLS
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Block
from statfem.mesh.select import nodes_at

STRIP = [[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0]]
QUADS = [[0, 1, 4, 3], [1, 2, 5, 4]]
DECK = "*NODE\n1,0,0\n2,1,0\n3,2,0\n4,0,1\n5,1,1\n6,2,1\n*ELEMENT,TYPE=CPS4\n1,1,2,5,4\n2,2,3,6,5\n"


@pytest.fixture
def read(tmp_path):
    def read(suffix, text):
        (tmp_path / f"a.{suffix}").write_text(text)
        return statfem.read_mesh(tmp_path / f"a.{suffix}")

    return read


def ids(mesh, name):
    return mesh.node_ids[nodes_at(mesh, name)].tolist()


@pytest.mark.parametrize(
    ("named", "nodes"), [((0, 1), [1, 3, 4]), ((1, 2), [1, 2, 3, 4, 5, 6]), ((0, 2), [2, 3, 5, 6])]
)
def test_gmsh_groups_of_one_name_are_a_union(read, named, nodes):
    names = "".join(f'{dimension} 1 "fix"\n' for dimension in named)
    points = "".join(f"{k} {x} {y} 0\n" for k, (x, y, _) in enumerate(STRIP, 1))
    mesh = read(
        "msh",
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n{names}$EndPhysicalNames\n$Nodes\n6\n{points}"
        "$EndNodes\n$Elements\n4\n1 15 1 1 3\n2 1 1 1 1 4\n3 3 1 2 1 2 5 4\n4 3 1 1 2 3 6 5\n$EndElements\n",
    )
    assert ids(mesh, "fix") == nodes
    assert "nodes of them all" in mesh.notes[0]


@pytest.mark.parametrize(
    ("cell", "nodes", "other", "taken"), [("line", [0, 3], "surface", [3]), ("vertex", [0], "elements", [1, 3])]
)
def test_nodes_and_elements_of_one_name(cell, nodes, other, taken):
    blocks = [Block(CELLS[cell], np.array([nodes])), Block(CELLS["quad"], np.array(QUADS))]
    sets = {"node_sets": {"a": np.array([2])}, "element_sets": {"a": np.array([0]), "b": np.array([0, 2])}}
    mesh = finish(Draft(np.array(STRIP, dtype=float), blocks, **sets))
    assert (ids(mesh, "a"), ids(mesh, "a.nodes")) == (taken, [3])
    assert ids(mesh, f"a.{other}") == ids(mesh, "b") == [each + 1 for each in nodes]
    assert "'a' names both" in mesh.notes[0]
    assert "Supports leave out the cells" in mesh.notes[1]


def test_sets_named_by_numbers(read):
    text = DECK + "*ELSET,ELSET=2\n1\n*ELSET,ELSET=7\n2\n*NSET,NSET=N,ELSET=2\n"
    mesh = read("inp", text + "*SOLID SECTION,ELSET=2\n5\n*SOLID SECTION,ELSET=7\n3\n")
    assert mesh.thickness.tolist() == [5, 3]
    assert ids(mesh, "N") == [1, 2, 4, 5]
    assert "2 is read as the element of that number" in mesh.warnings[0]
    with pytest.raises(statfem.InputError, match="no element set '1'"):
        read("inp", text + "*NSET,NSET=M,ELSET=1\n")


def test_elements_without_a_section(read):
    (warning,) = read("inp", DECK + "*ELSET,ELSET=A\n1\n*SOLID SECTION,ELSET=A\n5\n").warnings
    assert warning.startswith("Elements 2 have no section")


@pytest.mark.parametrize(
    ("keywords", "skipped"),
    [
        (["Integrated Output Section", "Modal Print", "Diagnostics", "Contact Controls"], []),
        (["Regularize", "No Compression", "Concrete", "Cap Plasticity", "Eos", "Brittle Cracking"], ["materials"]),
        (["Mass", "Nonstructural Mass"], ["added masses"]),
    ],
)
def test_keywords_that_leave_the_mesh_alone(read, keywords, skipped):
    mesh = read("inp", DECK + "".join(f"*{each}\n1.\n" for each in keywords))
    assert list(mesh.notes) == [f"The file's {what} are not read; the case gives them." for what in skipped]


@pytest.mark.parametrize(
    ("layout", "row"),
    [
        ("(1i9,3e20.9e3)", "{:9d}{:20.9E}{:20.9E}{:20.9E}"),
        ("(3i8,6g16.9)", "{:8d}       0       0{:12.7f}    {:12.7f}    {:12.7f}    "),
        ("(3i8,6e16.9)", "{:8d}       0       0{:16.9E}{:16.9E}{:16.9E}"),
    ],
)
def test_ansys_nodes_follow_their_format(read, layout, row):
    mesh = unit_mesh("hexahedron", 1)
    points = 1.25 * mesh.points - [11.5, 1.25, 0.0125]
    text = ansys_text(points, 1 + mesh.blocks[0].nodes, "ET,1,185")
    rows = "".join(row.format(k, *point) + "\n" for k, point in enumerate(points, 1))
    text = f"/PREP7\nET,1,185\nnblock,3,,8\n{layout}\n{rows}-1\n" + text[text.index("EBLOCK") :]
    np.testing.assert_allclose(read("cdb", text).points, points)
    with pytest.raises(statfem.InputError, match="does not keep to the format"):
        read("cdb", text.replace(layout, "(1i8,3e11.4)"))


def archive(tail):
    head = "*IF,_CDRDOFF,EQ,1,THEN\n_CDRDOFF=\n*ELSE\nNUMOFF,NODE,6\n*ENDIF\nC*** a $ b\nET,1,182,,,3\nR,1,5"
    return ansys_text(STRIP, np.array(QUADS) + 1, head, ansys_component("LEFT", "NODE", [1, 4]) + tail)


def test_ansys_stops_at_eof(read):
    mesh = read("cdb", archive("/EOF\nR,1,1\n" + ansys_component("LEFT", "NODE", [3, 6])))
    assert (mesh.thickness.tolist(), ids(mesh, "LEFT")) == ([5, 5], [1, 4])


def test_ansys_selections(read):
    mesh = read("cdb", archive("NSEL,S,LOC,X,2\nCM,left,NODE\nESEL,U,ELEM,,102\nALLSEL\nSOLVE\n"))
    assert (mesh.set_names, mesh.warnings) == ([], ())
    assert "LEFT are made by CM" in " ".join(mesh.notes)
    assert "solves a selection" in read("cdb", archive("ESEL,U,ELEM,,102\nSOLVE\n")).warnings[0]


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("*IF,A,EQ,1,THEN\n*IF,B,EQ,1,THEN\n*ENDIF\nR,1,1\n*ENDIF\n", "R stands within"),
        ("*IF,A,EQ,1,THEN\n/EOF\n*ENDIF\n", "/EOF stands within"),
        ("*IF,A,EQ,1,STOP\n", "may skip commands"),
        ("NUMOFF,NODE,6\n", "NUMOFF renumbers"),
    ],
)
def test_ansys_commands_that_are_not_evaluated(read, tail, message):
    with pytest.raises(statfem.InputError, match=message):
        read("cdb", archive(tail))


@pytest.mark.parametrize("cell", ["triangle6", "quad8", "quad9", "tetra10", "hexahedron20"])
def test_separate_midside_nodes(cell):
    mesh = unit_mesh(cell, 2)
    nodes, corners = mesh.blocks[0].nodes.copy(), CELLS[cell].corner_count
    points = np.vstack([mesh.points, mesh.points[nodes[0, corners:]]])
    nodes[0, corners:] = np.arange(len(mesh.points), len(points))
    (warning,) = statfem.make_mesh(points, {cell: nodes}).warnings
    assert "but not its midside node" in warning


@pytest.mark.parametrize(
    ("points", "cells"),
    [
        (STRIP, {"quad": QUADS, "triangle": [[0, 1, 4], [0, 4, 3]]}),
        (STRIP, {"triangle": [[0, 1, 3], [1, 4, 3], [0, 1, 4], [0, 4, 3]]}),
        ([0, 1, 2], {"line": [[0, 1], [1, 2], [0, 2]]}),
        ([[0, 0, 0], *np.eye(3), [0.1, 0.1, 0.5]], {"tetra": [[0, 1, 2, 3], [1, 2, 0, 4]]}),
    ],
)
def test_overlaps_on_shared_nodes(points, cells):
    assert "overlap: they lie on the same side" in statfem.make_mesh(points, cells).warnings[-1]


@pytest.mark.parametrize("cell", PLANE_AND_SOLID)
def test_a_short_lap(cell):
    mesh = unit_mesh(cell, 1)
    nodes, shift = mesh.blocks[0].nodes, [0.9, 1, 0.05][: mesh.dimension]
    cells = {cell: np.vstack([nodes, nodes + len(mesh.points)])}
    (warning,) = statfem.make_mesh(np.vstack([mesh.points, mesh.points + shift]), cells).warnings
    assert "touch or overlap" in warning


@pytest.mark.parametrize("cell", ["quad", "triangle6", "hexahedron", "tetra10"])
@pytest.mark.parametrize("storage", ["XML", "HDF", "Binary"])
def test_mixed_xdmf_with_a_vertex(tmp_path, cell, storage):
    mesh = patch(cell)
    cells = [("vertex", [[3]]), (cell, mesh.blocks[0].nodes)]
    tags = {"tag": [np.array([4]), np.full(mesh.cell_count, 5)]}
    meshio.write(tmp_path / "a.xdmf", meshio.Mesh(mesh.points, cells, cell_data=tags), data_format=storage)
    found = statfem.read_mesh(tmp_path / "a.xdmf")
    assert ids(found, "tag_4") == [4]
    assert_uniform_tension(found)


def test_exodus_triangles_in_space(tmp_path):
    def read_with(side):
        write_exodus(tmp_path / "a.e", unit_mesh("triangle", 1))
        with netCDF4.Dataset(tmp_path / "a.e", "a") as file:
            file.createVariable("coordz", "f8", file["coordx"].dimensions)[:] = 0
            file["side_ss1"][:] = side
        return statfem.read_mesh(tmp_path / "a.e")

    assert read_with(4).warnings == ()
    assert "Some writers mean the third" in read_with(3).warnings[0]
    with pytest.raises(statfem.InputError, match="top and bottom, or edges"):
        read_with(2)
