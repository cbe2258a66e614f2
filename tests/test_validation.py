"""The studies, on a coarse plate with few seeds, and the table that holds them to their targets."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from statfem import make_readings
from statfem.case.case import read_case
from statfem.prior.parameters import Lognormal, Normal, ParameterSpace, Uniform
from statfem.reproduction.validation import stages
from statfem.reproduction.validation.bench import Bench, drawn_parameters, first_problem, relative_error
from statfem.reproduction.validation.catalogue import STUDIES
from statfem.reproduction.validation.figures import draw_study
from statfem.reproduction.validation.model_errors import beam, block, holed_plate, rubber_plate
from statfem.reproduction.validation.nonlinear.quadrature import Quadrature
from statfem.reproduction.validation.reference.equilibrium import Factor, Solution
from statfem.reproduction.validation.reference.grid import Grid
from statfem.reproduction.validation.reference.laws import Hooke
from statfem.reproduction.validation.targets import summarise_studies


def test_a_missed_target_and_a_missing_study_are_reported(tmp_path):
    pd.DataFrame({"variant": ["persistent"] * 2, "error": [0.05, 0.07], "coverage": [0.8, 0.9]}).to_csv(
        tmp_path / "curved_bar.csv"
    )
    summarise_studies([tmp_path / "curved_bar.csv"], tmp_path / "summary.csv")
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary[["measured", "met"]][:2].values.tolist() == [[0.06, "yes"], [0.85, "no"]]
    assert summary.quantity[2:].str.startswith("not run").all()


def test_the_reference_stretches_an_orthotropic_strip_on_springs_as_theory_says():
    grid = Grid.finer_than(read_case(ROOT / "config/cases/tie.yaml").spec.mesh, 2)
    law = Hooke.plane_stress(1000, 0.3, across=0.5, shear=0.7)
    matrix = grid.stiffness(law.tensor) + grid.springs("bottom", 40, [1])
    load = grid.load("right", [3, 0], lambda x: 1) + grid.load("top", [0, 2], lambda x: 1)
    solution = Solution(grid, law, Factor(grid, matrix, grid.held(left=[0])).solve(load))
    strains = np.array([3 - 0.3 * 2, 2 / 0.5 - 0.3 * 3]) / 1000
    (value,), (gradient,) = grid.probe(np.array([[33.0, 7.0]]))(solution.displacement)
    np.testing.assert_allclose(value, strains * [33, 7] + [0, 2 / 40], rtol=1e-6)
    np.testing.assert_allclose(gradient, np.diag(strains), atol=1e-10)
    np.testing.assert_allclose(solution.von_mises(), np.sqrt(7))


@pytest.mark.parametrize(
    "structure", [beam, holed_plate, *(pytest.param(each, marks=pytest.mark.slow) for each in (block, rubber_plate))]
)
def test_a_truth_without_error_is_the_cases_own_solution_but_for_the_mesh(structure):
    case = read_case(ROOT / STUDIES[structure.__name__.rpartition(".")[2]].case)
    specimen = next(structure.specimens(case, range(1, 2)))
    problem = first_problem(Bench(case, "").changed(parameters=drawn_parameters(case, 1)).case)
    ours, truth, readings = problem.nominal(), specimen.truth, make_readings(case.mesh, specimen.columns)
    assert 0 < relative_error(ours["displacement"], truth.displacement) < 0.015
    assert relative_error(ours["stress"][truth.scored, 0], truth.stress[truth.scored]) < 0.01
    expected = readings.operator.read(ours["displacement"], problem.traits.finite_strain)
    for kind in set(readings.channels.kind):
        assert relative_error(*(each[readings.channels.kind == kind] for each in (expected, readings.mean))) < 0.03


def test_quadrature_gives_the_intervals_of_a_narrow_ridge():
    space = ParameterSpace(
        {}, {"a": Normal(0, 1), "b": Lognormal(np.exp(0.5), np.sqrt(np.e**2 - np.e)), "c": Uniform(0, 1)}
    )
    exact = Quadrature.of(space, lambda v: -(((v["a"] - np.log(v["b"]) - 1) / 0.04) ** 2) / 2)
    total = 2 + 0.04**2
    np.testing.assert_allclose(
        exact.interval(exact.values["a"]), 1 / total + np.array([-1.96, 1.96]) * np.sqrt(1 - 1 / total), atol=0.005
    )
    np.testing.assert_allclose(exact.interval(exact.values["c"]), [0.025, 0.975], atol=0.001)


def test_without_scikit_fem_a_study_says_what_to_install():
    code = f"import sys; sys.modules['skfem'] = None; import {stages.__name__} as s; s.run_study(0, 'beam', 0)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'statfem[validation]'" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("study", [name for name in STUDIES if "strip" not in name])
def test_each_study_runs_to_its_table_and_figure(tmp_path, monkeypatch, study):
    text = (ROOT / STUDIES[study].case).read_text().replace("[40, 30]}", "[10, 8]}").replace("terms: 100", "terms: 20")
    if not STUDIES[study].can_run:
        pytest.skip(f"it needs {STUDIES[study].program}")
    (tmp_path / "case.yaml").write_text(
        text.replace("[20, 2, 3]", "[8, 1, 2]").replace("divisions: 20}", "divisions: 8}")
    )
    monkeypatch.setitem(STUDIES, study, replace(STUDIES[study], seeds=1))
    stages.run_study(read_case(tmp_path / "case.yaml"), study, tmp_path / f"{study}.csv")
    draw_study(tmp_path / f"{study}.csv", tmp_path / "figure.png")
    summarise_studies([tmp_path / f"{study}.csv"], tmp_path / "summary.csv")
    assert pd.read_csv(tmp_path / "summary.csv", index_col="study").loc[[study]].measured.notna().all()
