"""Measured structures, whose files belong to others."""

import shutil

import numpy as np
import pytest
import yaml
from helpers import ROOT, outside_file

import statfem

pytestmark = pytest.mark.slow


def normal(mean, std):
    return {"normal": {"mean": mean, "std": std}}


def lognormal(mean, std):
    return {"lognormal": {"mean": mean, "std": std}}


def case_of(folder, **keys):
    (folder / "case.yaml").write_text(yaml.safe_dump(keys))
    return statfem.load_case(folder / "case.yaml")


def test_the_bridge_predicts_a_laser_that_it_has_not_seen(tmp_path):
    example = shutil.copytree(ROOT / "examples/bridge", tmp_path / "bridge")
    shutil.copy(outside_file("data/openlab_bridge/MD_2025_05_06_09_08_25.txt"), example)
    posterior = statfem.load_case(example / "case.yaml").infer()
    scores = posterior.checks.scores["displacement"]
    assert posterior.converged
    assert (scores["flagged"], scores["coverage"]) == (0, 1)
    assert scores["error"] < 0.15e-3


def test_the_composite_strip_is_orthotropic(tmp_path):
    path = str(outside_file("data/composite_strip/example_2_0_9.vtu"))
    poisson = {"uniform": {"low": 0, "high": 0.45}}
    laminate = {"E2": 1, "E1": lognormal(1, 0.5), "nu12": poisson, "G12": lognormal(0.25, 0.2)}
    use = {"count": 30, "avoid": [{"center": [0.0147, 0.0451], "radius": 0.0065}]}
    case = case_of(
        tmp_path,
        units={"length": "m"},
        mesh={"file": path},
        analysis="plane_stress",
        points={"base": [0.015, 0], "grip": [0.015, 0.09]},
        couplings=[{"point": "base", "distributing": {"y": 0}}, {"point": "grip", "distributing": {"y": 0.09}}],
        supports=[
            {"at": "base", "ux": 0, "uy": 0, "rz": 0},
            {"at": "grip", "ux": normal(0, 1e-4), "uy": normal(4e-4, 3e-4), "rz": normal(0, 2e-3)},
        ],
        models={
            "plain": {"material": "linear_elastic", "parameters": {"E": 1, "nu": poisson}},
            "woven": {"material": "orthotropic", "parameters": laminate},
        },
        datasets={"nine": {"readings": path, "rigid_motion": True, "use": use}},
    )
    plain, woven = (case.infer(model=name) for name in ("plain", "woven"))
    assert woven.log_evidence > plain.log_evidence + np.log(100)
    assert 0.07 < woven.parameters["G12"].value < 0.15


def test_the_bridge_has_lost_stiffness_by_its_third_run(tmp_path):
    example = shutil.copytree(ROOT / "examples/bridge", tmp_path / "bridge")
    for name in ("MD_2025_05_06_09_08_25.txt", "MD_2025_05_06_12_05_10.txt"):
        shutil.copy(outside_file(f"data/openlab_bridge/{name}"), example)
    posterior = statfem.load_case(example / "runs.yaml").infer()
    assert not (posterior.checks.flags != "").any()
    assert "LWA_4" in posterior.warnings[0]
    assert posterior.series["flag"].mean() > 0.3
    assert posterior.change["stiffness_lost"] == pytest.approx(
        1 - 10.1 / 14.6, abs=0.07
    )  # of the secant under the jack
    assert abs(posterior.change["x"] - 24.3) < 2
