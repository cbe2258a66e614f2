"""An unstable solution is refused, at the load that the closed forms give."""

import re

import numpy as np
import pytest

import statfem
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.sizes import MULTIGRID, SIMPLICIAL, SUPERNODAL
from statfem.mechanics.solve.solver import StructureSolver

STEEL = {"E": 7e4, "nu": 0.0}
EULER = np.pi**2 * 7e4 * 4**3 / 12 / (2 * 200) ** 2  # of a cantilever 200 by 4, for each unit of width


def column(force, dimension=2, material="st_venant_kirchhoff", loads=()):
    keys = {"size": [200, 4], "divisions": [12, 1], "cell": "quad8"}
    if dimension == 3:
        keys = {"size": [200, 4, 6], "divisions": [12, 2, 2], "cell": "hexahedron20"}
    mesh = statfem.generate_mesh(("rectangle", "box")[dimension - 2], **keys)
    return statfem.build_model(
        mesh,
        analysis=("plane_strain", "solid")[dimension - 2],
        material=material,
        supports=[{"at": "left"} | dict.fromkeys(("ux", "uy", "uz")[:dimension], 0)],
        loads=[{"at": "right", "force": force}, *loads],
    )


def share_reached(solve):
    with pytest.raises(statfem.SolveError, match="unstable") as error:
        solve()
    return int(re.search(r"beyond (\d+)% of the load", str(error.value))[1]) / 100


@pytest.mark.parametrize("material", ["st_venant_kirchhoff", "neo_hookean"])
def test_a_column_stands_up_to_eulers_load(material):
    assert statfem.solve(column([-0.95 * EULER, 0], material=material), STEEL)["displacement"].min() < 0
    for times in (1.1, 3):
        model = column([-times * EULER, 0], material=material)
        assert share_reached(lambda model=model: statfem.solve(model, STEEL)) == pytest.approx(1 / times, abs=0.015)


def test_a_pushed_column_never_leans_against_the_push():
    tip = statfem.solve(column([-1.5 * EULER, -0.1 * EULER]), STEEL)["displacement"][:, 1]
    assert tip.min() < -100


@pytest.mark.parametrize("method", [SIMPLICIAL, SUPERNODAL, MULTIGRID])
def test_a_solid_column_with_each_linear_solver(method):
    def solve(times):
        problem = column([-times * 6 * EULER, 0, 0], 3).problem(parameters=STEEL)
        return StructureSolver(problem.structure, {}, LinearSolver(problem.structure, method)).solve(
            problem.scalars.means(), 1
        )

    assert solve(0.9)["displacement"].min() < 0
    assert share_reached(lambda: solve(2)) == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("field", [{}, {"field": {"relative_std": 0.01, "length": 100, "terms": 3}}])
@pytest.mark.parametrize("prior", [{}, {"method": "monte_carlo", "samples": 300}])
def test_a_prior_whose_tail_buckles(prior, field):
    def build(times):
        return statfem.build_prior(
            column([-times * EULER, 0]), STEEL | {"E": {"lognormal": {"mean": 7e4, "std": 7e3}} | field}, **prior
        )

    assert build(0.5).displacement.std.max() > 0
    assert share_reached(lambda: build(0.85)) > 0.7


def test_one_sample_that_buckles_by_the_sum_of_two_ordinary_loads():
    model = column(["first", 0], loads=[{"at": "right", "force": ["second", 0]}])
    problem = model.problem(parameters=STEEL | {"first": -0.3 * EULER, "second": -0.3 * EULER})
    values = {name: np.repeat(each, 4) for name, each in problem.scalars.means().items()}
    values |= {"first": -EULER * np.array([0.8, 0.1, 0.55, 0.3]), "second": -EULER * np.array([0.1, 0.8, 0.55, 0.3])}
    with pytest.raises(statfem.SolveError, match=r"beyond 9[01]%") as error:
        problem.solver().solve(values, 4)
    assert error.value.sample == 2


def test_pressure_follows_a_ring_as_it_buckles():
    """At 3 E I / R³. A pressure that kept its direction would need 4."""
    strip = statfem.generate_mesh("rectangle", size=[1, np.pi / 2], divisions=[1, 24], cell="quad9")
    radius, angle = 49.5 + strip.points[:, 0], strip.points[:, 1]
    points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    mesh = statfem.make_mesh(points, {"quad9": strip.blocks[0].nodes}, {"outside": np.flatnonzero(radius > 50.4)})
    supports, critical = [{"at": {"x": 0}, "ux": 0}, {"at": {"y": 0}, "uy": 0}], 3 * 7e4 / 12 / 50**3
    loads = [{"at": "outside", "pressure": 1.25 * critical}]
    model = statfem.build_model(mesh, analysis="plane_strain", material="neo_hookean", supports=supports, loads=loads)
    assert share_reached(lambda: statfem.solve(model, STEEL)) == pytest.approx(0.8, abs=0.025)
