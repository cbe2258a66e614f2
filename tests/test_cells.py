"""One patch test and one convergence test for every cell."""

from math import factorial

import numpy as np
import pytest
from helpers import ANALYSIS, ISOTROPIC, SOLID_CELLS, distorted, unit_mesh

from statfem.fields.dofs import Dofs
from statfem.mechanics.connections.constraints import Constraints, Support
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.rows import Rows
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.structure import Group, Region, Structure
from statfem.mesh.cells import CELLS
from statfem.mesh.geometry import cell_measures, integration_points, nodal_normals

LAME, SHEAR = 0.4, 0.4  # of E = 1 and nu = 0.25


def solve_with_boundary(mesh, material, exact, load=None):
    nodes = np.unique(np.concatenate([block.nodes.ravel() for block, _ in mesh.face_blocks(mesh.boundary)]))
    dofs = (nodes[:, None] * mesh.dimension + np.arange(mesh.dimension)).ravel()
    supports = Constraints(Dofs.of(mesh), [Support(np.array([dof]), exact.ravel()[dof]) for dof in dofs])
    regions, loads = (
        [Region(np.arange(mesh.cell_count), {"E": 1.0, "nu": 0.25})],
        [] if load is None else [Load(Rows(np.arange(load.size)[None], load.reshape(1, -1)), 1.0)],
    )
    structure = Structure(
        mesh, ANALYSIS[mesh.dimension], np.ones(mesh.cell_count), [Group(material, regions)], supports, loads
    )
    return {name: field[0] for name, field in StructureSolver(structure, {}).solve({}, 1).items()}


@pytest.mark.parametrize("name", SOLID_CELLS)
def test_shape_functions_interpolate_and_have_these_gradients(name):
    cell = CELLS[name]
    points = np.random.default_rng(0).random((5, cell.dimension)) / 3
    np.testing.assert_allclose(cell.values(cell.nodes), np.eye(len(cell.nodes)), atol=1e-13)
    for axis, step in enumerate(1e-6 * np.eye(cell.dimension)):
        difference = (cell.values(points + step) - cell.values(points - step)) / 2e-6
        np.testing.assert_allclose(cell.gradients(points)[:, :, axis], difference, atol=1e-8)


@pytest.mark.parametrize("name", ["triangle6", "tetra10"])
def test_simplex_rules_integrate_quadratics(name):
    cell = CELLS[name]
    for points, weights in (cell.quadrature, cell.gauss(3)):
        for powers in cell.exponents:
            exact = np.prod([factorial(power) for power in powers]) / factorial(powers.sum() + cell.dimension)
            assert weights @ np.prod(points**powers, axis=1) == pytest.approx(exact)


@pytest.mark.parametrize("name", [name for name in SOLID_CELLS if CELLS[name].dimension > 1])
def test_faces_point_outward(name):
    """By the divergence theorem, x · n integrates to the dimension times the volume."""
    mesh = distorted(unit_mesh(name))
    flux = np.full(len(mesh.faces), np.nan)
    for faces, where in mesh.face_blocks(mesh.faces):
        coordinates = mesh.points[faces.nodes]
        flux[where] = np.einsum("fna,fna->f", nodal_normals(coordinates, faces.cell), coordinates)
    np.testing.assert_allclose(np.bincount(mesh.faces[:, 0], flux), mesh.dimension * cell_measures(mesh), rtol=1e-9)
    assert cell_measures(mesh).sum() == pytest.approx(1)


@pytest.mark.parametrize("material", ISOTROPIC)
@pytest.mark.parametrize("name", SOLID_CELLS)
def test_patch(name, material):
    # Four points do not integrate a curved tetrahedron exactly, in any program, nor nine a curved wedge.
    mesh = distorted(unit_mesh(name, 3), curved=name not in ("tetra10", "wedge15"))
    gradient = 0.1 * np.random.default_rng(1).standard_normal((mesh.dimension,) * 2)
    exact = mesh.points @ gradient.T
    fields = solve_with_boundary(mesh, material, exact)
    np.testing.assert_allclose(fields["displacement"], exact, atol=1e-9)
    assert np.ptp(fields["point_stress"], axis=0).max() < 1e-8
    if material == "linear_elastic" and mesh.dimension > 1:
        assert fields["stress"][0, 0] == pytest.approx(LAME * np.trace(gradient) + 2 * SHEAR * gradient[0, 0])


@pytest.mark.parametrize("name", SOLID_CELLS)
def test_the_gradient_converges_at_the_order_of_the_cell(name):
    """u = a sin(k · x) solves Navier's equation with the body force (μ |k|² a + (λ + μ)(a · k) k) sin(k · x)."""
    cell = CELLS[name]
    wave, amplitude = (np.array([1.5, -1.0, 0.8])[: cell.dimension], np.array([1.0, 0.5, -0.7])[: cell.dimension])
    body = SHEAR * (wave @ wave) * amplitude + (LAME + SHEAR) * (amplitude @ wave) * wave
    body = wave**2 * amplitude if cell.dimension == 1 else body
    errors = []
    for divisions in (3, 6):
        mesh = distorted(unit_mesh(name, divisions), amount=0.03)
        (block,) = mesh.blocks
        values, (_, weights) = cell.values(cell.quadrature[0]), integration_points(mesh.points, block)
        load = np.zeros(mesh.points.shape)
        np.add.at(
            load, block.nodes, ((weights * np.sin(values @ mesh.points[block.nodes] @ wave)) @ values)[..., None] * body
        )
        u = solve_with_boundary(mesh, "linear_elastic", np.outer(np.sin(mesh.points @ wave), amplitude), load)[
            "displacement"
        ]
        points, _ = cell.gauss(4)
        jacobian = np.einsum("cna,qnr->cqar", mesh.points[block.nodes], cell.gradients(points))
        gradient = np.einsum("cna,qnr->cqar", u[block.nodes], cell.gradients(points)) @ np.linalg.inv(jacobian)
        exact = np.cos(cell.values(points) @ mesh.points[block.nodes] @ wave)[..., None, None] * np.outer(
            amplitude, wave
        )
        errors.append(np.sqrt(np.mean((gradient - exact) ** 2)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(cell.order, abs=0.2)
