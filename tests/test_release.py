"""Whatever was written against a release keeps working. Its docs, cases and code are taken from its commit.

Add each new release to RELEASES, and remove none. The commands of its docs run in test_docs.py, with today's.
"""

import compileall
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, SMALL_CASE, command, jobs_in

import statfem
from statfem.case.case import read_case
from statfem.case.document import parse_yaml, validate
from statfem.case.inspection import inspect_case
from statfem.case.schema.case import CaseFile

RELEASES = ["0989fcc"]

# Prints what a version offers, as lines that must all stay. It runs on every version, so it names few modules.
INTERFACE = """
import importlib, importlib.util, inspect, json, statfem
from statfem.cli.main import _parser

lines = []
for name in statfem.__all__:
    lines.append(name)
    if inspect.isfunction(function := getattr(statfem, name)):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            position = place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind
            lines.append(f"{name}({each.name} = {each.default}, {position})")

for name, parser in _parser()._subparsers._group_actions[0].choices.items():
    for action in parser._actions:
        for flag in action.option_strings or [action.dest]:
            lines += [f"statfem {name} {flag} {choice}" for choice in action.choices or [f"= {action.default}"]]

package = "statfem.case" if importlib.util.find_spec("statfem.case") else "statfem.study"
schema = importlib.import_module(f"{package}.schema.case").CaseFile.model_json_schema()

def walk(part, path):
    part = schema["$defs"][part["$ref"].rsplit("/", 1)[1]] if "$ref" in part else part
    lines.extend(f"{path}: {each}" for each in part.get("enum", [part.get("type")]) if each)
    if part.get("default") is not None:
        lines.append(f"{path} = {part['default']}")
    for key, inner in part.get("properties", {}).items():
        if key not in part.get("required", []):
            lines.append(f"{path}.{key} may be left out")
        walk(inner, f"{path}.{key}")
    for inner in [*part.get("anyOf", []), *part.get("oneOf", [])]:
        walk(inner, path)
    # A mapping from the axes offers the same as an object in which each axis is an optional key.
    if part.get("propertyNames") == {"enum": ["x", "y", "z"]}:
        walk({"properties": dict.fromkeys("xyz", part["additionalProperties"])}, path)
        return
    for key in ("items", "additionalProperties"):
        if isinstance(part.get(key), dict):
            walk(part[key], f"{path}[]")

walk(schema, "case")
print(json.dumps(lines))
"""


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"the commit {request.param} is not here; this needs a clone with its history")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder / "src", quiet=1)  # or else, each job may do so anew
    return folder


def python(clone, *arguments, cwd=None):
    """With that clone's own code."""
    environment = os.environ | {"PYTHONPATH": str(clone / "src")}
    result = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd or clone, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def test_its_functions_flags_and_case_keys_are_all_still_there(release):
    before, now = (set(json.loads(python(clone, "-c", INTERFACE))) for clone in (release, ROOT))
    assert len(before) > 500
    assert before - now == set()


def test_the_python_of_its_docs_runs_and_has_every_attribute_that_they_name(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (page,), names = release.glob("docs/**/python.md"), {}
    exec("\n".join(blocks(page, "python")), names)
    posterior, prior, mesh = names["posterior"], names["prior"], names["mesh"]
    assert posterior.parameters["E"].lower < 190_000 < posterior.parameters["E"].upper < 200_000

    table = page.read_text(encoding="utf-8").split("| A posterior's | Holds |")[1].split("\n\n")[0]
    listed = re.findall(r"`(\w+)", "".join(line.split("|")[1] for line in table.strip().splitlines()))
    assert len(listed) > 12
    for owner, attributes in (
        (posterior, " ".join(listed)),
        (posterior.stress, "mean std factor"),
        (posterior.modulus, "mean std lower upper"),
        (posterior.von_mises, "mean std lower upper"),
        (posterior.parameters["E"], "value lower upper status"),
        (posterior.checks, "flags scores"),
        (prior, "mesh quality warnings displacement stress"),
        (prior.displacement, "mean std factor"),
        (mesh, "points cell_centers set_names notes"),
        (names["readings"], "values notes"),
        (names["monitor"], "flagged p_value misfit displacement update"),
    ):
        assert [name for name in attributes.split() if not hasattr(owner, name)] == []


def test_its_cases_and_the_fragments_in_its_docs_are_valid(release):
    cases = [*release.glob("config/cases/*.yaml"), *release.glob("**/case.yaml")]
    assert len(cases) >= 9
    for path in cases:
        case = read_case(path)
        measured = [each for spec in case.spec.datasets.values() for each in case.files(spec.readings)]
        if shutil.which("ccx") or not any(model.command for model in case.spec.models.values()):
            assert inspect_case(case, datasets=all(map(Path.exists, measured))).problems
    for page in release.glob("docs/**/*.md"):
        for fragment in (parse_yaml(block)[0] for block in blocks(page, "yaml")):
            if set(fragment) & set(CaseFile.model_fields):
                validate(CaseFile, SMALL_CASE | fragment)


@pytest.mark.slow
def test_its_workflow_targets_can_all_be_planned(release, tmp_path):
    def snakemake(clone, *arguments):
        return python(clone, "-m", "snakemake", "--directory", tmp_path, *arguments)

    targets = re.findall(r"(?m)^\w+$", snakemake(release, "--list-target-rules"))
    assert {"paper", "fig07", "table2", "case_plate", "study_units", "validation"} <= set(targets)
    summary = snakemake(release, "--summary", "all", "validation")
    files = re.findall(r"(?m)^(results/\S+)\t", summary)
    results = [name for name in files if "/samples/" not in name]
    assert len(results) > 200
    assert jobs_in(snakemake(ROOT, "--dry-run", *targets, *results))["fit"] >= 16


@pytest.mark.slow
def test_a_results_folder_that_it_wrote_opens_and_runs_again_in_place(release, tmp_path):
    case = release / "examples/monitoring/case.yaml"
    python(release, "-m", "statfem", "run", case, "--out", tmp_path, "--cores", 2)
    (path,), (prior,) = tmp_path.glob("case/fits/*/*/posterior.nc"), tmp_path.glob("case/priors/*.nc")
    before, stored = xr.load_dataset(path), statfem.read_posterior(path)
    files = {each for each in (tmp_path / "case").rglob("*") if each.is_file() and "samples" not in each.parts}
    np.testing.assert_array_equal(stored.series["flag"], before.stage_flag)
    np.testing.assert_array_equal(statfem.read_prior(prior).stress.factor, xr.load_dataset(prior).stress_factor)

    command("run", case, "--out", tmp_path, "--cores", 2)
    after = xr.load_dataset(path)
    assert "ensemble_draws" in after
    assert set(before.data_vars) - set(after.data_vars) == set()
    assert (np.abs(after.displacement_mean - before.displacement_mean) <= before.displacement_std).all()
    assert [each for each in files if not each.exists() and each.suffix != ".log"] == []
    assert jobs_in(command("run", case, "--out", tmp_path, "--dry-run").stdout) == {}
