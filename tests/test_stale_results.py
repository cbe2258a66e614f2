"""A folder of results always matches its case, whatever was edited, and whoever wrote there."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr
from helpers import SMALL_READINGS, command, jobs_in, write_case

from statfem.case.case import read_case
from statfem.files import fingerprint
from statfem.workflow.plan import Plan
from statfem.workflow.results import results_of

slow = pytest.mark.slow
SERIES = {"synthetic": {"sensors": 3, "readings": 4, "noise_std": 1e-4}, "series": True}
# It says that it has begun, and then waits for the test's word.
WAITING = """
import pathlib, time
def solve(parameters, nodes):
    here = pathlib.Path(__file__).parent
    (here / "begun").touch()
    while not (here / "go").exists():
        time.sleep(0.02)
    strain = float(pathlib.Path("load.txt").read_text()) / parameters["E"]
    return nodes | {"ux": strain * nodes["x"], "uy": -0.25 * strain * nodes["y"]}
"""


def run(case, out, *more, **options):
    return command("run", case, "--out", out, "--cores", 2, *more, **options)


def tip(out, name="nominal/steel.nc"):
    return float(xr.load_dataset(out / "case" / name).displacement.max())


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file() and path.suffix != ".log"}


def pulled(folder, traction, **changes):
    """Its tip moves by traction / 50."""
    return write_case(folder, loads=[{"at": "right", "traction": [traction, 0]}], **changes)


def start_waiting(folder, *targets, **options):
    (folder / "solver.py").write_text(WAITING)
    (folder / "load.txt").write_text("1")
    case = write_case(
        folder, models={"steel": {"function": "solver:solve", "files": ["load.txt"]}}, prior={"degree": 1}
    )
    arguments = [sys.executable, "-m", "statfem", "run", case, "--out", folder / "out", "--cores", "1", *targets]
    process = psutil.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    while not (folder / "begun").exists():
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.02)
    return case, process


@slow
def test_results_that_the_case_no_longer_has_or_a_run_did_not_renew_are_set_aside(tmp_path):
    out, prior = tmp_path / "out", {"check_samples": 20}
    case = pulled(tmp_path, 1, datasets={"test": {"readings": "test.csv"}, "made": SERIES}, prior=prior)
    assert "set aside" not in run(case, out).stderr
    before = files(out / "case")
    called_for = {name for each in results_of(Plan(read_case(case)), out / "case") for name in each.files}
    assert called_for - before == {"check.png", "placement.csv", "placement.png", "samples/steel/fields.nc"}
    assert before <= called_for
    (out / "case/figures/mine.png").write_text("the user's own")

    assert "set aside" in run(pulled(tmp_path, 2), out, "fits").stderr
    now, aside = files(out / "case"), files(out / "case.set-aside-1")
    renewed = {
        "priors/steel.nc",
        "samples/steel/chaos/0-8.nc",
        "samples/steel/errors/0-1.nc",
        "fits/test/steel/posterior.nc",
        "fits/test/steel/fields.vtu",
    }
    assert now == renewed | {"figures/mine.png"}
    assert aside == before - renewed


@slow
def test_two_cases_of_one_name_in_turn(tmp_path):
    first, second, out = pulled(tmp_path / "bridge", 1), pulled(tmp_path / "crane", 2), tmp_path / "out"
    run(first, out, "nominal", "priors")
    before = files(out / "case")
    assert "holds the results of" in command("check", second, "--out", out).stdout
    run(second, out, "--dry-run")
    assert files(out / "case") == before
    assert str(first) in run(second, out, "nominal").stderr
    assert files(out / "case.set-aside-1") == before
    assert files(out / "case") == {"nominal/steel.nc", "nominal/steel.vtu"}
    assert tip(out) == pytest.approx(0.04)

    moved = shutil.move(tmp_path / "crane", tmp_path / "elsewhere") / "case.yaml"
    assert jobs_in(run(moved, out, "nominal", "--verbose").stderr) == {}


@slow
def test_neither_solve_nor_a_lost_memory_nor_a_backup_leaves_a_stale_file(tmp_path):
    out = tmp_path / "out"
    for _ in range(2):  # before Snakemake knows the file, and after
        command("solve", pulled(tmp_path, 3), "--out", out)
        run(pulled(tmp_path, 1), out, "nominal")
        assert tip(out) == pytest.approx(0.02)
    shutil.rmtree(out / ".snakemake")
    run(pulled(tmp_path, 2), out, "nominal")
    assert tip(out) == pytest.approx(0.04)

    shutil.copytree(out / "case", tmp_path / "backup")
    run(pulled(tmp_path, 4), out, "nominal", "priors")
    assert "priors/steel.nc" in command("solve", pulled(tmp_path, 5), "--out", out).stderr
    shutil.rmtree(out / "case")
    shutil.copytree(tmp_path / "backup", out / "case")
    run(pulled(tmp_path, 4), out, "nominal")
    assert tip(out) == pytest.approx(0.08)


def test_a_case_may_live_among_its_results(tmp_path):
    case = write_case(tmp_path / "case", datasets={"test": {"readings": "readings/test.csv"}})
    (case.parent / "readings").mkdir()
    (case.parent / "readings/test.csv").write_text(SMALL_READINGS)
    assert "set aside" not in command("solve", case, "--out", tmp_path).stderr
    assert (case.parent / "readings/test.csv").exists()


@slow
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("case.yaml", "mean: 200", "mean: 800"),
        ("test.csv", SMALL_READINGS, "x,y,ux\n4,0,0.03\n"),
        ("load.txt", "1", "2"),
    ],
    ids=["case", "readings", "solver's file"],
)
def test_an_edit_during_a_run_is_never_stored(tmp_path, name, old, new):
    case, process = start_waiting(tmp_path, "fits")
    other = pulled(tmp_path / "other", 2)
    assert "Another run is writing here" in run(other, tmp_path / "out", fails=True).stderr
    path, original = tmp_path / name, (tmp_path / name).read_text()
    path.write_text(original.replace(old, new))
    (tmp_path / "go").touch()
    output = process.communicate()[0]
    assert process.returncode and "changed" in output and "Traceback" not in output, output

    path.write_text(original)
    run(case, tmp_path / "out", "fits")
    posterior = xr.load_dataset(tmp_path / "out/case/fits/test/steel/posterior.nc")
    assert posterior.prior_response_mean.max() == pytest.approx(4 / 200 * 1.01, rel=1e-3)
    assert posterior.readings.max() == 0.022


@slow
def test_kill_stops_a_run_in_the_background_and_its_solver(tmp_path):
    _, process = start_waiting(tmp_path, "priors", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    family = process.children(recursive=True)
    process.terminate()
    output = process.communicate(timeout=60)[0]
    assert process.returncode == 143 and "was stopped" in output and "Traceback" not in output, output
    assert [each for each in family if each.is_running() and each.status() != psutil.STATUS_ZOMBIE] == []


@slow
def test_a_user_without_a_writable_home(tmp_path):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    environment = kept | {"HOME": "/dev/null/home", "TMPDIR": str(tmp_path)}
    result = run(write_case(tmp_path), tmp_path / "out", "case/figures/setup.png", "nominal", env=environment)
    assert "/dev/null" not in result.stderr
    assert tip(tmp_path / "out") == pytest.approx(0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prior": {"method": "monte_carlo", "samples": 10_000_000, "batch_size": 1}}, "limit is 25,000"),
        (
            {"datasets": {"s": {"synthetic": {key: [*range(1, 999)] for key in ("sensors", "readings", "noise_std")}}}},
            "limit is 5,000",
        ),
    ],
)
def test_a_plan_of_too_many_jobs_is_refused(tmp_path, changes, message):
    for name in ("check", "run"):
        assert message in command(name, write_case(tmp_path, **changes), "--out", tmp_path, fails=True).stderr


def test_check_shows_the_first_values_with_their_units(tmp_path):
    (tmp_path / "test.csv").write_text("sensor,reading,x,y,ux [µm],exx [%]\nA,1,4,0,22,0.55\nA,2,4,0,,0.56\n")
    output = command(
        "check", write_case(tmp_path, datasets={"test": {"readings": "test.csv"}}), "--out", tmp_path
    ).stdout
    assert "A ux at (4, 0): 0.022, missing mm" in output
    assert "A exx at (4, 0): 5500, 5600 microstrain" in output


def test_a_remembered_code_fingerprint_follows_its_file(tmp_path):
    script = tmp_path / "script.py"

    def of(source):
        script.write_text(source)
        fingerprint._parse.cache_clear()  # noqa: SLF001
        return fingerprint.code_fingerprint.__wrapped__(script)

    first = of("x = 1")
    assert of("x = 1") == first != of("x = 2")
    (note,) = tmp_path.glob("__pycache__/*")
    for damaged in ("", "[1]", note.read_text()[:-9]):
        note.write_text(damaged)
        assert of("x = 1") == first
    shutil.rmtree(note.parent)
    note.parent.write_text("not a folder")
    assert of("x = 1  # a remark") == first
