"""Python does what the workflow does, with the same checks."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, STEEL, command, plate_model, plate_prior, write_case

import statfem

SOLVER = """
def solve(parameters, nodes):
    strain = 1 / parameters["E"]
    return nodes | {"ux": strain * nodes["x"], "uy": -0.25 * strain * nodes["y"]}
"""


@pytest.fixture(scope="module")
def fitted():
    prior = plate_prior(field=True)
    x, y = prior.mesh.points[5::7].T
    truth = prior.displacement.at(np.random.default_rng(0).standard_normal(len(prior.displacement.factor)))[5::7]
    return prior, statfem.make_readings(prior.mesh, {"x": x, "y": y, "ux": truth[:, 0]}, noise_std=0.01)


@pytest.mark.slow
def test_a_loaded_case_saves_the_files_that_the_workflow_writes(tmp_path):
    datasets = {
        "test": {"readings": "test.csv", "noise_std": 1e-4, "use": {"count": 2, "exclude": [1]}},
        "made": {"synthetic": {"sensors": 5, "readings": 6, "noise_std": 1e-4}, "series": True},
    }
    limits = [{"von_mises": 1.5, "at": "right"}, {"ux": 0.022}]
    path = write_case(tmp_path, datasets=datasets, limits=limits)
    command("run", path, "--out", tmp_path, "fits")
    case = statfem.load_case(path)
    case.prior().save(tmp_path / "prior.nc")
    pairs = [("prior.nc", "case/priors/steel.nc")]
    for name in case.datasets:
        case.infer(name, "steel").save(tmp_path / f"{name}.nc")
        pairs.append((f"{name}.nc", f"case/fits/{name}/steel/posterior.nc"))
    for ours, theirs in ([xr.load_dataset(tmp_path / name) for name in pair] for pair in pairs):
        xr.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9)
        assert ours.attrs == pytest.approx(theirs.attrs)

    table = pd.read_csv(
        io.StringIO(command("place", path, "--out", tmp_path, "--count", 2, "--existing", "test").stdout)
    )
    pd.testing.assert_frame_equal(pd.DataFrame(case.place_sensors(2, existing="test").table), table, check_dtype=False)


@pytest.mark.parametrize("keys", [{}, {"fixed": {"sigma_delta": 0}}, {"method": "published"}], ids=str)
def test_a_saved_posterior_answers_as_the_fitted_one(fitted, keys, tmp_path):
    live = statfem.infer(*fitted, limits=[{"von_mises": 240, "at": "hole"}], **keys)
    live.save(tmp_path / "posterior.nc")
    stored = statfem.read_posterior(tmp_path / "posterior.nc")
    for name in ("log_evidence", "converged", "warnings", "parameters", "limits"):
        assert getattr(stored, name) == getattr(live, name)
    np.testing.assert_allclose(stored.displacement, live.displacement, atol=1e-9)
    np.testing.assert_allclose(stored.stress, [live.stress.mean, live.stress.std])
    np.testing.assert_array_equal(stored.predict([[2, 3]])["uy_std"], live.predict([[2, 3]])["uy_std"])
    for quantity, at in (("von_mises", "top"), ("von_mises", {"x": (2, 3)}), ("displacement", "hole"), ("uy", None)):
        for bound, share in zip(live.peak(quantity, at=at), (0.5, 0.975, 0.025), strict=True):
            # Four standard errors of the difference between two samples of 1,000.
            error = 4 * np.sqrt(2 * share * (1 - share) / 1000)
            assert stored.peak(quantity, at=at, limit=bound).probability == pytest.approx(share, abs=error)
    modes, exact = stored.ensemble.fields["displacement"].matrix, live.fitted.update.joint(None)[1]
    if "displacement" in live.ensemble.fields:  # then it is compressed from the draws, with their tails
        exact = np.cov(live.ensemble.fields["displacement"].at(live.ensemble.draws).reshape(1000, -1).T)
    assert np.linalg.norm(modes.T @ modes - exact) < 0.05 * np.linalg.norm(exact)


def test_a_peak_under_uniform_stress_is_the_uncertain_load():
    mesh = statfem.generate_mesh("rectangle", size=[4, 1], divisions=[4, 2])
    model = plate_model(mesh=mesh, traction={"normal": {"mean": 10, "std": 1}}, analysis="plane_stress")
    blind = statfem.make_readings(mesh, {"x": [4], "y": [0], "ux": [0.2]}, noise_std=100)
    posterior = statfem.infer(statfem.build_prior(model, {"E": 200, "nu": 0.25}), blind, fixed={"sigma_delta": 0})
    assert list(posterior.peak("von_mises", at="right")) == pytest.approx([10, 8.04, 11.96], abs=0.25)
    assert posterior.peak("ux", at={"x": 2}, limit=0.11).probability == pytest.approx(0.159, abs=0.03)


def test_load_factors_need_a_linear_model_on_every_path(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)
    dataset = {"test": {"readings": "test.csv", "noise_std": 1e-4, "load_factors": [0.5]}}
    keys = {"datasets": dataset, "prior": {"degree": 1}}
    path = write_case(tmp_path, models={"mine": {"function": "solver:solve"}}, **keys)
    assert "need linear models" in command("check", path, "--out", tmp_path, fails=True).stderr
    case = statfem.load_case(path)
    case.prior().save(tmp_path / "prior.nc")
    readings = statfem.read_readings(tmp_path / "test.csv", case.mesh, noise_std=1e-4, load_factors=[0.5])
    plain = statfem.read_readings(tmp_path / "test.csv", case.mesh, noise_std=1e-4)
    for call in (
        case.infer,
        lambda: statfem.infer(statfem.read_prior(tmp_path / "prior.nc"), readings),
        lambda: statfem.infer(case.prior(), plain).monitor().update(plain.values[0], load_factor=0.5),
    ):
        with pytest.raises(statfem.InputError, match="need linear models"):
            call()

    unsaid = xr.load_dataset(tmp_path / "prior.nc")
    del unsaid.attrs["linear"]
    unsaid.to_netcdf(tmp_path / "unsaid.nc")
    assert "does not say" in statfem.infer(statfem.read_prior(tmp_path / "unsaid.nc"), readings).warnings[0]
    linear = write_case(tmp_path, models={"mine": {"function": "solver:solve", "linear": True}}, **keys)
    assert statfem.load_case(linear).infer().converged


def test_a_wrong_argument_is_an_input_error(fitted, tmp_path):
    prior, readings = fitted
    mesh, model, posterior = prior.mesh, plate_model(), statfem.infer(*fitted, fixed={"sigma_delta": 0})
    case = statfem.load_case(write_case(tmp_path))
    triangle = {"points": [[0, 0], [1, 0], [0, 1]], "cells": {"triangle": [[0, 1, 2]]}, "node_sets": {"a": [0]}}
    columns = {"x": [2], "y": [2], "ux": [1]}
    calls = {
        statfem.generate_mesh: {"shape": "bar", "length": 1},
        statfem.make_mesh: triangle,
        statfem.read_mesh: {"path": ROOT / "src/statfem/cli/template/bracket.msh"},
        statfem.build_model: {"mesh": mesh, "analysis": "plane_strain", "material": "neo_hookean", "loads": []},
        statfem.solve: {"model": model, "parameters": STEEL},
        statfem.build_prior: {"model": model, "parameters": STEEL, "seed": 1},
        statfem.read_prior: {"path": ROOT / "tests/formats/1/prior.nc"},
        statfem.read_posterior: {"path": ROOT / "tests/formats/1/posterior.nc"},
        statfem.read_readings: {"path": tmp_path / "test.csv", "mesh": case.mesh, "length_unit": "mm", "seed": 1},
        statfem.make_readings: {"mesh": mesh, "columns": columns, "noise_std": 1, "snap": 1},
        statfem.infer: {"prior": prior, "readings": readings, "limits": [{"ux": 1}], "series": False, "seed": 1},
        statfem.place_sensors: {"prior": prior, "count": 1, "kind": "gauge", "within": "top", "existing": readings},
        statfem.load_case: {"path": tmp_path / "case.yaml"},
        case.infer: {"dataset": "test", "model": "steel"},
        posterior.peak: {"quantity": "ux", "at": "top", "limit": 1},
        posterior.predict: {"points": [[2, 2]]},
        posterior.monitor().update: {"values": readings.values[0], "false_alarm": 0.1},
    }
    for function, good in calls.items():
        function(**good)
        for name in (*good, "unknown"):
            for wrong in (object(), "nonsense", -1, [[1], "a"], {"x": "a"}, np.ones((2, 3, 1)), np.nan):
                with pytest.raises(statfem.InputError):
                    function(**good | {name: wrong})
                    pytest.fail(f"{function.__name__} took {name}={wrong!r}")


def test_any_iterable_and_any_kind_of_number_will_do(tmp_path):
    mesh = statfem.make_mesh([0, 1, 2], {"line": [[0, 1], [1, 2]]}, [], [])
    supports, loads = iter([{"at": {"x": 0}, "ux": 0}]), {"only": {"at": {"x": 2}, "force": 6}}.values()
    model = statfem.build_model(mesh, analysis="bar", supports=supports, loads=loads, area=np.array(2.0))
    assert statfem.solve(model, {"E": 3})["displacement"].max() == pytest.approx(2)
    (tmp_path / "test.csv").write_text("x,ux\n2,0.03\n")
    readings = statfem.read_readings(tmp_path.glob("*.csv"), mesh, seed=None)
    prior = statfem.build_prior(model, STEEL, seed=1.0)
    statfem.infer(prior, readings, rigid_motion=None, seed=2**70).save(tmp_path / "posterior.nc")
    assert statfem.read_posterior(tmp_path / "posterior.nc").record().origin.seed == 2**70

    other = statfem.make_readings(statfem.generate_mesh("bar", length=9, divisions=2), {"x": [2], "ux": [1]})
    for call, message in (
        (lambda: statfem.place_sensors(prior, 1, existing=other), "another mesh"),
        (lambda: prior.save("."), "a folder"),
        (lambda: statfem.read_posterior(tmp_path / "test.csv"), "no NetCDF file"),
    ):
        with pytest.raises(statfem.InputError, match=message):
            call()


def test_a_warning_about_the_mesh_reaches_every_result(tmp_path):
    nodes = [(0, 0), (2, 0), (2, 1), (0, 1), (2, 0), (4, 0), (4, 1), (2, 1)]
    deck = "*NODE\n" + "".join(f"{number}, {x}, {y}\n" for number, (x, y) in enumerate(nodes, 1))
    (tmp_path / "mesh.inp").write_text(deck + "*ELEMENT, TYPE=CPS4\n1, 1, 2, 3, 4\n2, 5, 6, 7, 8\n")
    keys = {"supports": [{"at": {"y": 0}, "ux": 0, "uy": 0}], "loads": [{"at": {"x": 4}, "traction": [1, 0]}]}
    path = write_case(tmp_path, mesh={"file": "mesh.inp"}, **keys)
    case = statfem.load_case(path)
    (warning,) = case.mesh.warnings
    case.prior().save(tmp_path / "prior.nc")
    assert statfem.read_prior(tmp_path / "prior.nc").warnings[0] == case.infer().warnings[0] == warning
    assert f"warning: {warning}" in command("solve", path, "--out", tmp_path).stdout
