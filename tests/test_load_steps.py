"""Nonlinear load steps, vehicles, measured cuts and fitted frames, from files."""

import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from arm_truth import EXAMPLE, factors, stress, write_logger
from helpers import SYMMETRY, command
from scipy.optimize import brentq

import statfem
from statfem.prior.load_plan import LoadPlan, Vehicle, steps_for

MODULUS = {"lognormal": {"mean": 10, "std": 2}}


def case_in(folder, tables, **keys):
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False)
    (folder / "case.yaml").write_text(yaml.safe_dump({"units": {"length": "mm", "force": "N"}} | keys))
    return statfem.load_case(folder / "case.yaml")


def stretch(force):
    """Of a bar of St Venant and Kirchhoff, with E = 9 and a unit area."""
    return brentq(lambda each: 9 * each * (each**2 - 1) / 2 - force, 0.7, 3)


def pulled_bar(folder, forces):
    ends = np.array([100 * (stretch(each) - 1) for each in forces])
    logger = {"F [kN]": np.array(forces) / 1000, "middle": ends / 2, "end": ends}
    sensors = {"sensor": ["middle", "end"], "kind": "ux", "x": [50, 100]}
    dataset = {
        "readings": "log.csv",
        "sensors": "at.csv",
        "noise_std": 0.01,
        "load_cases": {"pull": {"column": "F", "reference": 4}},
    }
    return case_in(
        folder,
        {"log.csv": logger, "at.csv": sensors},
        mesh={"shape": "bar", "length": 100, "divisions": 4},
        analysis="bar",
        parameters={"E": MODULUS},
        supports=[{"at": "left", "ux": 0}],
        loads=[{"at": "right", "force": 4, "case": "pull"}],
        models={"soft": {"material": "st_venant_kirchhoff"}, "linear": {"material": "linear_elastic"}},
        datasets={"test": dataset},
        inference={"fixed": {"sigma_delta": 0}},
    )


@pytest.mark.parametrize("forces", [[1, 2.5, 4], np.linspace(0.1, 4, 40)], ids=["steps", "ramp"])
def test_one_fit_to_a_nonlinear_bar_at_several_loads(tmp_path, forces):
    case = pulled_bar(tmp_path, forces)
    posterior = case.infer(model="soft")
    assert len(case.prior("soft").states) == min(len(forces), 5)
    assert posterior.parameters["E"].value == pytest.approx(9, rel=2e-3)
    assert posterior.peak("ux").value == pytest.approx(100 * (stretch(4) - 1), rel=2e-3)
    assert posterior.under({"pull": 0.5}).peak("ux").value == pytest.approx(100 * (stretch(2) - 1), rel=1e-2)
    assert posterior.log_evidence > case.infer(model="linear").log_evidence + 10
    with pytest.raises(statfem.InputError, match="was not solved for 2 × pull"):
        posterior.under({"pull": 2})


@pytest.mark.parametrize("seed", range(5))
def test_a_ramp_with_a_preload_reproduces_any_polynomial(seed):
    random = np.random.default_rng(seed)
    along, polynomial = random.uniform(-1, 2, 30), np.polynomial.Polynomial(random.normal(size=6))
    loads = np.column_stack([np.ones(30), along])
    steps = steps_for(loads)
    weights = LoadPlan(["a", "b"], steps=steps).weights(loads, {})
    np.testing.assert_allclose(weights @ polynomial(np.array(steps)[:, 1]), polynomial(along), atol=1e-8)


def test_a_vehicle_keeps_its_force_and_moment_until_an_axle_leaves():
    vehicle = Vehicle([0, 1, 3, 4.5, 7], [0, 2], [0.4, 0.6])
    weights = vehicle.weights(np.array([2.2, 6.9, 8.0, -0.1]))
    np.testing.assert_allclose(weights.sum(axis=1), [1, 1, 0.6, 0])
    np.testing.assert_allclose(weights @ vehicle.stations, [1.0, 5.7, 3.6, 0])


def test_the_influence_line_of_a_simple_beam(tmp_path):
    places = np.linspace(-50, 1050, 23)
    moment = np.clip(np.minimum(places * 0.6, (1000 - places) * 0.4), 0, None)
    case = case_in(
        tmp_path,
        {
            "log.csv": {"s [m]": places / 1000, "g": 120 * moment * 6 / (10 * 20**2) / 2e5},
            "at.csv": {"sensor": ["g"], "x": 400, "y": -10, "angle": 0},
        },
        points={"A": [0, 0], "B": [1000, 0]},
        mesh={"members": {"beam": ["A", "B"]}, "divisions": 5},
        analysis="plane_frame",
        sections=[{"beam": {"shape": "rectangle", "height": 20, "width": 10}}],
        parameters={"E": 2e5, "nu": 0.3, "W": {"normal": {"mean": -100, "std": 30}}},
        supports=[{"at": "A", "ux": 0, "uy": 0}, {"at": "B", "uy": 0}],
        loads=[{"case": "cart", "vehicle": {"force": [0, "W"], "path": ["A", "B"]}}],
        models={"steel": {"material": "linear_elastic"}},
        datasets={
            "run": {
                "readings": "log.csv",
                "sensors": "at.csv",
                "noise_std": 1e-6,
                "load_cases": {"cart": {"position": {"column": "s"}}},
            }
        },
        histories={"under": [400, -10]},
        inference={"fixed": {"sigma_delta": 0}},
    )
    posterior = case.infer()
    assert posterior.parameters["W"].value == pytest.approx(-120, rel=1e-3)
    lines = posterior.influence_lines
    np.testing.assert_allclose(
        lines["value"][lines["of"] == "under"], 0.18 * np.array([0, 120, 240, 160, 80, 0]), atol=0.05
    )
    assert posterior.under({"cart position": 600}).reactions["value"][[1, 4]] == pytest.approx([48, 72], rel=1e-3)


def test_measured_cuts_and_a_load_cell_give_the_modulus(tmp_path):
    """A strip under tension and bending, of which the model is a part."""
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(0, 40, 33), np.linspace(0, 10, 11)))
    tables = {}
    for name, (pull, bend) in {"a.csv": (1, 0), "b.csv": (2, 0.1)}.items():
        strain = (pull + bend * (y - 5)) / 900
        field = {
            "x": x,
            "y": y,
            "ux": strain * x + 0.02,
            "uy": -bend * x**2 / 1800 - 0.3 * (pull * y + bend * (y - 5) ** 2 / 2) / 900,
        }
        tables[name] = pd.concat([pd.DataFrame(field), pd.DataFrame({"support": ["right"], "fx [kN]": [pull / 100]})])
    case = case_in(
        tmp_path,
        tables,
        mesh={"shape": "rectangle", "size": [40, 10], "divisions": [8, 2], "cell": "quad8"},
        analysis="plane_stress",
        parameters={"E": {"lognormal": {"mean": 1200, "std": 400}}, "nu": 0.3},
        supports=[{"at": side, "measured": "scans"} for side in ("left", "right")],
        models={"plastic": {"material": "linear_elastic"}},
        datasets={
            "scans": {
                "readings": list(tables),
                "use": {"count": 12},
                "noise_std": {"displacement": 1e-4, "force": 0.02},
            }
        },
    )
    posterior = case.infer()
    modulus = posterior.parameters["E"]
    assert modulus.value == pytest.approx(900, rel=0.01)
    assert modulus.lower < 900 < modulus.upper < 1200
    predicted = posterior.predict([[20, 10]], stress=True)
    assert predicted["sxx_lower"][0] < 2.5 < predicted["sxx_upper"][0]
    assert not posterior.warnings


def test_a_cameras_frame_is_found_from_a_rough_start(tmp_path):
    keys = {"analysis": "plane_stress", "supports": SYMMETRY, "loads": [{"at": "right", "traction": [100, 0]}]}
    shape = {"shape": "plate_with_hole", "length": 40, "radius": 10, "cell": "quad8"}
    fine, random = statfem.generate_mesh(**shape, divisions=[16, 12]), np.random.default_rng(0)
    moved = statfem.solve(statfem.build_model(fine, **keys), {"E": 68e3, "nu": 0.3})["displacement"]
    cos, sin = np.cos(np.radians(3)), np.sin(np.radians(3))
    turn = np.array([[cos, -sin], [sin, cos]])
    inner = (fine.points > 2).all(axis=1) & (fine.points < 38).all(axis=1) & (np.linalg.norm(fine.points, axis=1) > 11)
    seen = np.hstack([(fine.points - [5, -7]) @ turn, (moved + random.normal(0.01, 1e-4, moved.shape)) @ turn])[inner]
    frame = {"offset": [6.2, -6], "rotate": 1, "fit": True}
    case = case_in(
        tmp_path,
        {"dic.csv": dict(zip(("x", "y", "ux", "uy"), seen.T, strict=True))},
        mesh=shape | {"divisions": [8, 6]},
        parameters={"E": {"lognormal": {"mean": 70e3, "std": 5e3}}, "nu": 0.3},
        models={"aluminium": {"material": "linear_elastic"}},
        datasets={"camera": {"readings": "dic.csv", "frame": frame, "rigid_motion": True, "use": {"count": 20}}},
        **keys,
    )
    posterior = case.infer()
    np.testing.assert_allclose(posterior.readings.channels.position[::2], fine.points[inner], atol=0.15)
    assert posterior.readings.notes[0].startswith("The frame is fitted")
    assert posterior.parameters["E"].lower < 68e3 < posterior.parameters["E"].upper


@pytest.mark.slow
def test_the_example_reconstructs_its_loads(tmp_path):
    result = command("run", EXAMPLE / "case.yaml", "--out", tmp_path, "--cores", 2)
    assert "cover all 400 readings" in result.stdout
    loads = pd.read_csv(tmp_path / "case/tables/loads.csv")
    for name, truth in zip(("outward", "sideways", "down"), factors().T, strict=True):
        own = loads[loads.load_case == name]
        assert np.mean((own.lower < truth) & (truth < own.upper)) > 0.9
    cycles = pd.read_csv(tmp_path / "case/tables/rainflow.csv").query("point == 'weld'")
    assert cycles["range"].max() == pytest.approx(np.ptp(stress((-60, 60, 0), True)), rel=0.05)


@pytest.mark.slow
def test_the_examples_stress_is_as_far_off_as_its_intervals_say(tmp_path):
    """All readings of a test share the gauges' drifts, so only many tests can show that."""
    case, scores = statfem.load_case(shutil.copytree(EXAMPLE, tmp_path / "arm") / "case.yaml"), []
    for seed in range(10):
        write_logger(tmp_path / "arm", seed)
        weld = pd.DataFrame(case.infer().stress_history).query("point == 'weld'")
        scores.append(1.96 * (weld.principal - stress((-60, 60, 0), True)) / (weld.principal_upper - weld.principal))
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3
