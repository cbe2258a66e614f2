"""Whole solves against closed forms, scikit-fem, and values on which three other programs agree."""

import numpy as np
import pytest
from helpers import STEEL, SYMMETRY, bar_model, node_at, outside_file, plate_model, unit_mesh
from scipy.optimize import brentq

import statfem
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.sizes import MULTIGRID, SIMPLICIAL, SUPERNODAL
from statfem.mechanics.solve.solver import StructureSolver

KNOWN = {"E": 200, "nu": 0.25}


def test_bar_under_force_and_line_load():
    mesh = statfem.generate_mesh("bar", length=100, divisions=7)
    model = statfem.build_model(
        mesh, analysis="bar", area=20, supports=SYMMETRY[:1], loads=[{"at": "right", "force": 800}, {"line_load": 3}]
    )
    x = mesh.points[:, 0]
    np.testing.assert_allclose(
        statfem.solve(model, {"E": 200})["displacement"][:, 0], (800 * x + 300 * x - 1.5 * x**2) / 4000, atol=1e-10
    )


def test_bar_with_an_exponential_modulus():
    problem = bar_model().problem(parameters={"E": 200})
    mesh = problem.case.mesh
    u = problem.solver().solve({"E": 200 * np.exp(0.015 * mesh.cell_centers.T)}, 1)["displacement"][0]
    np.testing.assert_allclose(u, 800 / (200 * 0.015 * 20) * (1 - np.exp(-0.015 * mesh.points)), rtol=1e-4)


def test_finite_strain_bar():
    model = statfem.build_model(
        unit_mesh("line"),
        analysis="bar",
        material="st_venant_kirchhoff",
        supports=SYMMETRY[:1],
        loads=[{"at": "right", "force": 3}],
    )
    stretch = brentq(lambda s: s * (s**2 - 1) / 2 - 3, 1, 3)
    assert statfem.solve(model, {"E": 1})["displacement"].max() == pytest.approx(stretch - 1)


def test_stress_concentration_at_a_small_hole():
    mesh = statfem.generate_mesh("plate_with_hole", length=100, radius=1, divisions=[24, 40], cell="quad9")
    model = plate_model(mesh=mesh, traction=1, analysis="plane_stress")
    edge = statfem.make_readings(mesh, {"x": [0], "y": [1], "exx": [0]})
    # The edge is free, so the hoop stress is E times the hoop strain.
    assert 200 * edge.operator.matrix @ statfem.solve(model, KNOWN)["displacement"].ravel() == pytest.approx(
        [3], rel=0.005
    )


@pytest.mark.parametrize("material", ["linear_elastic", "st_venant_kirchhoff"])
@pytest.mark.parametrize("cell", ["triangle", "quad"])
def test_against_scikit_fem(cell, material):
    """Our displacement must zero the residual that scikit-fem assembles, with a modulus that varies."""
    import skfem
    from skfem.helpers import ddot, eye, grad, mul, trace, transpose

    mesh = statfem.generate_mesh("plate_with_hole", length=4, radius=0.4, divisions=[8, 6], cell=cell)
    modulus = 200 + 30 * mesh.cell_centers[:, 0]
    u = (
        plate_model(material, mesh)
        .problem(parameters=KNOWN)
        .solver()
        .solve({"E": modulus[None], "nu": np.array([0.25])}, 1)["displacement"]
        .ravel()
    )
    kind, element = (
        (skfem.MeshTri, skfem.ElementTriP1()) if cell == "triangle" else (skfem.MeshQuad, skfem.ElementQuad1())
    )
    theirs, element = kind(mesh.points.T.copy(), mesh.blocks[0].nodes.T.copy()), skfem.ElementVector(element)
    basis = skfem.Basis(theirs, element, intorder=2)

    @skfem.LinearForm
    def internal(v, w):
        h, finite = grad(w.u), material != "linear_elastic"
        strain = (h + transpose(h) + finite * mul(transpose(h), h)) / 2
        stress = 0.4 * modulus[:, None] * (eye(trace(strain), 2) + 2 * strain)
        return ddot(stress + finite * mul(h, stress), grad(v))

    right = skfem.FacetBasis(theirs, element, facets=theirs.facets_satisfying(lambda x: x[0] > 4 - 1e-9))
    load = skfem.LinearForm(lambda v, _: 100 * v[0]).assemble(right)
    residual = (internal.assemble(basis, u=basis.interpolate(u)) - load)[(mesh.points > 1e-9).ravel()]
    assert np.linalg.norm(residual) < 2e-10 * np.linalg.norm(load)


REFERENCE = {
    "linear_elastic": ([1.9709237, 1.8552006, 0.5724513, -0.6826624, -0.1962525], [1.990633, 0.199063]),
    "st_venant_kirchhoff": ([1.2757520, 1.2412849, 0.3178092, -0.5277495, -0.0959347], [1.282939, 0.092359]),
}


@pytest.mark.parametrize("material", REFERENCE)
def test_the_published_mesh(material):
    mesh = statfem.read_mesh(outside_file("data/published_plate/plate.msh"))
    model, (nominal, moments) = plate_model(material, mesh), REFERENCE[material]
    nodes = [node_at(mesh, *point) for point in [(4, 0), (4, 4), (0.4, 0), (0, 4), (0, 0.4)]]
    np.testing.assert_allclose(statfem.solve(model, KNOWN)["displacement"][nodes, [0, 0, 0, 1, 1]], nominal, rtol=1e-6)
    truncated = {"E": {"lognormal": {"mean": 200, "std": 20, "truncation": 4}}, "nu": 0.25}
    papers = statfem.build_prior(model, truncated, degree=9, samples=18, design="random", seed=1)
    for prior in (statfem.build_prior(model, STEEL), papers):
        np.testing.assert_allclose(
            [prior.displacement.mean[nodes[0], 0], prior.displacement.std[nodes[0], 0]], moments, rtol=1e-4
        )


def test_soft_samples_converge_in_groups_and_alone():
    model = plate_model("st_venant_kirchhoff").problem(parameters=KNOWN).solver()
    moduli = np.array([60.0, 110, 125, 140, 150, 155, 200, 320, 5000])
    together = model.solve({"E": moduli, "nu": np.full(9, 0.25)}, 9)
    assert together["residual"].max() <= 1e-10
    for modulus, u in zip(moduli, together["displacement"], strict=True):
        np.testing.assert_allclose(
            model.solve({"E": np.array([modulus]), "nu": np.array([0.25])}, 1)["displacement"][0], u, atol=1e-8
        )


def test_a_useless_guess_falls_back_to_newton():
    model = plate_model("st_venant_kirchhoff").problem(parameters=KNOWN).solver()
    values = {"E": np.array([180.0, 220]), "nu": np.full(2, 0.25)}
    expected = model.solve(values, 2)["displacement"]
    before, guess = model.newton_solves, expected.copy()
    guess[1] = np.nan
    np.testing.assert_allclose(model.solve(values, 2, guess)["displacement"], expected, atol=1e-8)
    assert model.newton_solves == before + 1


def test_load_stepping_rolls_a_slender_beam_far_over():
    """The elastica with P L² / EI = 10 has its tip at 0.8106 L across and 0.5550 L back."""
    mesh = statfem.generate_mesh("rectangle", size=[100, 1], divisions=[40, 1], cell="quad9")
    loads = [{"at": "right", "force": [0, 10 / 12 / 100**2]}]
    model = statfem.build_model(
        mesh,
        analysis="plane_stress",
        material="st_venant_kirchhoff",
        supports=[{"at": "left", "ux": 0, "uy": 0}],
        loads=loads,
    )
    np.testing.assert_allclose(
        statfem.solve(model, {"E": 1, "nu": 0})["displacement"][node_at(mesh, 100, 0.5)], [-55.50, 81.06], rtol=2e-3
    )


def test_a_sample_without_equilibrium_is_named():
    """St. Venant-Kirchhoff carries at most 0.19 E in compression."""
    loads = [{"at": "right", "force": -0.16}]
    model = statfem.build_model(
        unit_mesh("line"), analysis="bar", material="st_venant_kirchhoff", supports=SYMMETRY[:1], loads=loads
    )
    with pytest.raises(statfem.SolveError, match=r"Sample \d+ \(E = 0\.[678]\d*\) failed: no equilibrium"):
        statfem.build_prior(model, {"E": {"lognormal": {"mean": 1, "std": 0.1}}}, method="monte_carlo", samples=200)


@pytest.mark.parametrize("material", ["linear_elastic", "neo_hookean"])
@pytest.mark.parametrize(("cell", "divisions"), [("hexahedron", [24, 7, 7]), ("tetra10", [30, 2, 2])])
def test_the_linear_solvers_agree(material, cell, divisions):
    mesh = statfem.generate_mesh("box", size=[3, 1, 1], divisions=divisions, cell=cell)
    supports = [{"at": "left", "ux": 0, "uy": 0, "uz": 0}, {"at": "right", "uy": "settle"}]
    model = statfem.build_model(
        mesh, analysis="solid", material=material, supports=supports, loads=[{"at": "right", "traction": [5, 0, 0]}]
    )
    problem = model.problem(parameters=KNOWN | {"settle": 0.1})
    values = {
        "E": 200 + 40 * np.random.default_rng(0).random((3, mesh.cell_count)),
        "nu": np.full(3, 0.3),
        "settle": np.array([0.1, 0, -0.1]),
    }
    linears = [LinearSolver(problem.structure, each) for each in (SIMPLICIAL, SUPERNODAL, MULTIGRID)]
    first, *others = [StructureSolver(problem.structure, problem.scalars.means(), each) for each in linears]
    expected = first.solve(values, 3)["displacement"]
    for other in others:
        np.testing.assert_allclose(other.solve(values, 3)["displacement"], expected, atol=1e-8)
        assert other.newton_solves == 1
