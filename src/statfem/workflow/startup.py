"""What the Snakefile does before any job: check the cases and the disk, without a traceback if they are wrong."""

import atexit
import logging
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
from statfem.workflow.flags import only_looks
from statfem.workflow.keys import key_of
from statfem.workflow.ledger import Ledger
from statfem.workflow.plan import Plan
from statfem.workflow.results import ResultsFolder, results_of
from statfem.workflow.workers.start import CLIENT


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except (StatfemError, OSError) as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would wrap any exception, even SystemExit, in a traceback


def interpreter(in_conda: bool, workers: str | None) -> str:
    """The start of a job's command. A conda environment sees our package, but none of this environment's others."""
    if not in_conda:
        return shlex.join([sys.executable, *(["-I", "-S", str(CLIENT), workers] if workers else [])])
    link, package = Path(".snakemake/statfem/path/statfem").absolute(), Path(__file__).resolve().parents[1]
    if link.resolve() != package:
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(package)
    return f"PYTHONNOUSERSITE=1 PYTHONPATH={shlex.quote(str(link.parent))} python"


def open_folders(workflow: Any, plans: Mapping[str, Plan], results: Path, locked: bool) -> None:
    """Before Snakemake looks at the results: lock each case's folder, unless its caller has, and clear it of what
    does not belong there."""
    if not workflow.is_main_process or workflow.output_settings.dryrun or only_looks(sys.argv[1:]):
        return
    logging.raiseExceptions = False  # a full disk must not turn a message of Snakemake's into a traceback
    folders = [ResultsFolder(plan, results.absolute()) for plan in plans.values()]
    for folder in folders:
        if not locked:
            locks.lock_folder(folder.path)
        if any(map(locks.is_held, _log_folders(folder.path))):
            print("note: Jobs of an interrupted run are still at work. Waiting for them.", file=sys.stderr, flush=True)
        while any(map(locks.is_held, _log_folders(folder.path))):
            time.sleep(0.2)
        folder.prepare()
        folder.ledger.plan(
            sorted({each.key for each in results_of(folder.plan, folder.path)} | _batch_keys(folder.plan))
        )
    atexit.register(_close_folders, workflow, folders, Path.cwd())


def _log_folders(folder: Path) -> list[Path]:
    return [Path(each) for each, _, _ in os.walk(folder / "logs")]


def _batch_keys(plan: Plan) -> set[str]:
    return {key_of(plan, "solve_samples", model=model, method=method) for model, method in plan.recipes}


def _close_folders(workflow: Any, folders: list[ResultsFolder], workdir: Path) -> None:
    """Snakemake has left its working folder by now."""
    with suppress(OSError, StatfemError):  # a disk that fails has been named already
        for folder in folders:
            folder.ledger.plan([])
            if workflow.dag is not None:
                folder.finish({workdir / path for job in workflow.dag.jobs for path in job.output})


def planned_key(workflow: Any, key: str, folder: Path) -> str:
    """On a cluster, each job plans again where it runs, and so would not notice an edit by itself."""
    planned = [] if workflow.is_main_process else Ledger(folder).planned
    return key if not planned or key in planned else "changed"


def start_run(workflow: Any, plans: Mapping[str, Plan], datasets: bool) -> None:
    """`workflow` is Snakemake's, with its jobs planned and none started. Without `datasets`, those are not checked."""
    jobs = list(workflow.dag.needrun_jobs())
    if not workflow.local_exec:
        _check_cluster_paths(plans)
    _check_inputs(plans, datasets)
    logs = {Path(path).parent for job in jobs for path in job.log}
    for folder in {Path(path).parent for job in jobs for path in job.output} | logs:
        check_writable(folder)
        for leftover in folder.glob(".*.partial*"):
            with suppress(OSError):
                leftover.unlink()
    outputs = {
        Path(path).absolute(): partial(workflow.persistence.started, job)  # which marks its outputs as incomplete
        for job in workflow.dag.jobs
        if job.rule.name not in ("solve_samples", "solve_errors", "combine_samples")  # bulky, and no result
        for path in job.output
    }
    safekeeping.keep(Path(path) for job in jobs for path in job.output if Path(path).absolute() in outputs)
    atexit.register(safekeeping.restore, outputs)


def _check_inputs(plans: Mapping[str, Plan], datasets: bool) -> None:
    for name, plan in plans.items():
        inspection = inspect_case(plan.case, datasets, plan.problems)
        of_data = (f"{each}: {note}" for each, data in inspection.readings.items() for note in data.notes)
        for warning in plan.case.mesh.warnings:
            print(f"warning: {name}: {warning}", file=sys.stderr)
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
