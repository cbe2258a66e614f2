"""Start Snakemake for one case."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from statfem.case.case import Case
from statfem.errors import StatfemError
from statfem.files.atomic import atomic, check_writable
from statfem.files.fingerprint import fingerprint
from statfem.workflow.bundle import bundle_root
from statfem.workflow.finished import Finished
from statfem.workflow.flags import only_looks
from statfem.workflow.locks import lock_folder
from statfem.workflow.plan import Plan
from statfem.workflow.workers.start import start_workers

_STOPS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 10  # seconds
_SHOWING = re.compile(
    r"--(logger|debug|show-failed-logs|printshellcmds)|-[kF]*p[kF]*$|--$"
)  # flags for Snakemake's output


def snakemake(
    case: Case, out: Path, cores: str | None, extra: list[str], priors_only: bool = False, verbose: bool = False
) -> int:
    """Snakemake works inside `out`, so its state stays with the results and no pattern holds the user's path.

    The case's folder stays locked until this process ends, so what it then reads there is still its own.
    """
    root = bundle_root()
    for folder in (out, *(Path(each) for each, _, _ in os.walk(out / case.name) if not os.access(each, os.W_OK))):
        check_writable(folder)
    lock = None if only_looks(extra) else lock_folder(out / case.name)
    config = {"cases": [str(case.path and case.path.absolute())], "results": ".", "priors_only": priors_only}
    name = case.name if lock is not None else fingerprint(config)  # without the lock, a namesake may be running
    # On a cluster, `all` would limit each job to the cores of the login node.
    cluster = any(re.match(r"--(profile|executor)\b", word) for word in extra)
    finished = None if extra else _finished(case, out)
    if finished and finished.holds:
        print("Nothing to be done: the results are up to date.", file=sys.stderr)
        return 0
    workers = None if cluster or lock is None else start_workers()
    config_file = out.absolute() / ".snakemake" / "statfem" / f"{name}.json"
    with atomic(config_file) as partial:
        partial.write_text(json.dumps(config | {"locked": True, "workers": workers}))
    own_output = verbose or lock is None or any(_SHOWING.match(word) for word in extra)
    command = [sys.executable, "-m", "snakemake" if own_output else "statfem.cli.progress"]
    command += ["--configfile", str(config_file), "--directory", str(out.absolute())]
    command += ["--snakefile", str(root / "workflow" / "Snakefile")]
    command += ["--workflow-profile", str(root / "profiles" / "default")]
    command += [f"--cores={cores or (1024 if cluster else 'all')}", *map(_with_bundled_profile, extra)]
    status = _supervise(command, stdout=sys.stderr if priors_only else None, pass_fds=() if lock is None else (lock,))
    if status:
        cause = "The run was stopped" if status > 128 else "The run stopped; the cause is above"
        logs = out / case.name / "logs"
        print(f"error: {cause}. Logs are in {logs}. The same command continues from here.", file=sys.stderr)
    elif finished:
        finished.record()
    return status


def _finished(case: Case, out: Path) -> Finished | None:
    """What is wrong with a case is for the run to say."""
    with suppress(StatfemError):
        return Finished(Plan(case), out)
    return None


def _supervise(command: list[str], **options: Any) -> int:
    """An interrupt or a `kill` stops Snakemake in good order, and ends its jobs, for which it would wait."""
    received: list[int] = []
    # With a handler set, the child does not inherit the ignored interrupt of a shell's background job.
    before = {each: signal.signal(each, lambda number, _: received.append(number)) for each in _STOPS}
    with subprocess.Popen(command, **options) as process:
        while not received and process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        with suppress(subprocess.TimeoutExpired):  # a terminal has told the whole group already
            process.wait(_GRACE if received == [signal.SIGINT] else 0)
        if process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                jobs = psutil.Process(process.pid).children(recursive=True)
                process.send_signal(signal.SIGINT)
                for job in jobs:
                    with suppress(psutil.NoSuchProcess):
                        job.terminate()
    for number, handler in before.items():
        signal.signal(number, handler)
    return 128 + received[0] if received else process.returncode


def _with_bundled_profile(word: str) -> str:
    """`profiles/slurm` is ours, unless the working folder has its own."""
    match = re.fullmatch(r"(--profile=)?(profiles/slurm)/?", word)
    return f"{match[1] or ''}{bundle_root() / match[2]}" if match and not Path(match[2]).exists() else word
