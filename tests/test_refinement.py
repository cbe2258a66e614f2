"""The richer mesh, the structure on it, and its solution."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ANALYSIS, SOLID_CELLS, distorted, node_at, plate_model, unit_mesh
from scipy.spatial import KDTree

import statfem
from statfem.case.models.build import build_problem
from statfem.fields.dofs import Dofs
from statfem.mechanics.connections.constraints import Constraints, Support
from statfem.mechanics.loads.applied import patterns_of
from statfem.mechanics.refined.structure import refined_structure, refined_values
from statfem.mechanics.solve.richer import solve_richer
from statfem.mechanics.solve.sizes import affords_richer
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.structure import Group, Region, Structure
from statfem.mesh.build import make_mesh
from statfem.mesh.cells import CELLS
from statfem.mesh.generate import grid, plate_with_hole
from statfem.mesh.geometry import cell_measures, integration_points, jacobians, nodal_measures
from statfem.mesh.refine import refined

MATERIAL = {"E": 200.0, "nu": 0.25}
RICHER = {"line": "line3", "triangle": "triangle6", "quad": "quad9", "tetra": "tetra10", "hexahedron": "hexahedron20"}
RICHER |= {"wedge": "wedge15"}


def structure_of(mesh, parameters=(), **keys):
    model = statfem.build_model(mesh, **{"analysis": ANALYSIS[mesh.dimension]} | keys)
    return model.problem(parameters=MATERIAL | dict(parameters)).structure


def sample(**values):
    return {name: np.array([value], dtype=float) for name, value in (MATERIAL | values).items()}


def clamp(mesh, at="left"):
    return {"at": at} | dict.fromkeys(Dofs.of(mesh).names, 0)


def mixed_mesh(quadratic):
    """Two triangles beside a quadrilateral, which fill the unit square."""
    points = [[0, 0], [0.6, 0], [1, 0], [0, 1], [0.4, 1], [1, 1]]
    mesh = make_mesh(points, {"triangle": [[1, 2, 5], [1, 5, 4]], "quad": [[0, 1, 4, 3]]})
    return refined(mesh).mesh if quadratic else mesh


def boundary_nodes(mesh):
    return np.unique(np.concatenate([block.nodes.ravel() for block, _ in mesh.face_blocks(mesh.boundary)]))


def held_points(mesh, at):
    """Where a support of ux holds the richer mesh, and that mesh."""
    supports = [{"at": at, "ux": 1}]
    case = statfem.build_model(mesh, analysis=ANALYSIS[mesh.dimension], supports=supports).case(parameters=MATERIAL)
    refinement = refined(mesh)
    richer = refined_structure(build_problem(case, "model").structure, refinement)
    return richer.dofs.by_node(~richer.constraints.independent)[:, 0], refinement.mesh.points


MESHES = {name: lambda name=name: distorted(unit_mesh(name)) for name in SOLID_CELLS}
MESHES |= {"mixed": lambda: mixed_mesh(False), "mixed quadratic": lambda: mixed_mesh(True)}


@pytest.mark.parametrize("name", MESHES)
def test_the_richer_mesh_conforms_and_fills_each_cell(name):
    coarse = MESHES[name]()
    refinement = refined(coarse)
    mesh = refinement.mesh
    np.testing.assert_array_equal(mesh.points[: len(coarse.points)], coarse.points)
    assert not KDTree(mesh.points).query_pairs(1e-6)
    assert len(np.unique(np.concatenate([block.nodes.ravel() for block in mesh.blocks]))) == len(mesh.points)
    assert all((integration_points(mesh.points, block)[1] > 0).all() for block in mesh.blocks)
    np.testing.assert_allclose(np.bincount(refinement.parent, cell_measures(mesh)), cell_measures(coarse), rtol=1e-4)
    surface = sum(nodal_measures(mesh.points, block).sum() for block, _ in mesh.face_blocks(mesh.boundary))
    assert surface == pytest.approx(2 * mesh.dimension)


@pytest.mark.parametrize("name", SOLID_CELLS)
def test_the_prolongation_keeps_the_polynomials_of_the_cell(name):
    coarse = unit_mesh(name)
    refinement = refined(coarse)
    before, after = ((1 + each.points.sum(axis=1)) ** CELLS[name].order for each in (coarse, refinement.mesh))
    np.testing.assert_allclose(refinement.prolongation @ before, after)


@pytest.mark.parametrize("name", MESHES)
def test_supports_of_single_nodes_pass_the_patch_test(name):
    mesh = distorted(unit_mesh(name), curved=False) if name in CELLS else MESHES[name]()
    gradient = 0.01 * np.random.default_rng(0).random((mesh.dimension,) * 2)
    dofs, exact = Dofs.of(mesh), (mesh.points @ gradient).ravel()
    supports = [Support(np.array([dof]), exact[dof]) for dof in dofs.translations(boundary_nodes(mesh)).ravel()]
    cells, constraints = np.arange(mesh.cell_count), Constraints(dofs, supports)
    structure = Structure(
        mesh,
        ANALYSIS[mesh.dimension],
        1.0 + 0 * cells,
        [Group("linear_elastic", [Region(cells, MATERIAL)])],
        constraints,
        [],
    )
    richer = solve_richer(StructureSolver(structure, {}), [{}])
    np.testing.assert_allclose(richer.fields["displacement"][0], richer.refinement.mesh.points @ gradient, atol=1e-10)
    assert np.ptp(richer.fields["point_stress"][0], axis=0).max() < 1e-7


@pytest.mark.parametrize("name", SOLID_CELLS)
def test_loads_keep_their_totals_moments_and_places(name):
    mesh = unit_mesh(name)
    vector, axes = [1.0, 2.0, 3.0][: mesh.dimension], "xyz"[: mesh.dimension]
    patch, half = {"x": 1} | {axis: [0, 0.5] for axis in axes[1:]}, {"x": [0.5, 1]}
    loads = [{"at": patch, "traction": vector}, {"at": patch, "force": vector}, {"at": half, "body_force": vector}]
    loads += [{"at": dict.fromkeys(axes, 1), "force": vector}]
    loads += [{"at": patch, "pressure": 2}] * (mesh.dimension > 1)
    loads += [{"at": {"x": 1, "y": 1}, "line_load": vector}] * (mesh.dimension == 3)
    regions = [{"at": half, "E": 3} | {1: {"area": 2}, 2: {"thickness": 2}, 3: {}}[mesh.dimension]]
    coarse = structure_of(mesh, supports=[clamp(mesh)], loads=loads, regions=regions)
    richer = refined_structure(coarse, refined(mesh))

    def summary(structure, load):
        points = structure.mesh.points
        forces = patterns_of([load], points, points.size).toarray().reshape(points.shape)
        loaded = points[np.abs(forces).max(axis=1) > 1e-12]
        return np.vstack([forces.sum(axis=0), points.T @ forces]), loaded

    for before, after in zip(coarse.loads, richer.loads, strict=True):
        (moments, old), (new_moments, new) = summary(coarse, before), summary(richer, after)
        np.testing.assert_allclose(new_moments, moments, atol=1e-12)
        assert (len(new) == 1) == (len(old) == 1)
        assert new[:, 0].min() >= (1 if old[:, 0].min() == 1 else 0.5) - 1e-12
    moduli = richer.groups[0].properties(sample(**{"regions[0].E": 3}), 1)["E"][:, 0]
    np.testing.assert_array_equal(moduli == 3, richer.mesh.cell_centers[:, 0] > 0.5)


@pytest.mark.parametrize("name", SOLID_CELLS[2:])
def test_supports_hold_their_own_faces_edges_and_nodes(name):
    mesh = unit_mesh(name, 3)

    def places(points):
        x, y = np.abs(points[:, :2] - [0, 1]).T
        return {
            "wall": x < 1e-9,
            "walls": (x < 1e-9) | (y < 1e-9),
            "edge": x + y < 1e-9,
            "section": np.abs(x - 1 / 3) < 1e-9,
            "scattered": np.isclose(points, 0).all(axis=1) | np.isclose(points, 1).all(axis=1),
        }

    mesh = replace(mesh, node_sets={key: np.flatnonzero(mask) for key, mask in places(mesh.points).items()})
    for at, key in [*((key, key) for key in mesh.node_sets), ("left", "wall"), ({"x": 1 / 3}, "section")]:
        if name in ("tetra", "wedge") and at == "walls":
            continue  # these nodes also cover whole triangles of a third wall
        held, points = held_points(mesh, at)
        np.testing.assert_array_equal(held, places(points)[key], err_msg=str(at))


def test_a_support_ends_where_it_did_on_the_coarse_mesh():
    for cell, end in (("quad", 0.5), ("quad8", 0.75)):
        held, points = held_points(unit_mesh(cell), {"x": 0, "y": [0, 0.9]})
        np.testing.assert_array_equal(held, (points[:, 0] == 0) & (points[:, 1] <= end))


@pytest.mark.parametrize("name", [name for name in SOLID_CELLS if name != "tetra10"])
def test_the_solution_is_that_of_a_generated_finer_mesh(name):
    def solver(mesh):
        loads = [{"at": "right", "force": ["P", 1, 2][: mesh.dimension]}, {"body_force": [1] * mesh.dimension}]
        return StructureSolver(structure_of(mesh, {"P": 1}, supports=[clamp(mesh)], loads=loads), sample(P=1))

    finer = unit_mesh(RICHER.get(name, name), 2 * CELLS[name].order)
    samples = [sample(P=1), sample(P=-3)]
    richer = solve_richer(solver(unit_mesh(name)), samples)
    distance, nodes = KDTree(finer.points).query(richer.refinement.mesh.points)
    assert distance.max() < 1e-12
    for values, displacement in zip(samples, richer.fields["displacement"], strict=True):
        np.testing.assert_allclose(displacement, solver(finer).solve(values, 1)["displacement"][0, nodes], atol=1e-6)


@pytest.mark.parametrize(
    ("cell", "material"), [("tetra10", "linear_elastic"), ("quad", "neo_hookean"), ("quad8", "st_venant_kirchhoff")]
)
@pytest.mark.parametrize("direct", [False, True])
def test_each_sample_differs_as_a_full_solve_does(cell, material, direct):
    mesh = grid([4, 1, 1][: CELLS[cell].dimension], [4, 2, 1][: CELLS[cell].dimension], cell)
    loads, supports = [{"at": "top", "pressure": "P"}], [clamp(mesh) | {"ux": 0.01}]
    structure = structure_of(mesh, {"P": 0.2}, supports=supports, loads=loads, material=material)
    solver, field = StructureSolver(structure, sample(P=0.2)), np.linspace(150, 250, mesh.cell_count)
    samples = [sample(P=size, E=field) for size in np.linspace(0.2, 0.3, 9)]
    richer = solve_richer(solver, samples, direct)
    assert richer.converged and not richer.linearised
    full = StructureSolver(refined_structure(structure, richer.refinement), sample(P=0.2))
    for index in (1, 8):
        exact = full.solve(refined_values(samples[index], richer.refinement), 1)
        coarse = richer.refinement.prolongation @ solver.solve(samples[index], 1)["displacement"][0]
        error = np.abs(richer.fields["displacement"][index] - exact["displacement"][0]).max()
        assert error < 0.01 * np.abs(exact["displacement"][0] - coarse).max()
        for name, field in richer.fields.items():
            np.testing.assert_allclose(field[index], exact[name][0], atol=2e-3 * np.abs(exact[name]).max())
    assert ("cauchy_stress" in richer.fields) == solver.finite_strain


@pytest.mark.parametrize(
    ("material", "force"), [("st_venant_kirchhoff", 3), ("st_venant_kirchhoff", 5), ("neo_hookean", 25)]
)
def test_a_point_load_that_crushes_smaller_cells_gives_a_linearised_step(material, force):
    mesh = unit_mesh("quad8", 4)
    loads = [{"at": {"x": 0.5, "y": 1}, "force": [0, -force]}]
    structure = structure_of(mesh, supports=[clamp(mesh, "bottom")], loads=loads, material=material)
    solver, node = StructureSolver(structure, sample()), node_at(mesh, 0.5, 1)
    richer = solve_richer(solver, [sample()])
    assert richer.linearised
    assert all(np.isfinite(field).all() for field in richer.fields.values())
    assert 1 < richer.fields["displacement"][0, node, 1] / solver.solve(sample(), 1)["displacement"][0, node, 1] < 2
    stress = richer.fields["stress"][0, :, 1] @ cell_measures(richer.refinement.mesh)
    assert stress == pytest.approx(-force, rel=1e-4)


@pytest.mark.parametrize("material", ["linear_elastic", "neo_hookean"])
def test_units_do_not_matter(material):
    def solved(length, stress):
        mesh = plate_with_hole(4 * length, 0.4 * length, [8, 6], "quad")
        problem = plate_model(material, mesh, 20 * stress).problem(parameters={"E": 200 * stress, "nu": 0.25})
        return solve_richer(problem.solver(), [sample(E=200 * stress)], direct=False).fields["stress"] / stress

    np.testing.assert_allclose(solved(1e-3, 1e9), solved(1, 1), atol=1e-3)


@pytest.mark.parametrize("cell", ["quad", "triangle"])
def test_new_nodes_follow_a_hole_and_leave_straight_sides(cell):
    coarse = plate_with_hole(4, 0.4, [6, 8], cell)
    mesh, straight = refined(coarse).mesh, refined(coarse, curve=False).mesh
    nodes = boundary_nodes(mesh)
    hole = np.linalg.norm(straight.points[nodes], axis=1) < 0.4 + 1e-9
    np.testing.assert_allclose(np.linalg.norm(mesh.points[nodes[hole]], axis=1), 0.4, rtol=1e-4)
    np.testing.assert_array_equal(mesh.points[nodes[~hole]], straight.points[nodes[~hole]])


def fan(outline):
    """Triangles from the middle of a convex outline."""
    rim = np.arange(len(outline))
    triangles = np.column_stack([rim, np.roll(rim, -1), np.full(len(rim), len(rim))])
    return make_mesh([*outline, np.mean(outline, axis=0)], {"triangle": triangles})


def test_tapers_and_chamfers_stay_straight():
    coarse = fan([[0, 0], [1, 0], [2, 0.2], [3, 0.8], [3, 2], [1, 2.2], [0, 2]])
    np.testing.assert_array_equal(refined(coarse).mesh.points, refined(coarse, curve=False).mesh.points)


def test_a_single_straight_edge_between_fillets_stays():
    angles = np.linspace(-np.pi / 2, np.pi / 2, 9)
    arc = np.column_stack([2 + np.cos(angles), np.sin(angles)])
    mesh = refined(fan([*arc, *-arc])).mesh
    x, y = mesh.points[boundary_nodes(mesh)].T
    np.testing.assert_allclose(np.hypot(np.maximum(np.abs(x) - 2, 0), y), 1, atol=5e-3)


def test_thin_cells_at_a_hole_are_not_inverted():
    mesh = refined(plate_with_hole(4, 0.4, [4, 30], "quad", grading=3000)).mesh
    assert (
        np.linalg.det(
            jacobians(mesh.points[mesh.blocks[0].nodes], CELLS["quad9"].gradients(CELLS["quad9"].nodes))
        ).min()
        > 0
    )


def test_a_mesh_may_be_too_large():
    mesh = unit_mesh("hexahedron20")
    (block,) = mesh.blocks
    assert affords_richer(mesh)
    assert not affords_richer(replace(mesh, blocks=(replace(block, nodes=np.tile(block.nodes, (2500, 1))),)))


@pytest.mark.parametrize("material", ["linear_elastic", "neo_hookean"])
def test_the_typical_sample_may_have_no_load(material):
    solver = plate_model(material, traction="P").problem(parameters=MATERIAL | {"P": 0}).solver()
    richer = solve_richer(solver, [sample(P=0), sample(P=1)], direct=False)
    assert richer.converged and not richer.linearised
    assert not richer.fields["displacement"][0].any()
    assert richer.fields["stress"][1, :, 0] @ cell_measures(richer.refinement.mesh) == pytest.approx(16, rel=1e-4)
