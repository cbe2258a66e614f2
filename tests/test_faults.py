"""Kills, full disks and damaged files lose nothing, and the next run finishes the work."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import netCDF4
import numpy as np
import psutil
import pytest
from helpers import SMALL_READINGS, assert_same_results, command, jobs_in, write_case

from statfem.workflow import locks

pytestmark = pytest.mark.slow
POSTERIOR, PRIOR = "case/fits/test/steel/posterior.nc", "case/priors/steel.nc"
IN_BATCHES = {"degree": 6, "batch_size": 4}


def run(folder, *more, **options):
    return command("run", folder / "case.yaml", "--out", folder / "out", "--cores", 2, "tables", *more, **options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = write_case(tmp_path_factory.mktemp("finished"), prior=IN_BATCHES).parent
    run(folder)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def new_readings(folder):
    (folder / "test.csv").write_text(SMALL_READINGS + "2,1,0.011,-0.00138\n")


def test_twenty_kills_at_random_moments(finished, tmp_path):
    """Each kill takes everything, or any one of Snakemake, the server and the jobs. Whenever a run gets through, it is
    compared."""
    random, kills, out = np.random.default_rng(0), 0, tmp_path / "out"
    case = write_case(tmp_path, prior=IN_BATCHES)
    arguments = [sys.executable, "-m", "statfem", "run", case, "--out", out, "--cores", "2", "tables", "--verbose"]
    for attempt in range(20):
        with (tmp_path / "output").open("w") as output:
            process = psutil.Popen(arguments, stdout=output, stderr=output, start_new_session=True)
        while process.poll() is None and "localrule" not in (tmp_path / "output").read_text():
            time.sleep(0.02)
        with suppress(psutil.TimeoutExpired):
            process.wait(random.uniform(0, 2))
        with suppress(psutil.NoSuchProcess, ProcessLookupError, IndexError):
            if attempt % 3 == 0:
                os.killpg(process.pid, signal.SIGKILL)
            else:
                random.permutation(process.children(recursive=True))[0].kill()
        if process.wait() == 0:
            assert_same_results(finished / "out/case", out / "case")
            shutil.rmtree(out)
        else:
            assert "Traceback" not in (tmp_path / "output").read_text()
            kills += 1
    assert kills >= 4  # the server's end, or a kill that comes late, stops nothing
    run(tmp_path)
    assert_same_results(finished / "out/case", out / "case")


def cut_off(folder):
    path = folder / "out" / PRIOR
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def from_another_mesh(folder):
    with netCDF4.Dataset(folder / "out" / PRIOR, "a") as file:
        file["position"][3] += 0.1


def from_a_later_version(folder):
    with netCDF4.Dataset(folder / "out" / PRIOR, "a") as file:
        file.format_version = 99


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cut_off, "cut off.*Delete it"),
        (from_another_mesh, "another mesh.*Delete it"),
        (from_a_later_version, "Upgrade"),
    ],
)
def test_a_bad_prior_is_named_and_the_earlier_posterior_stays(folder, spoil, message):
    before = (folder / "out" / POSTERIOR).read_bytes()
    spoil(folder)
    assert re.search(f"{PRIOR}.*{message}", run(folder, fails=True).stderr)
    assert (folder / "out" / POSTERIOR).read_bytes() == before


def test_a_result_that_was_put_back_is_not_taken_for_the_new_one(folder):
    prior, before = folder / "out" / PRIOR, (folder / "out" / POSTERIOR).read_bytes()
    shutil.copy2(prior, folder / "whole.nc")
    new_readings(folder)
    cut_off(folder)
    run(folder, fails=True)
    shutil.copy2(folder / "whole.nc", prior)
    assert jobs_in(run(folder, "--verbose").stderr) == {"fit": 1, "write_case_tables": 1}
    assert (folder / "out" / POSTERIOR).read_bytes() != before
    assert not list((folder / "out/case").rglob(".*"))


def test_a_second_run_of_the_same_case_is_refused(folder):
    new_readings(folder)
    assert locks.hold(folder / "out/case", exclusive=True)
    assert "Another run is writing here" in run(folder, fails=True).stderr


FILL = "head -c $(( ($(df -k --output=avail out | tail -n 1) - {}) * 1024 )) /dev/zero > out/filler"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (FILL.format(0), "No space left"),
        (FILL.format(600), "disk has room"),  # enough to start, but not for the posterior
        ("mount -o remount,ro out", "Read-only file system"),
        ("mount -o bind,ro out/case/fits out/case/fits", "Read-only file system"),
    ],
    ids=["full", "filling", "read-only", "partly read-only"],
)
def test_a_full_or_read_only_disk(folder, spoil, message):
    """On a small file system of the test's own, since permissions do not stop root."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"]).returncode:
        pytest.skip("needs a mount namespace, which this machine does not allow")
    x = np.linspace(0, 4, 1500)
    (folder / "test.csv").write_text("x,y,ux,uy\n" + "".join(f"{each},1,{each / 190},-0.0013\n" for each in x))
    write_case(
        folder, prior=IN_BATCHES, datasets={"test": {"readings": "test.csv", "noise_std": 1e-4, "use": {"count": 5}}}
    )
    script = f"""set -e
        mv out before; mkdir out; mount -t tmpfs -o size=8m none out; cp -a before/. out; {spoil}
        if "$0" -m statfem run case.yaml --out out --cores 2 tables; then exit 3; fi
        cp -a out/case after"""
    result = subprocess.run([*private, "sh", "-c", script, sys.executable], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0 and message in result.stderr and "Traceback" not in result.stderr, result.stderr
    assert_same_results(folder / "before/case", folder / "after")


def test_any_deleted_result_is_due_again(folder):
    for name, target, rule in (
        ("tables/peaks.parquet", "tables", "write_case_tables"),
        ("fits/test/steel/fields.vtu", "fits", "fit"),
    ):
        (folder / "out/case" / name).unlink()
        planned = command("run", folder / "case.yaml", "--out", folder / "out", target, "--dry-run")
        assert jobs_in(planned.stdout) == {rule: 1}
