"""The docs' examples run, their links lead somewhere, and the reference follows the schema."""

import json
import os
import re
import runpy
import subprocess
import sys
from itertools import product
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import ROOT, SMALL_CASE, command
from jsonschema import Draft202012Validator
from scipy.stats import multivariate_normal
from test_release import RELEASES

from statfem.case.document import parse_yaml, validate
from statfem.case.schema.case import CaseFile

PAGES = sorted(
    [ROOT / "README.md", ROOT / "results/README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/README.md")]
)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", Path(ROOT, page).read_text(encoding="utf-8"))


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    ("name", "path"), [("reference", "docs/reference/case-file.md"), ("editor_schema", "src/statfem/case.schema.json")]
)
def test_what_is_generated_is_current(name, path):
    generated = runpy.run_path(str(ROOT / "docs/generate_reference.py"))[name]()
    assert (ROOT / path).read_text(encoding="utf-8") == generated, "run docs/generate_reference.py"


def test_an_editor_finds_the_schema_and_takes_every_case(tmp_path):
    command("init", tmp_path)
    pointer = re.match(r"# yaml-language-server: \$schema=(.*)", (tmp_path / "case.yaml").read_text())
    validator = Draft202012Validator(json.loads((tmp_path / pointer[1]).read_text(encoding="utf-8")))
    cases = [tmp_path / "case.yaml", *ROOT.glob("examples/*/*.yaml"), *ROOT.glob("config/cases/*.yaml")]
    contents = [parse_yaml(path.read_text(encoding="utf-8"))[0] for path in cases]
    fragments = (parse_yaml(block)[0] for page in PAGES for block in blocks(page, "yaml"))
    contents += [SMALL_CASE | each for each in fragments if set(each) & set(CaseFile.model_fields)]
    for content in contents:
        validator.validate(json.loads(json.dumps(content)))
    for wrong in ({"thickness": "2 mm"}, {"analysis": "solids"}, {"suports": []}, {"loads": [{"at": {"w": 0}}]}):
        assert not validator.is_valid(SMALL_CASE | wrong), wrong


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_images_exist_and_case_fragments_are_valid(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
    for block in blocks(page, "yaml"):
        if set(yaml.safe_load(block)) & set(CaseFile.model_fields):
            validate(CaseFile, SMALL_CASE | parse_yaml(block)[0])


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", "bracket")
    names = {}
    exec("\n".join(blocks("docs/reference/python.md", "python")), names)
    estimate = names["posterior"].parameters["E"]
    assert estimate.lower < 190_000 < estimate.upper < 200_000
    assert not names["monitor"].flagged


def test_the_bar_of_the_method_page_is_as_by_hand(capsys):
    page, names = "docs/explanation/method.md", {}
    exec("\n".join(blocks(page, "python")), names)
    text, printed, evidence = " ".join(prose(ROOT / page).split()), capsys.readouterr().out.splitlines(), []

    slopes = np.array([[0.05, 0.05], [0.10, 0.05]])  # of the middle and the tip, by the load's a and the slip's b
    misfits = np.array([0.30 - 0.25, 0.55 - 0.50])
    supports, dials = enumerate(["Rigid", "May slip"], 1), enumerate(["Middle", "Both"], 1)
    for ((variables, support), (count, where)), line in zip(product(supports, dials), printed, strict=True):
        seen, misfit = slopes[:count, :variables], misfits[:count]
        variance = seen @ seen.T + 0.01**2 * np.eye(count)
        gain = seen.T @ np.linalg.inv(variance)
        a, spread = (gain @ misfit)[0], np.sqrt(1 - (gain @ seen)[0, 0])
        mean, std = 100 + 20 * a, 20 * spread
        lower, upper = mean - 1.96 * std, mean + 1.96 * std
        assert line == f"{mean:.1f} ± {std:.1f}"
        holds = "Yes" if lower < 100 < upper else "No"
        assert f"| {support} | {where} | {line} | {lower:.1f} to {upper:.1f} | {holds} |" in text
        evidence.append(multivariate_normal(cov=variance).pdf(misfit))
        if count == 1:
            assert f"0.01² = {variance[0, 0]:.4f}" in text
        if count == variables == 1:
            assert f"S = {gain[0, 0]:.2f}" in text and f"K = {spread**2:.4f}" in text
            assert f"{a:.3f} ± {spread:.3f}" in text and f"{0.5 + 0.1 * a:.3f} ± {0.1 * spread:.3f} mm" in text
    assert f"{evidence[3] / evidence[1]:.1f} times as likely" in text

    default = names["default"]
    mean, std = default.stress.mean[0, 0], default.stress.std[0, 0]
    assert "about 109 ± 6 MPa" in text and (mean, std) == pytest.approx((109, 6), abs=1)
    assert abs(mean - 100) < 1.96 * std
    assert [row["source"] for row in default.model_errors[:2]] == ["support", "stiffness"]


def released_commands(page):
    """Of the releases that this clone has. Some hold every page directly in docs/."""
    for release, path in product(RELEASES, dict.fromkeys([page, f"docs/{Path(page).name}"])):
        text = subprocess.run(["git", "show", f"{release}:{path}"], cwd=ROOT, capture_output=True, text=True).stdout
        yield from "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", text)).splitlines()


def run_page(page, folder):
    """Its commands, and then those that a release had there and it no longer has."""
    commands = "".join(blocks(page, "sh")).splitlines()
    script = "\n".join([*commands, *(each for each in released_commands(page) if each not in commands)])
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    result = subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.slow
def test_the_placement_page(tmp_path):
    printed = run_page("docs/how-to/placement.md", tmp_path).stdout
    assert "sensor,x,y," in printed and printed.count("\nnew") == 4 + 3


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    result = run_page("docs/tutorial.md", tmp_path)
    assert "sensor,x,y,ux,ux_std,ux_reading,ux_reading_std,uy" in result.stdout
    fit = tmp_path / "bracket/results/case/fits/test/aluminium"
    grid, stored = meshio.read(fit / "fields.vtu"), xr.load_dataset(fit / "posterior.nc")
    np.testing.assert_array_equal(grid.point_data["displacement_std"][:, :2], stored.displacement_std)
    np.testing.assert_array_equal(grid.cell_data["stress_mean_xy"][0], stored.stress_mean.sel(stress_component="xy"))

    points = tmp_path / "nodes.csv"
    pd.DataFrame(stored.position.values[::50], columns=["x", "y"]).assign(sensor="=1+1").to_csv(points, index=False)
    (tmp_path / "out.csv").write_text(command("predict", fit / "posterior.nc", points).stdout)
    predicted = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(predicted[["ux", "uy"]], stored.displacement_mean[::50], atol=1e-10)
    np.testing.assert_allclose(predicted[["ux_std", "uy_std"]], stored.displacement_std[::50], atol=1e-10)
    assert set(predicted.sensor) == {"'=1+1"}
    assert "already holds" in command("init", tmp_path / "bracket", fails=True).stderr


@pytest.mark.slow
def test_the_3d_example_finds_its_load(tmp_path):
    command("run", ROOT / "examples/cantilever_3d/case.yaml", "--out", tmp_path, "--cores", 2)
    table = pd.read_csv(tmp_path / "case/tables/hyperparameters.csv", index_col="name")
    for name, true in (("sideways", 350), ("downward", -1800)):
        assert table.lower[name] < true < table.upper[name] < table.lower[name] + 400
