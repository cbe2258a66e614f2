"""Wedges have two kinds of face, by which they join bricks to tetrahedra."""

import shutil
import subprocess
from dataclasses import replace
from itertools import permutations
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import command, distorted, unit_mesh, write_case
from mesh_writers import collapsed
from scipy.spatial import KDTree

import statfem
from statfem.fields.corners import sharp_corners
from statfem.fields.recovery import Recovery
from statfem.files.record import Record
from statfem.files.vtu import write_vtu
from statfem.formats.meshes.vtk_grid import grid_draft
from statfem.mesh.cells import CELLS
from statfem.mesh.geometry import cell_measures, nodal_measures
from statfem.mesh.locate import locate, surface_normals
from statfem.mesh.refine import refined
from statfem.mesh.select import nodes_at
from statfem.mesh.surface import Surface

WEDGES = ["wedge", "wedge15"]
BESIDE = {"wedge": ("hexahedron", "tetra"), "wedge15": ("hexahedron20", "tetra10")}
ABAQUS = {"hexahedron": "C3D8", "hexahedron20": "C3D20", "tetra": "C3D4", "tetra10": "C3D10"}
ABAQUS |= {"wedge": "C3D6", "wedge15": "C3D15"}
KNOWN = {"E": 100, "nu": 0.25}
ROLLERS = [{"at": {axis: 0}, f"u{axis}": 0} for axis in "xyz"]


def angle(wedge):
    """Three unit cubes: bricks at the origin, wedges beside them along x, and tetrahedra on those along z."""
    brick, tetra = BESIDE[wedge]
    cubes = [(unit_mesh(cell), shift) for cell, shift in ((brick, [0, 0, 0]), (wedge, [1, 0, 0]), (tetra, [1, 0, 1]))]
    points, number = np.unique(np.vstack([mesh.points + shift for mesh, shift in cubes]), axis=0, return_inverse=True)
    starts = np.cumsum([0, *(len(mesh.points) for mesh, _ in cubes)])
    blocks = [mesh.blocks[0] for mesh, _ in cubes]
    cells = {block.cell.name: number.ravel()[start + block.nodes] for block, start in zip(blocks, starts, strict=False)}
    return statfem.make_mesh(points, cells)


def deck(mesh):
    lines = ["*NODE, NSET=NALL", *(f"{i}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(mesh.points.tolist(), 1))]
    for block, span in mesh.spans():
        lines.append(f"*ELEMENT, TYPE={ABAQUS[block.cell.name]}, ELSET=EALL")
        for number, nodes in enumerate(block.nodes + 1, span.start + 1):
            entries = [str(each) for each in (number, *nodes)]
            lines.append(",\n".join(", ".join(entries[start : start + 16]) for start in range(0, len(entries), 16)))
    return lines


@pytest.mark.parametrize("wedge", WEDGES)
@pytest.mark.parametrize("material", ["linear_elastic", "st_venant_kirchhoff"])
def test_a_pressure_all_round_shrinks_a_mixed_mesh_evenly(wedge, material):
    mesh = angle(wedge)
    assert mesh.notes == ()
    mesh = replace(mesh, face_sets={"all": mesh.boundary})
    loads = [{"at": "all", "pressure": 2}]
    model = statfem.build_model(mesh, analysis="solid", material=material, supports=ROLLERS, loads=loads)
    stretch = 0.99 if material == "linear_elastic" else np.sqrt(1.0001) - 0.01  # 3K (λ² − 1) / 2 = −p λ
    np.testing.assert_allclose(statfem.solve(model, KNOWN)["displacement"], (stretch - 1) * mesh.points, atol=1e-9)


@pytest.mark.parametrize("wedge", WEDGES)
def test_a_traction_on_both_kinds_of_face(wedge):
    mesh, stress = distorted(unit_mesh(wedge), curved=False), 3.0 * np.array([[1, 1, 1], [1, 0, 0], [1, 0, 0]])
    exact = mesh.points @ (1.25 * stress - 0.25 * np.trace(stress) * np.eye(3)) / 100
    loads = [{"at": {axis: 1}, "traction": row} for axis, row in zip("xyz", stress, strict=True)]
    loads += [{"at": {axis: 0}, "traction": -row} for axis, row in zip("xyz", stress, strict=True)]
    places = [dict(zip("xyz", corner, strict=True)) for corner in np.eye(3).tolist()]
    held = [{"at": at} | dict(zip(["ux", "uy", "uz"], exact[nodes_at(mesh, at)[0]], strict=True)) for at in places]
    solution = statfem.solve(statfem.build_model(mesh, analysis="solid", supports=held, loads=loads), KNOWN)
    np.testing.assert_allclose(solution["displacement"], exact, atol=1e-10)


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX: apt-get install calculix-ccx")
@pytest.mark.parametrize("wedge", WEDGES)
def test_calculix_agrees_on_a_mixed_mesh_and_on_the_numbers_of_faces(tmp_path, wedge):
    mesh = angle(wedge)
    cells = np.arange(mesh.cell_count)[list(mesh.spans())[1][1]]
    lines = [*deck(mesh), "*NSET, NSET=WALL", *map(str, nodes_at(mesh, {"x": 0}) + 1)]
    outer = mesh.boundary[np.isin(mesh.boundary[:, 0], cells)]
    sides = sorted(set(outer[:, 1] + 1))
    for side in sides:
        lines += [f"*SURFACE, NAME=P{side}", *(f"{cell + 1}, S{side}" for cell in outer[outer[:, 1] + 1 == side, 0])]
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", "100., 0.25", "*SOLID SECTION, ELSET=EALL, MATERIAL=M"]
    lines += ["*STEP", "*STATIC", "*BOUNDARY", "WALL, 1, 3", "*DSLOAD", *(f"P{side}, P, {side}." for side in sides)]
    (tmp_path / "job.inp").write_text("\n".join([*lines, "*NODE PRINT, NSET=NALL", "U", "*END STEP", ""]))
    subprocess.run(["ccx", "job"], cwd=tmp_path, check=True, capture_output=True)
    theirs = np.loadtxt((tmp_path / "job.dat").read_text().split("displacements")[-1].splitlines()[1:])[:, 1:]
    model = statfem.build_model(
        statfem.read_mesh(tmp_path / "job.inp"),
        analysis="solid",
        supports=[{"at": "WALL", "ux": 0, "uy": 0, "uz": 0}],
        loads=[{"at": f"P{side}", "pressure": int(side)} for side in sides],
    )
    np.testing.assert_allclose(statfem.solve(model, KNOWN)["displacement"], theirs, atol=1e-5 * np.abs(theirs).max())


def test_sides_have_the_numbers_of_abaqus():
    listed = [{int(digit) - 1 for digit in side} for side in ["123", "465", "1452", "2563", "3641"]]
    assert [set(side) for side in CELLS["wedge"].shape.sides] == listed


@pytest.mark.parametrize(("wedge", "slope"), [("wedge", [0, 0, 0]), ("wedge", [0, 0, 3]), ("wedge15", [1, -2, 3])])
def test_recovery_is_exact_for_what_the_points_determine(wedge, slope):
    mesh = unit_mesh(wedge) if wedge == "wedge" and any(slope) else distorted(unit_mesh(wedge), curved=False)
    (block,) = mesh.blocks
    exact = np.outer(5 + mesh.points @ slope, np.arange(1, 7))
    at_points = (block.cell.values(block.cell.quadrature[0]) @ exact[block.nodes]).reshape(-1, 6)
    np.testing.assert_allclose(Recovery(mesh).stress(None)(at_points, None), exact, atol=1e-11)


@pytest.mark.parametrize("wedge", WEDGES)
def test_points_snap_to_both_kinds_of_face(wedge):
    mesh, normals = angle(wedge), np.array([[0, 0, -1], [1, 0, 0], [0, -1, 0], [0, 1, 0]])
    feet = np.array([[1.3, 0.6, 0], [2, 0.3, 0.8], [1.7, 0, 0.1], [1.2, 1, 0.6]])
    location = locate(mesh, feet + 0.01 * normals, 0.02)
    np.testing.assert_allclose(location.distance, 0.01)
    np.testing.assert_allclose(location.interpolation() @ mesh.points, feet, atol=1e-12)
    np.testing.assert_allclose(surface_normals(mesh, feet, 1e-6), normals, atol=1e-12)


@pytest.mark.parametrize("wedge", WEDGES)
def test_the_surface_follows_the_boundary_and_has_one_sharp_corner(wedge):
    mesh = angle(wedge)
    surface = Surface.of(mesh)
    for block, where in mesh.face_blocks(mesh.boundary):
        np.testing.assert_allclose(surface.centers[where], mesh.points[block.nodes].mean(axis=1), atol=1e-12)
    (corner,) = sharp_corners(mesh)
    np.testing.assert_array_equal(corner.nodes, nodes_at(mesh, {"x": 1, "z": 1}))


@pytest.mark.parametrize("wedge", WEDGES)
def test_the_richer_mixed_mesh_conforms(wedge):
    mesh = refined(angle(wedge)).mesh
    assert not KDTree(mesh.points).query_pairs(1e-6)
    assert cell_measures(mesh).sum() == pytest.approx(3)
    areas = [nodal_measures(mesh.points, block).sum() for block, _ in mesh.face_blocks(mesh.boundary)]
    assert sum(areas) == pytest.approx(14)


@pytest.mark.parametrize("wedge", WEDGES)
def test_a_brick_may_collapse_along_any_axis(wedge):
    mesh, brick = unit_mesh(wedge, 1), CELLS[BESIDE[wedge][0]]
    for axes in permutations(range(3)):
        for signs in ([1, 1, 1], [-1, 1, 1], [1, -1, -1]):
            turn = KDTree(brick.nodes).query(brick.nodes[:, axes] * signs)[1]
            found = statfem.make_mesh(mesh.points, {brick.name: collapsed(mesh.blocks[0])[:, turn]})
            (block,) = found.blocks
            np.testing.assert_allclose(cell_measures(found), 0.5)
            np.testing.assert_array_equal(np.sort(block.nodes), np.sort(mesh.blocks[0].nodes))


def test_a_gmsh_prism_with_a_group_on_each_kind_of_face(tmp_path):
    corners = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0], [0, 0, 3], [2, 0, 3], [0, 1, 3]])
    edges = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (2, 5), (3, 4), (3, 5), (4, 5)]  # as in Gmsh's manual
    points = np.vstack([corners, corners[edges, :].mean(axis=1)])
    nodes = "".join(f"{i} {x} {y} {z}\n" for i, (x, y, z) in enumerate(points.tolist(), 1))
    (tmp_path / "a.msh").write_text(
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n15\n{nodes}$EndNodes\n$Elements\n3\n"
        "1 9 2 7 1 4 5 6 13 15 14\n2 16 2 7 2 2 3 6 5 10 12 15 11\n"
        "3 18 2 1 1 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15\n$EndElements\n"
    )
    mesh = statfem.read_mesh(tmp_path / "a.msh")
    assert mesh.notes == ()
    assert cell_measures(mesh) == pytest.approx([3])
    assert mesh.face_sets["group_2_7"].tolist() == [[0, 1], [0, 3]]


@pytest.mark.parametrize("wedge", WEDGES)
def test_wedges_are_written_with_their_first_triangle_facing_outward(tmp_path, wedge):
    mesh, record = angle(wedge), Record({"length_unit": "mm", "force_unit": "N"})
    record.add_mesh(mesh)
    write_vtu(tmp_path / "a.vtu", record)
    with mock.patch("statfem.formats.meshes.vtu.grid_draft", side_effect=grid_draft) as reader:
        assert statfem.read_mesh(tmp_path / "a.vtu").equals(mesh)
    (grid,) = reader.call_args.args
    starts = (grid.sizes.cumsum() - grid.sizes)[np.isin(grid.types, [13, 26])]
    corners = grid.points[grid.connectivity[starts[:, None] + np.arange(4)]]
    np.testing.assert_allclose(np.linalg.det(corners[:, 1:] - corners[:, :1]), np.full(16, -1 / 8))


@pytest.mark.slow
@pytest.mark.parametrize("wedge", WEDGES)
def test_a_case_from_its_deck_to_the_report(tmp_path, wedge):
    mesh = angle(wedge)
    (tmp_path / "angle.inp").write_text("\n".join([*deck(mesh), ""]))
    keys = {
        "analysis": "solid",
        "supports": [{"at": {"x": 0}, "ux": 0, "uy": 0, "uz": 0}],
        "loads": [{"at": {"x": 2}, "traction": [1, 0, 0]}, {"at": {"z": 0}, "pressure": 0.1}],
    }
    truth = statfem.solve(statfem.build_model(mesh, **keys), {"E": 190, "nu": 0.25})["displacement"]
    nodes = nodes_at(mesh, {"y": 0, "x": [0.5, 2]})
    values = truth[nodes] + np.random.default_rng(0).normal(0, 1e-4, (len(nodes), 3))
    table = pd.DataFrame(np.hstack([mesh.points[nodes], values]), columns=["x", "y", "z", "ux", "uy", "uz"])
    table.to_csv(tmp_path / "test.csv", index=False)
    case = write_case(tmp_path, mesh={"file": "angle.inp"}, thickness=None, **keys)
    command("run", case, "--out", tmp_path / "out", "--cores", 1, "reports", "tables")
    assert list((tmp_path / "out").rglob("report.html"))
    (fields,) = (tmp_path / "out").rglob("fields.vtu")
    assert statfem.read_mesh(fields).equals(mesh)
    posterior = statfem.read_posterior(fields.with_name("posterior.nc"))
    assert posterior.parameters["E"].lower < 190 < posterior.parameters["E"].upper
    assert statfem.load_case(case).place_sensors(2, kind="gauge").positions.shape == (2, 3)
