"""Jobs that are forked from a warm server behave as new processes do, and a finished run is known as such."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from helpers import SMALL_READINGS, command, jobs_in, write_case

from statfem.case.case import read_case
from statfem.files.fingerprint import FINGERPRINTED
from statfem.workflow.finished import Finished
from statfem.workflow.plan import Plan
from statfem.workflow.workers.start import CLIENT, start_workers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks jobs")
TELLS = """
import os, sys
print(os.getcwd(), os.environ["WORD"], sys.argv[1], "numba" in sys.modules, hasattr(sys, "mark"), sep="|")
sys.mark = True
print("to errors", file=sys.stderr)
sys.exit(3)
"""


@pytest.fixture(scope="module")
def address():
    return start_workers()


def started(address, folder, script, threads=1):
    (folder / "job.py").write_text(script)
    words = [sys.executable, "-I", "-S", CLIENT, address, "job.py", "a b"]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), "WORD": "é"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(words, cwd=folder, env=environment, **pipes)


@pytest.mark.parametrize(("serves", "threads", "is_warm"), [(True, 1, True), (True, 2, False), (False, 1, False)])
def test_a_job_gets_its_own_folder_words_and_streams(address, tmp_path, serves, threads, is_warm):
    for _ in range(2):
        job = started(address if serves else tmp_path / "nobody", tmp_path, TELLS, threads)
        assert job.communicate() == (f"{tmp_path}|é|a b|{is_warm}|False\n", "to errors\n")
        assert job.returncode == 3


@pytest.mark.parametrize("victim", ["client", "job"])
def test_a_job_and_its_client_end_together(address, tmp_path, victim):
    with started(address, tmp_path, "import os, time\nprint(os.getpid(), flush=True)\ntime.sleep(600)") as client:
        job = psutil.Process(int(client.stdout.readline()))
        (client if victim == "client" else job).send_signal(signal.SIGKILL)
        errors = client.communicate(timeout=60)[1]
    while job.is_running() and job.status() != psutil.STATUS_ZOMBIE:
        time.sleep(0.02)
    assert client.returncode != 0 and ("The job was killed" in errors) == (victim == "job")


@pytest.mark.slow
def test_only_a_run_with_nothing_to_do_skips_snakemake(tmp_path):
    case, out = write_case(tmp_path), tmp_path / "out"

    def run():
        return command("run", case, "--out", out, "--cores", 2, "--verbose").stderr

    assert "fit" in jobs_in(run())
    assert "Snakemake" not in (again := run()) and "Nothing to be done" in again and "DAG" not in again
    (out / "case/report.html").unlink()
    assert jobs_in(run()).keys() == {"write_report"}
    before = (tmp_path / "test.csv").stat()
    (tmp_path / "test.csv").write_text(SMALL_READINGS.replace("0.022", "0.023"))
    os.utime(tmp_path / "test.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "fit" in (jobs := jobs_in(run())) and "solve_samples" not in jobs
    assert "solve_samples" in jobs_in(
        command("run", write_case(tmp_path, thickness=3), "--out", out, "--verbose").stderr
    )


@pytest.mark.parametrize("edited", [None, "test.csv", "case.yaml"])
def test_a_run_whose_input_was_written_meanwhile_is_not_marked_as_finished(tmp_path, monkeypatch, edited):
    monkeypatch.setattr(FINGERPRINTED, "_states", {})
    (tmp_path / ".snakemake/statfem").mkdir(parents=True)
    finished = Finished(Plan(read_case(write_case(tmp_path / "inputs"))), tmp_path)
    if edited:
        os.utime(tmp_path / "inputs" / edited, (0, 0))
    finished.record()
    assert finished.holds == (edited is None)
