"""What an Abaqus or CalculiX deck means, where it is easy to misread."""

import numpy as np
import pytest
from mesh_writers import assert_uniform_tension, collapsed, end_displacement, in_space, patch

import statfem
from statfem.formats.meshes.read import mesh_files
from statfem.mesh.select import faces_at, nodes_at

NODES = "*NODE, NSET=NALL\n1,0,0\n2,50,0\n3,100,0\n4,0,20\n5,50,20\n6,100,20\n"
ELEMENTS = "*ELEMENT, TYPE=CPS4, ELSET=EALL\n1,1,2,5,4\n2,2,3,6,5\n"
STRIP = NODES + ELEMENTS
NODAL = "*SOLID SECTION, ELSET=EALL, MATERIAL=M, NODAL THICKNESS\n1.\n*NODAL THICKNESS\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.inp").write_text(text)
        return statfem.read_mesh(tmp_path / "a.inp")

    return read


def ids(mesh, name):
    return mesh.node_ids[nodes_at(mesh, name)].tolist()


def deck(mesh, kind, nodes):
    points = "".join(f"{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(in_space(mesh), 1))
    rows = "".join(f"{k},{','.join(map(str, row + 1))}\n" for k, row in enumerate(nodes, 1))
    return f"*NODE\n{points}*ELEMENT, TYPE={kind}\n{rows}"


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (STRIP + NODAL + "NALL,1.5\n", ""),
        (STRIP + NODAL + "NALL,9\n" + "".join(f"{k},1.5\n" for k in range(1, 7)), ""),
        (STRIP + "*SOLID SECT, ELS=EALL, MAT=M\n1.5\n", "*SOLID SECT is read as *SOLID SECTION"),
        (STRIP.replace("CPS4", "M3D4") + "*MEMBRANE SECTION, ELSET=EALL\n15.-1\n", "flat M3D4"),
    ],
)
def test_thickness(read, text, note):
    mesh = read(text)
    np.testing.assert_allclose(end_displacement(mesh), 2 / 21)
    assert note in " ".join(mesh.notes)
    assert mesh.warnings == ()


def test_nodal_thickness_that_varies_or_is_not_asked_for(read):
    mesh = read(STRIP + NODAL + "NALL,2\n3,4\n6,4\n")
    np.testing.assert_allclose(mesh.thickness, [2, 3])
    assert "varies by up to 50%" in mesh.warnings[0]
    mesh = read(STRIP + NODAL.replace(", NODAL THICKNESS", "") + "NALL,2\n")
    assert mesh.thickness.tolist() == [1, 1]
    assert "*NODAL THICKNESS is not used" in mesh.warnings[0]


def test_a_nested_include_is_sought_in_the_jobs_folder_first(read, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/mesh.inc").write_text("*INCLUDE, INPUT=nodes.inc\n" + ELEMENTS)
    (tmp_path / "sub/nodes.inc").write_text(NODES.replace("100", "200"))
    assert read("*INCLUDE, INPUT=sub/mesh.inc\n").points.max() == 200
    (tmp_path / "nodes.inc").write_text(NODES)
    mesh = read("*INCLUDE, INPUT=sub/mesh.inc\n")
    assert mesh.points.max() == 100
    assert "not from beside mesh.inc" in mesh.notes[0]
    assert mesh_files(tmp_path / "a.inp")[-1] == tmp_path / "nodes.inc"


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("*NSET, NSET=A, GEN\n4,6,1\n", [4, 5, 6]),
        ("*NSET, NSET=A,\n GEN\n4,6,1\n", [4, 5, 6]),
        ("*NSET, NSET=MY SET\n3,6\n*NSET, NSET=A\nMYSET\n", [3, 6]),
        ("*NSET, NSET=A\n3,6,7\n", [3, 6]),
        ("*SURFACE, NAME=A, TYPE=NODE\n3\n6\n", [3, 6]),
    ],
)
def test_sets(read, text, nodes):
    assert ids(read(STRIP + text), "A") == nodes


@pytest.mark.parametrize("surface", ["*SURFACE, NAME=A, TYPE=NODE\n3\n6\n", "*SURFACE, NAME=A\n2,S2\n"])
def test_a_node_set_and_a_surface_of_one_name_stay_apart(read, surface):
    mesh = read(STRIP + "*NSET, NSET=A\n1,4\n" + surface)
    assert (ids(mesh, "A"), ids(mesh, "A.surface")) == ([1, 4], [3, 6])
    assert "'A.surface'" in mesh.notes[0]
    assert read(STRIP + "*NSET, NSET=A\n6,3\n" + surface).notes == ()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (STRIP.replace("1,0,0\n", "1\n"), "Nodes 1 have no coordinates"),
        (NODES + "*NODE\n3,100,0\n" + ELEMENTS, "Nodes 3 are defined twice"),
        (NODES.replace("3,100", "3,90") + "*NODE\n3,100,0\n" + ELEMENTS, "Warning: Nodes 3 are defined at two places"),
        (STRIP.replace("5,4\n", "5,4,0,0\n"), "line 9: The zeros"),
        (STRIP.replace("5,4\n", "5,4,6\n"), "Warning: line 9: 1 elements list more than the 4 nodes"),
        (STRIP.replace("2,2,3,6,5", "2,2,3,6,6\n3,2,6,5,5"), "2 quadrilaterals or bricks with repeated nodes"),
        (
            STRIP + "*MATERIAL, NAME=M\n*ELASTIC\n1,0\n*STEP\n*STATIC\n*EL PRINT\nS\n*END STEP\n",
            "materials are not read",
        ),
    ],
)
def test_what_calculix_runs(read, text, note):
    mesh = read(text)
    np.testing.assert_allclose(end_displacement(mesh), 1 / 21)
    assert mesh.node_ids.tolist() == [1, 2, 3, 4, 5, 6]
    assert note in mesh.notes[0]


def test_gmshs_nine_node_membranes(read):
    mesh = patch("quad9")
    assert_uniform_tension(read(deck(mesh, "M3D9", mesh.blocks[0].nodes)))


@pytest.mark.parametrize(
    ("cell", "kind", "sides"),
    [
        ("triangle", "CPS4", ["S1", "S2", "S4"]),
        ("triangle6", "CPS8", ["S1", "S2", "S4"]),
        ("tetra", "C3D8", ["S1", "S3", "S4", "S6"]),
        ("tetra10", "C3D20", ["S1", "S3", "S4", "S6"]),
        ("wedge", "C3D8", ["S1", "S2", "S3", "S4", "S6"]),
        ("wedge15", "C3D20", ["S1", "S2", "S3", "S4", "S6"]),
    ],
)
def test_collapsed_cells_keep_their_surfaces(read, cell, kind, sides):
    mesh = patch(cell)
    surface = "".join(f"{element + 1},{sides[side]}\n" for element, side in faces_at(mesh, {"x": 1}))
    found = read(deck(mesh, kind, collapsed(mesh.blocks[0])) + f"*SURFACE, NAME=right\n{surface}")
    assert [block.cell.name for block in found.blocks] == [cell]
    assert_uniform_tension(found, pulled="right")


@pytest.mark.parametrize(
    ("cell", "kind", "divisions", "form"),
    [
        ("hexahedron20", "C3D20R", [2, 2, 1], "reduced"),
        ("hexahedron20", "C3D20R", [3, 1, 1], ""),
        ("hexahedron20", "C3D20", [2, 2, 1], ""),
        ("hexahedron", "C3D8I", [2, 1, 1], "incompatible"),
        ("hexahedron", "C3D8R", [2, 2, 2], ""),
        ("quad8", "CPS8R", [2, 1], "reduced"),
        ("quad8", "CPE8R", [1, 1], ""),
        ("quad", "S4R", [2, 1], "shell"),
    ],
)
def test_the_formulation_is_passed_on_unless_it_has_hourglass_modes(read, cell, kind, divisions, form):
    shape = ("rectangle", "box")[len(divisions) - 2]
    grid = statfem.generate_mesh(shape, size=divisions, divisions=divisions, cell=cell)
    mesh = read(deck(grid, kind, grid.blocks[0].nodes))
    assert [block.form for block in mesh.blocks] == [form]
    assert ("fully integrated" in " ".join(mesh.notes)) == (kind.endswith("R") and not form)


def test_members_keep_their_kind_thickness_and_surfaces(read):
    lines = "*ELEMENT, TYPE=B32, ELSET=RIM\n3,1,2,3\n*ELEMENT, TYPE=T3D2, ELSET=TIE\n4,1,6\n"
    sections = "*SHELL SECTION, ELSET=EALL\n2.5, 5\n*SOLID SECTION, ELSET=TIE\n3\n"
    surfaces = "*SURFACE, NAME=FACE\n2, SPOS\n*SURFACE, NAME=END\n2, E2\n"
    mesh = read(STRIP.replace("CPS4", "S4") + lines + sections + surfaces)
    assert [(block.form, len(block)) for block in mesh.blocks] == [("shell", 2), ("beam", 2), ("truss", 1)]
    assert mesh.thickness[:2].tolist() == [2.5, 2.5]
    assert (ids(mesh, "FACE"), ids(mesh, "END")) == ([2, 3, 5, 6], [3, 6])
    assert "1 quadratic beams are split" in " ".join(mesh.notes)


def test_sets_and_sections_follow_collapsed_cells(read):
    mesh = read(
        NODES + "*ELEMENT, TYPE=CPS4\n7,2,2,3,6\n8,1,2,5,4\n9,2,6,5,2\n*ELSET, ELSET=A\n7\n*ELSET, ELSET=B\n8,9\n"
        "*SOLID SECTION, ELSET=A\n2\n*SOLID SECTION, ELSET=B\n5\n"
    )
    assert dict(zip(mesh.cell_ids.tolist(), mesh.thickness.tolist(), strict=True)) == {7: 2, 8: 5, 9: 5}
    np.testing.assert_allclose(mesh.cell_centers[mesh.cell_sets["A"]], [[250 / 3, 20 / 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STRIP + "*EQUA\n2\n3,1,1.,6,1,-1.\n", r"line 11: \*EQUATION is not supported.*--from"),
        (STRIP + "*ELEMENT, TYPE=SPRING1\n3,6\n", "line 11: The element type SPRING1 is a spring.*--from"),
        (STRIP + "*MODEL CHANGE, TYPE=ELEMENT, REMOVE\n2\n", r"line 11: \*MODEL CHANGE is not supported"),
        (STRIP + "*Rebar Layer\n", r"line 11: \*REBAR LAYER is not known here"),
        (STRIP + "*EL\n", r"line 11: \*EL is not known here"),
        (STRIP + "*SOLID SECTION, ELSET=EALL, COMPOSITE\n1\n", r"parameter COMPOSITE of \*SOLID SECTION"),
        (STRIP + NODAL + "1,3\n", "elements 1, 2 asks for NODAL THICKNESS"),
        (STRIP.replace("CPS4", "M3D4").replace("6,100,20", "6,100,20,5"), "M3D4 is a membrane"),
        (STRIP.replace("1,1,2,5,4", "1,1,2,5"), "line 10: Expected an element's number and 4 nodes"),
        (NODES + "*ELEMENT, TYPE=C3D8\n1,1,2,3,4,5,5,5,5\n", "collapsed to pyramids"),
        (NODES + "*ELEMENT, TYPE=C3D8\n1,1,2,3,3,4,4,5,6\n", "degenerate"),
        ("/PREP7\nET,1,182\n*SET,cid,3\n", "Ansys APDL deck, not an Abaqus or CalculiX file"),
        ("8 1 0 0 0\n", "not an Abaqus or CalculiX mesh"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals(read, text, message):
    with pytest.raises(statfem.InputError, match=rf"a\.inp: .*{message}"):
        read(text)
