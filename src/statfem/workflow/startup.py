"""What the Snakefile does before any job: check the cases and the disk, without a traceback if they are wrong."""

import atexit
import os
import re
import shlex
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from statfem.case.inspection import inspect_case
from statfem.errors import InputError, StatfemError
from statfem.files.atomic import check_writable
from statfem.workflow import locks, safekeeping
from statfem.workflow.bundle import bundle_root
from statfem.workflow.plan import Plan


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except StatfemError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception, even SystemExit, in a traceback


def interpreter(in_conda: bool) -> str:
    """The start of a job's command. A conda environment sees our package, but none of this environment's others."""
    if not in_conda:
        return shlex.quote(sys.executable)
    link, package = Path(".snakemake/statfem/path/statfem").absolute(), Path(__file__).resolve().parents[1]
    if link.resolve() != package:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(package)
    return f"PYTHONNOUSERSITE=1 PYTHONPATH={shlex.quote(str(link.parent))} python"


def start_run(workflow: Any, plans: Mapping[str, Plan], results: Path, datasets: bool) -> None:
    """`workflow` is Snakemake's, with its jobs planned and none started. Without `datasets`, those are not checked."""
    jobs = list(workflow.dag.needrun_jobs())
    if not workflow.local_exec:
        _check_cluster_paths(plans)
    _check_inputs(plans, datasets)
    for name in plans:
        check_writable(results / name)
        if not locks.hold(results / name, exclusive=True):
            raise InputError(f"{(results / name).absolute()}: Another run is writing here. Let it finish, or stop it.")
    logs = {Path(path).parent for job in jobs for path in job.log}
    if any(map(locks.is_held, logs)):
        print("note: Jobs of an interrupted run are still at work. Waiting for them.", file=sys.stderr, flush=True)
        while any(map(locks.is_held, logs)):
            time.sleep(0.2)
    for folder in {Path(path).parent for job in jobs for path in job.output} | logs:
        check_writable(folder)
        for leftover in folder.glob(".*.partial*"):
            with suppress(OSError):
                leftover.unlink()
    outputs = {
        Path(path).absolute(): partial(workflow.persistence.started, job)  # which marks its outputs as incomplete
        for job in workflow.dag.jobs
        if job.rule.name != "solve_samples"  # bulky, and no result
        for path in job.output
    }
    safekeeping.keep(Path(path) for job in jobs for path in job.output if Path(path).absolute() in outputs)
    atexit.register(safekeeping.restore, outputs)


def _check_inputs(plans: Mapping[str, Plan], datasets: bool) -> None:
    for name, plan in plans.items():
        inspection = inspect_case(plan.case, datasets)
        of_data = (f"{each}: {note}" for each, data in inspection.readings.items() for note in data.notes)
        for note in (*inspection.notes, *of_data):
            print(f"note: {name}: {note}", file=sys.stderr)


def _check_cluster_paths(plans: Mapping[str, Plan]) -> None:
    """Snakemake's cluster plugins put these into shell commands with too little quoting."""
    for text in (sys.executable, str(bundle_root()), str(Path.cwd()), *plans):
        if re.search(r"[^\w/.+@-]", text):
            raise InputError(
                f"{text}: On a cluster, the environment's path, the results' path and the case's name may hold only "
                "letters, digits and / . + @ _ -. Rename it."
            )
