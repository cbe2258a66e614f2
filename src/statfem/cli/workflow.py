"""Start Snakemake for one case."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from statfem.case.case import Case
from statfem.files.atomic import atomic, check_writable
from statfem.workflow.bundle import bundle_root


def snakemake(case: Case, out: Path, cores: str | None, extra: list[str], priors_only: bool = False) -> int:
    """Snakemake works inside `out`, so its state stays with the results and no pattern holds the user's path."""
    root = bundle_root()
    for folder in (out, *(Path(each) for each, _, _ in os.walk(out / case.name) if not os.access(each, os.W_OK))):
        check_writable(folder)
    config = out.absolute() / ".snakemake" / "statfem" / f"{case.name}{'.priors' * priors_only}.json"
    with atomic(config) as partial:
        partial.write_text(
            json.dumps({"cases": [str(case.path and case.path.absolute())], "results": ".", "priors_only": priors_only})
        )
    command = [sys.executable, "-m", "snakemake", "--configfile", str(config), "--directory", str(out.absolute())]
    command += ["--snakefile", str(root / "workflow" / "Snakefile")]
    command += ["--workflow-profile", str(root / "profiles" / "default")]
    # On a cluster, `all` would limit each job to the cores of the login node.
    cluster = any(re.match(r"--(profile|executor)\b", word) for word in extra)
    command += [f"--cores={cores or (1024 if cluster else 'all')}", *map(_with_bundled_profile, extra)]
    with subprocess.Popen(command, stdout=sys.stderr if priors_only else None) as process:
        # Snakemake gets the terminal's interrupt itself, and stops its jobs in good order.
        interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        terminate = signal.signal(signal.SIGTERM, lambda *_: process.send_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, terminate)
    if process.returncode:
        print(
            f"error: The run stopped; the cause is above. Logs are in {out / case.name / 'logs'}. "
            "The same command continues from here.",
            file=sys.stderr,
        )
    return process.returncode


def _with_bundled_profile(word: str) -> str:
    """`profiles/slurm` is ours, unless the working folder has its own."""
    match = re.fullmatch(r"(--profile=)?(profiles/slurm)/?", word)
    return f"{match[1] or ''}{bundle_root() / match[2]}" if match and not Path(match[2]).exists() else word
