"""A small case on a real Slurm. `.ci/slurm` starts one and runs this."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import assert_same_results, command, write_case

pytestmark = pytest.mark.slurm
CLUSTER = [
    "--profile",
    "profiles/slurm",
    "--slurm-init-seconds-before-status-checks=1",
    "--seconds-between-status-checks=1",
]


def queue():
    listed = subprocess.check_output(["squeue", "--states=all", "--noheader", "--format=%i %T %m %l %k"], text=True)
    return sorted((line.split() for line in listed.splitlines()), key=lambda job: int(job[0]))


def test_results_equal_a_local_run_even_if_a_job_is_killed(tmp_path):
    case = write_case(tmp_path, prior={"degree": 6, "batch_size": 4})
    command("run", case, "--out", tmp_path / "local", "--cores", 2, "tables", "nominal")
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(
            command, "run", case, "--out", tmp_path / "cluster", "tables", "nominal", *CLUSTER, cwd=tmp_path
        )
        while not run.done() and not queue():
            time.sleep(0.1)
        subprocess.run(["scancel", *(job[0] for job in queue()[:1])])
        run.result()
    assert_same_results(tmp_path / "local/case", tmp_path / "cluster/case")

    killed, *others = queue()
    (retried,) = (job for job in others if job[4] == killed[4])
    assert (killed[1], retried[1]) == ("CANCELLED", "COMPLETED")
    assert int(retried[2].removesuffix("M")) == 2 * int(killed[2].removesuffix("M"))
    rules = {job[4].split("_wildcards")[0].removeprefix("rule_") for job in others}
    assert rules == {"solve_samples", "solve_errors", "gather_prior", "fit"}


def test_a_name_that_the_plugin_would_hand_to_a_shell_is_refused(tmp_path):
    case = write_case(tmp_path, name="a$(touch made)")
    assert "On a cluster" in command("run", case, "--out", tmp_path / "out", "priors", *CLUSTER, fails=True).stderr
    assert not list(tmp_path.rglob("made"))
