"""Only what depends on a change runs again. Each test lists the jobs that a finished run would then need."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml
from helpers import ROOT, SMALL_READINGS, committed_copy, jobs_in, with_caches, write_case

pytestmark = pytest.mark.slow

MESH = """*NODE
1, 0, 0
2, 4, 0
3, 4, 1
4, 0, 1
*ELEMENT, TYPE=CPS4
1, 1, 2, 3, 4
"""
CASE = {
    "mesh": {"file": "mesh.inp"},
    "supports": [{"at": {"x": 0}, "ux": 0}, {"at": {"y": 0}, "uy": 0}],
    "loads": [{"at": {"x": 4}, "traction": [1, 0]}],
    "prior": {"method": "monte_carlo", "samples": 150, "batch_size": 100},
    "datasets": {
        "test": {"readings": "test.csv", "noise_std": 1e-4},
        "made": {"synthetic": {"sensors": 4, "readings": [1], "noise_std": 1e-4}},
    },
}
SUMMARIES = {"write_case_tables": 1, "write_report": 1}
ONE_FIT = {"fit": 1, "draw_posterior": 1, "draw_setup": 1, **SUMMARIES}
DRAWING = {"draw_setup": 1, "draw_prior": 1, "draw_posterior": 2}
AFTER_SOLVES = {"gather_prior": 1, "fit": 2, **DRAWING, **SUMMARIES}
EVERYTHING = {
    "solve_nominal": 1,
    "solve_samples": 2,
    "solve_errors": 1,
    "solve_truth": 1,
    "synthesize": 1,
    **AFTER_SOLVES,
}


def snakemake(clone, *arguments):
    """In the clone, with the clone's own code."""
    result = subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments, "--cores=2", "--configfile", "mine.yaml"],
        cwd=clone,
        env=os.environ | {"PYTHONPATH": str(clone / "src")},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return jobs_in(result.stdout + result.stderr)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    clone = with_caches(committed_copy(tmp_path_factory.mktemp("first") / 'Jörg\'s "clone" $HOME'))
    write_case(clone / "my cases", name="prüfung's 1", **CASE)
    (clone / "my cases/mesh.inp").write_text(MESH)
    (clone / "mine.yaml").write_text(yaml.safe_dump({"cases": ["my cases/prüfung's 1.yaml"]}))
    assert snakemake(clone) == EVERYTHING
    return clone


@pytest.fixture
def clone(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved clone", ignore=shutil.ignore_patterns(".git"))


def edit(clone, name, old, new):
    path = next(clone.glob(name))
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_second_run_does_nothing_even_after_a_move_and_new_comments(clone):
    edit(clone, "my cases/*.yaml", "mesh:", "# a remark\nmesh:")
    edit(clone, "src/statfem/mechanics/solve/newton.py", "_ITERATIONS = 30", "# a remark\n_ITERATIONS = 30")
    edit(clone, "src/statfem/report/figures/style.py", "The look", "The one look")
    edit(clone, "workflow/rules/prior.smk", "rule solve_samples:", "# a remark\nrule solve_samples:")
    (clone / "my cases/mesh.inp").touch()
    assert snakemake(clone, "--dry-run") == {}


@pytest.mark.parametrize(
    ("name", "old", "new", "jobs"),
    [
        ("my cases/test.csv", SMALL_READINGS, SMALL_READINGS + "2,1,0.011,-0.00138\n", ONE_FIT),
        ("my cases/*.yaml", "noise_std: 0.0001", "noise_std: 0.0002", ONE_FIT),
        ("my cases/*.yaml", "readings: test.csv", "readings: test.csv\n    inference: {kernel: matern32}", ONE_FIT),
        ("my cases/*.yaml", "readings:\n      - 1", "readings: [1, 5]", ONE_FIT | {"synthesize": 1}),
        ("my cases/*.yaml", "samples: 150", "samples: 300", AFTER_SOLVES | {"solve_samples": 2}),
        ("src/statfem/report/figures/style.py", '"font.size": 9', '"font.size": 10', DRAWING | {"write_report": 1}),
        ("src/statfem/mechanics/materials/isotropic.py", "\ndef ", "\nCHANGED = 1\ndef ", EVERYTHING),
        ("my cases/mesh.inp", "3, 4, 1", "3, 4, 1.1", EVERYTHING),
        ("my cases/*.yaml", "traction:\n  - 1", "traction:\n  - 2", EVERYTHING),
    ],
    ids=["readings", "noise", "kernel", "sweep", "samples", "plotting", "mechanics", "mesh", "load"],
)
def test_a_change_reruns_what_depends_on_it(clone, name, old, new, jobs):
    edit(clone, name, old, new)
    assert snakemake(clone, "--dry-run") == jobs


def test_any_file_or_short_name_is_a_target(tmp_path):
    def planned(*targets):
        command = [sys.executable, "-m", "snakemake", "--dry-run", "--directory", tmp_path, *targets]
        return jobs_in(subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout)

    assert planned("fig01", "results/plate/priors/sv.nc", "study_units") == {
        "fig01": 1, "solve_nominal": 1, "draw_figure": 1, "solve_samples": 1, "gather_prior": 1,
        "study_units": 1, "run_study": 1, "draw_study": 1,
    }  # fmt: skip
    assert planned("results/bar/fits/curved/le/posterior.nc", "case_damaged_plate")["fit"] == 2


def test_the_workflow_is_a_module_from_a_git_url(tmp_path):
    repository = committed_copy(tmp_path / "repository")
    write_case(tmp_path / "mine")
    (tmp_path / "mine/Snakefile").write_text(
        f"""
module statfem:
    snakefile: "git+file://{repository}/workflow/Snakefile@main"
    config: {{"cases": ["case.yaml"]}}

use rule * from statfem as statfem_*
"""
    )
    command = [sys.executable, "-m", "snakemake", "--cores=2", "statfem_fits"]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    result = subprocess.run(command, cwd=tmp_path / "mine", env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "mine/results/case/fits/test/steel/posterior.nc").exists()
