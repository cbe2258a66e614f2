"""Meshes as Gmsh, Abaqus and VTK write them."""

import meshio
import numpy as np
import pytest
from helpers import SOLID_CELLS, damage, distorted, outside_file, unit_mesh
from mesh_writers import meshio_with_wedges

import statfem
from statfem.mesh.geometry import cell_measures
from statfem.mesh.select import faces_at, nodes_at

GMSH_2 = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "left edge"
2 1 "all"
2 2 "weak"
$EndPhysicalNames
$Nodes
6
10 0 0 0
20 1 0 0
30 1 1 0
40 0 1 0
50 2 0 0
60 9 9 0
$EndNodes
$Elements
4
1 1 2 1 1 40 10
2 3 2 1 1 10 40 30 20
3 2 2 1 2 20 50 30
4 2 2 2 2 20 50 30
$EndElements
"""
GMSH_4 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "left edge"
2 1 "all"
2 2 "weak"
$EndPhysicalNames
$Entities
0 2 2 0
1 0 0 0 0 1 0 1 1 0
2 0 0 0 1 0 0 0 0
1 0 0 0 1 1 0 1 1 0
2 1 0 0 2 1 0 2 1 2 0
$EndEntities
$Nodes
1 6 10 60
2 1 0 6
10
20
30
40
50
60
0 0 0
1 0 0
1 1 0
0 1 0
2 0 0
9 9 0
$EndNodes
$Elements
4 4 1 4
1 1 1 1
1 40 10
1 2 1 1
4 10 20
2 1 3 1
2 10 40 30 20
2 2 2 1
3 20 50 30
$EndElements
"""
ABAQUS = """*Heading
Two placed copies of one part
*Part, name=Tile
*Include, input=nodes.inc
*Element, type=CPS4R,
 elset=Body
7, 1, 2,
 3, 4
*Nset, nset=Foot, generate
1, 4, 3
*Solid Section, elset=body, material=M
2.5D0,
*End Part
*Assembly, name=A
*Instance, name=First, part=Tile
*End Instance
*Instance, name=Second, part=TILE
10., 0., 0.
10., 0., 0., 10., 0., 1., 90.
*End Instance
*Nset, nset=Both
First.Foot, Second.1
*Elset, elset=_top, internal, instance=Second
7,
*Surface, type=ELEMENT, name="Far end"
_top, S2
*End Assembly
"""
NODES = "*Node\n1, 0., 0.\n2, 2., 0.\n3, 2., 1.\n4, 0., 1.\n"


def read(folder, name, text):
    (folder / "nodes.inc").write_text(NODES)
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return statfem.read_mesh(folder / name)


@pytest.mark.parametrize("text", [GMSH_2, GMSH_4, GMSH_4.replace("\n", "\r\n")])
def test_gmsh_with_shared_groups_a_clockwise_cell_and_an_unused_node(tmp_path, text):
    mesh = read(tmp_path, "a.msh", text)
    assert mesh.points.shape == (5, 2)
    np.testing.assert_allclose(cell_measures(mesh), [1, 0.5])
    assert {name: cells.tolist() for name, cells in mesh.cell_sets.items()} == {"all": [0, 1], "weak": [1]}
    assert mesh.node_ids[nodes_at(mesh, "left edge")].tolist() == [10, 40]
    assert [word for word in ("no cell", "reoriented") if word in " ".join(mesh.notes)] == ["no cell", "reoriented"]


def test_gmsh_with_parametric_nodes(tmp_path):
    nodes = "10 0 0 0 0 1\n20 1 0 0 1 1 0.5\n30 1 1 0 2 1 0.5 0.5\n40 0 1 0 0 2\n50 2 0 0 3 1\n60 9 9 0 0 3\n"
    start, end = GMSH_2.index("$Nodes"), GMSH_2.index("$Elements")
    mesh = read(tmp_path, "a.msh", f"{GMSH_2[:start]}$ParametricNodes\n6\n{nodes}$EndParametricNodes\n{GMSH_2[end:]}")
    assert mesh.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [2, 0]]


def test_gmsh_lists_a_cell_again_for_a_reversed_group(tmp_path):
    mesh = read(tmp_path, "a.msh", GMSH_2.replace("4 2 2 2 2 20 50 30", "4 2 2 2 2 20 30 50"))
    np.testing.assert_allclose(cell_measures(mesh), [1, 0.5])
    assert mesh.cell_sets["weak"].tolist() == [1]


@pytest.mark.parametrize("cell", SOLID_CELLS)
@pytest.mark.parametrize("form", ["gmsh22 text", "gmsh22 binary", "gmsh binary", "vtu binary"])
def test_what_meshio_writes(tmp_path, cell, form):
    original, (kind, encoding) = distorted(unit_mesh(cell)), form.split()
    points, nodes = np.pad(original.points, ((0, 0), (0, 3 - original.dimension))), original.blocks[0].nodes
    path = tmp_path / ("a.vtu" if kind == "vtu" else "a.msh")
    with meshio_with_wedges():
        meshio.write(path, meshio.Mesh(points, [(cell, nodes)]), kind, binary=encoding == "binary")
    mesh = statfem.read_mesh(path)
    np.testing.assert_allclose(mesh.points[mesh.blocks[0].nodes], original.points[nodes], atol=1e-14)


@pytest.mark.parametrize("cell", SOLID_CELLS)
def test_mirrored_cells_are_reoriented(cell):
    original = distorted(unit_mesh(cell))
    mirrored = statfem.make_mesh(original.points * [-1, 1, 1][: original.dimension], {cell: original.blocks[0].nodes})
    np.testing.assert_allclose(cell_measures(mirrored), cell_measures(original))
    assert "reoriented" in mirrored.notes[0]


def test_integer_arrays_of_a_vtu_file_are_sets(tmp_path):
    mesh = unit_mesh("quad")
    points, held = np.pad(mesh.points, ((0, 0), (0, 1))), (mesh.points[:, 0] == 0).astype(int)
    meshio.Mesh(points, [("quad", mesh.blocks[0].nodes)], {"held": held}, {"part": [np.array([3, 3, 7, 7])]}).write(
        tmp_path / "a.vtu"
    )
    found = statfem.read_mesh(tmp_path / "a.vtu")
    assert found.cell_sets["part_7"].tolist() == [2, 3]
    assert len(faces_at(found, "held")) == 2


def test_abaqus_instances_includes_sets_and_surfaces(tmp_path):
    mesh = read(tmp_path, "a.inp", ABAQUS)
    np.testing.assert_allclose(mesh.points[4:], [[10, 0], [10, 2], [9, 2], [9, 0]], atol=1e-14)
    np.testing.assert_allclose(mesh.points[nodes_at(mesh, "far END"), 1], 2)
    assert nodes_at(mesh, "Both").tolist() == [0, 3, 4]
    assert nodes_at(mesh, "Second.Foot").tolist() == [4, 7]
    assert "Foot" not in mesh.set_names
    assert (mesh.thickness.tolist(), mesh.analysis) == ([2.5, 2.5], "plane_stress")
    assert "CPS4R has reduced integration" in " ".join(mesh.notes)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inp", ABAQUS.replace("CPS4R", "SC8R"), "line 6: The element type SC8R is a special shell"),
        ("a.inp", ABAQUS.replace("CPS4R", "B31OS"), "B31OS is a special beam"),
        ("a.inp", ABAQUS.replace("CPS4R", "CAX4"), "axisymmetric"),
        ("a.inp", ABAQUS.replace("*End Assembly", "*Tie, name=t\na, b\n*End Assembly"), r"line 27: \*TIE"),
        ("a.inp", ABAQUS.replace("*End Assembly\n", ""), "never ends"),
        ("a.inp", ABAQUS.replace(" 3, 4", " 3, 5"), "node numbers 5 are used but not defined"),
        ("a.inp", ABAQUS.replace(" 3, 4", " 1, 4"), "degenerate"),
        ("a.inp", ABAQUS.replace("7, 1, 2,\n 3, 4", "7, 1, 3, 2, 4"), "degenerate"),
        ("a.inp", ABAQUS.replace("nodes.inc", "lost.inc"), "lost.inc: There is no such file"),
        ("a.inp", ABAQUS.replace("nodes.inc", "a.inp"), "includes itself"),
        ("a.inp", ABAQUS.replace("S2", "S5"), "no face 'S5'"),
        ("a.bdf", "GRID,1,1,0.,0.,0.", "Nastran"),
        ("a.msh", "", "empty"),
        ("a.msh", GMSH_4[:-40], "cut off"),
        ("a.msh", GMSH_2.replace("30 1 1 0", "30 1 one 0"), "Line 14"),
        ("a.msh", GMSH_2.replace("2 3 2 1 1", "2 7 2 1 1"), "pyramids"),
        ("a.vtu", "<VTKFile", "cut off"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, name, text, message):
    with pytest.raises(statfem.InputError, match=rf"{name}: .*{message}"):
        read(tmp_path, name, text)


@pytest.mark.parametrize("analysis", ["plane_stress", "solid"])
def test_a_surface_that_leaves_the_plane_is_refused_unless_it_is_given_a_shell_section(tmp_path, analysis):
    mesh = read(tmp_path, "a.msh", GMSH_2.replace("30 1 1 0", "30 1 1 0.5"))
    with pytest.raises(statfem.InputError, match="shells"):
        statfem.solve(statfem.build_model(mesh, analysis=analysis), {"E": 200, "nu": 0.3})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("source", ["gmsh 2", "gmsh 4", "abaqus", "gmsh22", "gmsh", "vtu"])
def test_damaged_files_are_read_or_refused(tmp_path, source):
    name = {"abaqus": "a.inp", "vtu": "a.vtu"}.get(source, "a.msh")
    content = {"gmsh 2": GMSH_2, "gmsh 4": GMSH_4, "abaqus": ABAQUS}.get(source, "").encode()
    if not content:
        grid = unit_mesh("tetra", 1)
        meshio.write(tmp_path / name, meshio.Mesh(grid.points, [("tetra", grid.blocks[0].nodes)]), source)
        content = (tmp_path / name).read_bytes()
    random, refused = np.random.default_rng(0), 0
    for _ in range(400):
        try:
            assert (cell_measures(read(tmp_path, name, damage(content, random))) > 0).all()
        except statfem.InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("name", "nodes", "cells", "measure", "sets"),
    [
        ("abaqus_C3D10_beam.inp", 298, 120, 10000, {"SUPPORT": 9, "TOP": 83}),
        ("abaqus_C3D8R_two_elsets.inp", 12, 2, 250, {"ALL_ELEMENTS": 12, "TOP_SURFACE": 6}),
        ("abaqus_CPE4.inp", 6, 2, 2, {"LEFT": 2}),
        ("abaqus_cae_2D_CPE3_CPE4R.inp", 121, 95, 400 - 25 * np.pi, {}),
        ("abaqus_cae_2D_UnitArea_Quadratic.inp", 11, 2, 2, {"mysetname": 8}),
        ("abaqus_cae_generated_set.inp", 25, 16, 4, {"lower": 15}),
        ("abaqus_instance_offset.inp", 4, 1, 1, {"FIX": 2, "LOAD": 2}),
        ("gmsh22_beams.msh", 289, 851, 0.12, {"all": 289}),
        ("gmsh22_save_all.msh", 917, 1669, 1998, {}),
        ("gmsh41_mixedtriquad.msh", 56, 52, np.pi / 8, {"boundary": 22}),
        ("gmsh41_save_all.msh", 917, 1669, 1998, {"clamp": 16, "load": 11, "ends": 27}),
    ],
)
def test_files_from_other_programs(name, nodes, cells, measure, sets):
    mesh = statfem.read_mesh(outside_file(f"formats/meshes/{name}"))
    assert (len(mesh.points), mesh.cell_count) == (nodes, cells)
    assert cell_measures(mesh).sum() == pytest.approx(measure, rel=0.02)
    assert {each: len(nodes_at(mesh, each)) for each in sets} == sets
    if "offset" in name:
        assert (mesh.points[nodes_at(mesh, "LOAD"), 0].tolist(), mesh.thickness.tolist()) == ([101, 101], [3.05])
    if name == "gmsh22_save_all.msh":
        with pytest.raises(statfem.InputError, match="save without that option"):
            nodes_at(mesh, "clamp")
