"""Which places are singular, and that the peak outside their zones does not depend on the mesh."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, SYMMETRY, bar_model, node_at, plate_model

import statfem
from statfem.fields.corners import sharp_corners
from statfem.fields.hot_spots import MAX_SPOTS, hot_spots
from statfem.fields.recovery import Recovery
from statfem.fields.stress import StressLayout
from statfem.mechanics.singularities import find_singularities
from statfem.mesh.generate import grid, plate_with_hole
from statfem.mesh.locate import locate

MATERIAL = {"E": 70000, "nu": 0.3}
CLAMP = {"at": "left", "ux": 0, "uy": 0}
PULL = {"at": "right", "force": [1, 0]}
PLANE = ["triangle", "triangle6", "quad", "quad8", "quad9"]
SOLID = ["tetra", "tetra10", "hexahedron", "hexahedron20"]


def problem(mesh, supports, loads):
    analysis = "solid" if mesh.dimension == 3 else "plane_stress"
    return statfem.build_model(mesh, analysis=analysis, supports=supports, loads=loads).problem(parameters=MATERIAL)


def found(mesh, supports, loads):
    return find_singularities(problem(mesh, supports, loads).structure)


def summary(singularities):
    return [(each.kind, each.at, len(each.nodes)) for each in singularities]


def headline(mesh, supports, loads):
    own = problem(mesh, supports, loads)
    at_points = own.solver().solve(own.scalars.means(), 1)["point_stress"][0]
    stress = StressLayout.of(mesh).von_mises(Recovery(mesh).stress(None)(at_points, None))
    for each in find_singularities(own.structure):
        stress[each.zone] = 0
    return stress.max()


def hot_spot_stress(mesh, loads):
    own = problem(mesh, [clamped(mesh)], loads)
    at_points = own.solver().solve(own.scalars.means(), 1)["point_stress"][0]
    stress = Recovery(mesh).stress(None)(at_points, None)
    (edge,) = find_singularities(own.structure)
    _, probes, weights = hot_spots(mesh, edge)
    at_probes = locate(mesh, probes.reshape(-1, mesh.dimension)).interpolation() @ stress
    return StressLayout.of(mesh).von_mises(np.einsum("sp,spc->sc", weights, at_probes.reshape(*weights.shape, -1)))


def clamped(mesh):
    return CLAMP | {"at": {"x": 0}} | ({"uz": 0} if mesh.dimension == 3 else {})


def spots_of(mesh, supports=(), loads=()):
    weight = {"body_force": [1] * mesh.dimension}
    singularities = found(mesh, [clamped(mesh), *supports], [weight, *loads])
    (edge,) = (each for each in singularities if each.kind == "clamped edge")
    return hot_spots(mesh, edge, singularities)


def cut(mesh, keep):
    (block,) = mesh.blocks
    cells = block.nodes[keep(*mesh.cell_centers.T)]
    used, nodes = np.unique(cells, return_inverse=True)
    return statfem.make_mesh(mesh.points[used], {block.cell.name: nodes.reshape(cells.shape)})


def bracket(count, cell="quad8"):
    dimension = 2 + (cell in SOLID)
    mesh = grid([100, 100, 40][:dimension], [count, count, 2][:dimension], cell)
    return cut(mesh, lambda x, y, *_: (x < 20) | (y < 20))


@pytest.mark.parametrize("divisions", [(30, 6), (150, 24)])
def test_three_point_bending_peaks_at_the_bottom_of_midspan(divisions):
    mesh = grid([150, 25.4], divisions, "quad8")
    supports = [{"at": {"x": 15, "y": 0}, "ux": 0, "uy": 0}, {"at": {"x": 135, "y": 0}, "uy": 0}]
    loads = [{"at": {"x": 75, "y": 25.4}, "force": [0, -4000 / 25.4]}]
    assert summary(found(mesh, supports, loads)) == [
        ("point load", "{x: 75, y: 25.4}", 1),
        ("point support", "{x: 15, y: 0}", 1),
        ("point support", "{x: 135, y: 0}", 1),
    ]
    wilson_stokes = 43.94 - 0.266 * 4000 / 25.4**2
    assert headline(mesh, supports, loads) == pytest.approx(wilson_stokes, rel=0.005)


@pytest.mark.parametrize("divisions", [(40, 4), (100, 10), (100, 40), (30, 3, 3)])
def test_a_cantilever_keeps_the_stress_of_beam_theory(divisions):
    dimension = len(divisions)
    mesh = grid([10, 1, 1][:dimension], divisions, ["quad8", "hexahedron20"][dimension - 2])
    clamp = CLAMP | ({"uz": 0} if dimension == 3 else {})
    assert headline(mesh, [clamp], [{"at": "right", "force": [0, 1, 0][:dimension]}]) == pytest.approx(60, rel=0.06)


def test_the_peak_beside_a_sharp_corner_does_not_grow_with_the_mesh():
    supports, loads = [CLAMP | {"at": {"y": 100}}], [{"at": {"x": 100}, "force": [0, -100]}]
    assert [headline(bracket(count), supports, loads) for count in (10, 80)] == pytest.approx([140, 140], rel=0.01)


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_spread_loads_and_planes_of_symmetry_are_regular(cell):
    dimension = 2 + (cell in SOLID)
    mesh, force = grid([2, 1, 1][:dimension], [2] * dimension, cell), [1, 2, 3][:dimension]
    planes = [*SYMMETRY, {"at": "back", "uz": 0}][:dimension]
    loads = [{"at": "right", "force": force}, {"at": "top", "pressure": 1}, {"body_force": force}]
    assert not found(mesh, planes, loads)
    clamp = CLAMP | ({"uz": 0} if dimension == 3 else {})
    (edge,) = found(mesh, [clamp], loads)
    assert (edge.kind, edge.at) == ("clamped edge", "left")
    assert (mesh.points[edge.nodes, 0] == 0).all()
    assert np.isin(mesh.points[edge.nodes, 1:], [0, 1]).any(axis=1).all()
    (edge,) = found(mesh, [clamp, *planes[1:]], loads)
    assert (mesh.points[edge.nodes, 1:] == 1).any(axis=1).all()


@pytest.mark.parametrize("cell", PLANE)
@pytest.mark.parametrize("around", [2, 4, 16])
def test_a_faceted_hole_is_no_corner(cell, around):
    model = plate_model(mesh=plate_with_hole(4, 0.4, [around, 4], cell))
    assert not find_singularities(model.problem(parameters=MATERIAL).structure)


def test_a_support_that_ends_on_a_flat_face():
    mesh = grid([4, 2], [8, 4], "quad8")
    (tip,) = found(mesh, [SYMMETRY[0], {"at": {"x": [0, 2], "y": 0}, "uy": 0}], [PULL])
    assert (tip.kind, tip.nodes.tolist()) == ("clamped edge", [node_at(mesh, 2, 0)])


def test_a_clamped_section_is_singular_where_it_meets_the_surface():
    assert summary(found(grid([4, 2], [8, 4], "quad8"), [CLAMP | {"at": {"x": 2}}], [PULL])) == [
        ("clamped edge", "{x: 2}", 2)
    ]


def test_adjoining_single_nodes_count_as_one_support_or_load():
    mesh, heights = grid([4, 2], [8, 4], "quad"), np.linspace(0, 2, 5).tolist()
    supports = [CLAMP | {"at": {"x": 0, "y": y}} for y in heights]
    loads = [PULL | {"at": {"x": 4, "y": y}} for y in heights]
    assert summary(found(mesh, supports, loads)) == [("clamped edge", "{x: 0, y: 0}", 2)]


def test_a_pin_is_singular_only_if_it_carries_a_load():
    mesh, supports = grid([4, 2], [8, 4], "quad8"), [SYMMETRY[0], {"at": {"x": 0, "y": 1}, "uy": 0}]
    assert not found(mesh, supports, [PULL])
    assert summary(found(mesh, supports, [PULL | {"force": [0, 1]}])) == [("point support", "{x: 0, y: 1}", 1)]


def test_a_point_load_shows_through_a_spread_one_but_not_on_a_support():
    points = [{"at": {"x": x, "y": 0.25}, "force": [1, 0]} for x in (0, 4)]
    assert summary(found(grid([4, 2], [8, 4], "quad8"), SYMMETRY, [PULL, *points])) == [
        ("point load", "{x: 4, y: 0.25}", 1)
    ]


@pytest.mark.parametrize("cell", SOLID)
def test_lines_and_points_in_a_solid(cell):
    supports = [{"at": {"x": 0, "y": 0}, "ux": 0, "uy": 0, "uz": 0}, {"at": {"x": 4, "y": 0, "z": 0}, "uy": 0}]
    loads = [{"at": {"x": 2, "y": 1}, "line_load": [0, -1, 0]}, {"at": {"x": 4, "y": 1, "z": 1}, "force": [0, 0, 1]}]
    kinds = [each.kind for each in found(grid([4, 1, 1], [4, 2, 2], cell), supports, loads)]
    assert kinds == ["point load", "line load", "point support", "line support"]


@pytest.mark.parametrize("cell", PLANE + SOLID)
def test_a_re_entrant_corner_from_the_mesh_alone(cell):
    mesh = bracket(10, cell)
    (corner,) = sharp_corners(mesh)
    assert corner.kind == "sharp corner"
    assert corner.nodes.tolist() == np.flatnonzero(np.isclose(mesh.points[:, :2], 20).all(axis=1)).tolist()
    assert np.isin(corner.nodes, corner.zone).all()


def test_a_blunt_corner_and_a_crack():
    mesh = grid([8, 2], [8, 2], "quad")
    x, y = mesh.points.T
    (corner,) = sharp_corners(replace(mesh, points=np.column_stack([x, y * (1 + np.maximum(x - 4, 0) / 2)])))
    assert corner.nodes.tolist() == [node_at(mesh, 4, 2)]
    cells, mouth = mesh.blocks[0].nodes.copy(), node_at(mesh, 0, 1)
    cells[(cells == mouth) & (mesh.cell_centers[:, 1:] > 1)] = len(x)
    with_crack = replace(mesh, points=np.vstack([mesh.points, [0, 1]]), blocks=(replace(mesh.blocks[0], nodes=cells),))
    assert [each.nodes.tolist() for each in sharp_corners(with_crack)] == [[node_at(mesh, 1, 1)]]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_zone_follows_the_thinner_member_in_any_unit(scale):
    mesh = cut(grid([100, 60], [100, 60], "quad"), lambda x, y: (x < 50) | (abs(y - 30) < 5))
    corners = sharp_corners(replace(mesh, points=scale * mesh.points))
    assert len(corners) == 2
    for corner in corners:
        distance = np.linalg.norm(mesh.points - mesh.points[corner.nodes], axis=1)
        assert corner.zone.tolist() == np.flatnonzero(distance < 3.99).tolist()


def test_a_zone_does_not_cross_a_gap():
    mesh = cut(grid([60, 41], [60, 41], "quad"), lambda x, y: (x < 10) | (abs(y - 20.5) > 0.5))
    (load,) = found(mesh, [{"at": {"x": 0}, "ux": 0, "uy": 0}], [PULL | {"at": {"x": 40, "y": 20}}])[:1]
    assert np.ptp(mesh.points[load.zone], axis=0).tolist() == [14, 7]
    assert mesh.points[load.zone, 1].max() == 20


def test_a_bar_and_the_tutorial_s_hole_have_none():
    assert not find_singularities(bar_model().problem(parameters=MATERIAL).structure)
    assert not sharp_corners(statfem.read_mesh(ROOT / "src/statfem/cli/template/bracket.msh"))


@pytest.mark.parametrize("cell", ["triangle6", "quad8", "quad9", "tetra10", "hexahedron20"])
@pytest.mark.parametrize(("length", "depth"), [(4, 1), (4, 2), (4, 4), (13, 2)])
def test_hot_spots_give_a_cantilever_the_stress_of_beam_theory(cell, length, depth):
    dimension = 2 + (cell in SOLID)
    mesh = grid([length, 1, 1][:dimension], [length * depth, depth, depth][:dimension], cell)
    stress = hot_spot_stress(mesh, [{"at": "right", "force": [0, 1, 0][:dimension]}])
    assert 0.97 < stress.max() / (6 * length) < 1.05


@pytest.mark.parametrize("cell", PLANE)
def test_hot_spots_do_not_raise_the_peak_of_a_strip_in_tension(cell):
    mesh = grid([6, 1], [24, 4], cell)
    assert 0.9 < hot_spot_stress(mesh, [PULL]).max() < 1
    assert headline(mesh, [CLAMP], [PULL]) == pytest.approx(1, rel=0.04)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_probes_lie_on_the_free_surface_in_any_unit(scale):
    positions, probes, weights = spots_of(grid([6 * scale, scale], [48, 8], "quad"))
    assert positions / scale == pytest.approx(np.array([[0, 0], [0, 1]]))
    assert probes / scale == pytest.approx(np.array([[[x, y] for x in np.linspace(0.4, 1, 5)] for y in (0, 1)]))
    assert np.einsum("sp,spa->sa", weights, probes) / scale == pytest.approx(positions / scale)


def test_no_probe_lies_on_a_long_clamped_face_or_a_plane_of_symmetry():
    assert not len(spots_of(grid([1, 8], [4, 32], "quad")).positions)
    assert spots_of(grid([6, 1], [24, 4], "quad"), [SYMMETRY[1]]).positions.tolist() == [[0, 1]]


def test_a_long_edge_has_few_spots_and_keeps_its_corners():
    positions = spots_of(grid([4, 30, 1], [8, 150, 2], "hexahedron")).positions.tolist()
    assert MAX_SPOTS / 2 < len(positions) <= MAX_SPOTS
    assert all([0, y, z] in positions for y in (0, 30) for z in (0, 1))


def test_probes_keep_clear_of_a_hole_and_of_a_point_load():
    mesh = grid([60, 10], [60, 10], "quad")
    assert not len(spots_of(cut(mesh, lambda x, y: (abs(x - 5) > 1) | (abs(y - 5) > 1))).positions)
    assert spots_of(mesh, loads=[PULL | {"at": {"x": 8, "y": 10}}]).positions.tolist() == [[0, 0]]


def test_only_a_clamped_edge_has_hot_spots():
    mesh = bracket(10)
    assert [each.shape for each in hot_spots(mesh, *sharp_corners(mesh))] == [(0, 2), (0, 5, 2), (0, 5)]


def test_the_compiler_is_not_loaded():
    code = "import sys, statfem.mechanics.singularities; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
