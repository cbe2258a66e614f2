"""A wrong case is refused before any solve, with the file, the line and the remedy."""

import numpy as np
import pytest
from helpers import STEEL, command, damage, plate_prior, write_case

import statfem
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case

FIELD = {"relative_std": 0.1, "length": 1}
DATA = {"readings": "test.csv"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"thicknes": 2}, r"thicknes: This key is not known. Did you mean 'thickness'\?"),
        ({"datasets": {"a": DATA | {"frame": {"ofset": [1]}}}}, "datasets.a.frame.ofset: .*Did you mean 'offset'"),
        ({"parameters": {"E": {"lognormal": {"mean": 1, "sd": 1}}}}, "parameters.E.lognormal.sd: .*Did you mean 'std'"),
        ({"models": {"m": {"material": "neo_hooke"}}}, "models.m.material: .*Did you mean 'neo_hookean'"),
        ({"models": {"../up": {"material": "linear_elastic"}}}, "becomes a file name"),
        (
            {"supports": [{"at": "lefft", "ux": 0}]},
            r"supports\[0\]: .*Did you mean 'left'\? .*all, bottom, left, right, top",
        ),
        ({"supports": [{"at": {"x": 0.3}, "ux": 0}]}, r"No node lies at \{x: 0.3\}. The nearest is at \(0, 0\)"),
        ({"supports": [{"at": "left", "ux": 0}]}, "can move freely: it can slide along y"),
        ({"supports": [{"at": {"x": 4, "y": 1}, "ux": 0, "uy": 0}]}, r"it can rotate about \(4, 1\)"),
        ({"supports": [{"at": "left", "ux": 0}, {"at": "top", "ux": 1, "uy": 0}]}, "another `ux`"),
        ({"supports": [{"at": "left", "uz": 0}]}, "no `uz`"),
        ({"loads": []}, "Nothing loads the structure"),
        ({"loads": [{"at": "right", "traction": [1]}]}, "1 components, but the mesh is 2D"),
        ({"loads": [{"at": "right", "traction": ["1 MPa", 0]}]}, "neither a number nor a name"),
        ({"loads": [{"at": {"x": 4, "y": 1}, "traction": [1, 0]}]}, "use `force`"),
        ({"parameters": STEEL | {"nu": 0.5}}, "parameters.nu: Poisson's ratio must lie between -1 and 0.5"),
        ({"parameters": STEEL | {"nu": {"normal": {"mean": 0.45, "std": 0.03}}}}, "reaches from 0.33 to 0.57"),
        ({"parameters": STEEL | {"E": -1}}, "must be positive"),
        ({"parameters": STEEL | {"E": True}}, "Expected a number"),
        ({"parameters": STEEL | {"G": 80}}, "parameters.G: Nothing uses this parameter"),
        ({"parameters": {"E": 1}}, "`nu` is missing"),
        ({"parameters": STEEL | {"nu": {"value": 0.3, "field": FIELD}}}, "Only a modulus"),
        (
            {"parameters": STEEL | {"E": {"value": 1, "field": FIELD}}, "prior": {"degree": 3}},
            "176,851 terms; the limit",
        ),
        ({"prior": {"degree": 5, "samples": 4}}, "`samples` must lie between 7"),
        ({"analysis": "solid"}, "use plane_stress or plane_strain"),
        ({"area": 1}, "Use `thickness`"),
        ({"units": {"length": "mmm"}}, "not a known unit of length. Did you mean 'mm'"),
        ({"mesh": {"shape": "rectangle", "size": [1, 1], "divisions": 10**5}}, "limit of 5,000,000 nodes"),
        ({"mesh": {"file": "lost.msh"}}, "lost.msh: There is no such file"),
        ({"datasets": {"a": DATA | {"units": {"uxx": "mm"}}}}, "'uxx', which is no column"),
        ({"datasets": {"a": DATA | {"use": {"count": 9}}}}, "needs 9 sensors, but 4 qualify"),
        ({"inference": {"fixed": {"sigma": 1}}}, "Did you mean 'sigma_d'"),
    ],
)
def test_refusal(tmp_path, changes, message):
    with pytest.raises(statfem.InputError, match=rf"case.yaml: line \d+, .*{message}"):
        inspect_case(read_case(write_case(tmp_path, **changes)))


def test_a_hinge_and_a_free_axis_are_found():
    points = [[0, 0], [1, 0], [0, 1], [2, 0], [2, 1]]
    hinged = statfem.make_mesh(points, {"triangle": [[0, 1, 2], [1, 3, 4]]})
    with pytest.raises(statfem.InputError, match=r"2 pieces.*rotate about \(1, 0\)"):
        statfem.solve(
            statfem.build_model(hinged, analysis="plane_stress", supports=[{"at": {"x": 0}, "ux": 0, "uy": 0}]), STEEL
        )
    box, edge = (
        statfem.generate_mesh("box", size=[1, 1, 1], divisions=1),
        {"at": {"x": 0, "z": 0}, "ux": 0, "uy": 0, "uz": 0},
    )
    with pytest.raises(statfem.InputError, match=r"it can rotate about an axis along y\."):
        statfem.solve(statfem.build_model(box, analysis="solid", supports=[edge]), STEEL)


def test_yaml_is_read_as_engineers_mean_it(tmp_path):
    path = write_case(tmp_path)
    text = path.read_text()
    path.write_text(text.replace("mean: 200", "mean: 2e5").replace("  test:", "  no:").replace("steel:", "2024:"))
    spec = read_case(path).spec
    assert (spec.parameters["E"].lognormal.mean, list(spec.datasets), list(spec.models)) == (200_000, ["no"], ["2024"])
    path.write_text(text + "thickness: 3\n")
    with pytest.raises(statfem.InputError, match=f"line {len(text.splitlines()) + 1}: A key is repeated"):
        read_case(path)


def test_damaged_cases_are_read_or_refused(tmp_path):
    path, random, refused = write_case(tmp_path), np.random.default_rng(0), 0
    content = path.read_bytes()
    for _ in range(400):
        path.write_bytes(damage(content, random))
        try:
            inspect_case(read_case(path))
        except statfem.InputError:
            refused += 1
    assert refused > 300


@pytest.mark.parametrize("name", ["check", "solve", pytest.param("run", marks=pytest.mark.slow)])
def test_commands_stop_cleanly_before_any_solve(tmp_path, name):
    result = command(name, write_case(tmp_path, supports=[]), "--out", tmp_path / "out", fails=True)
    assert "can move freely" in result.stderr
    assert not list(tmp_path.rglob("*.nc"))


def test_readings_in_the_wrong_unit_warn():
    prior = plate_prior()
    readings = statfem.make_readings(prior.mesh, {"x": [2, 3, 4], "y": 1, "ux": [1000, 1500, 2000]}, noise_std=1)
    assert "usually means a wrong unit" in " ".join(statfem.infer(prior, readings).warnings)
