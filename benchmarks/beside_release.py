"""The fixed cost of a run, beside that of the last release, which comes from git."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import ROOT, Result, timed

RELEASE = "0989fcc"


@contextmanager
def _versions() -> Iterator[tuple[Path, Path]]:
    """The roots of this one and of the release, each with its bytecode and its kernels compiled."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for root in (ROOT, Path(folder)):
            subprocess.run([sys.executable, "-m", "compileall", "-q", root / "src"], check=True)
        yield ROOT, Path(folder)


def _seconds(root: Path, folder: str | Path, *arguments: object) -> float:
    command, environment = [sys.executable, "-m", *map(str, arguments)], os.environ | {"PYTHONPATH": str(root / "src")}
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, cwd=folder, env=environment))[0]


def _tutorial(root: Path) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        _seconds(root, folder, "statfem", "init", "bracket")
        clean, again = (_seconds(root, folder, "statfem", "run", "bracket/case.yaml", "--cores", 2) for _ in range(2))
    return clean, again


def tutorial() -> Iterator[Result]:
    with _versions() as roots:
        runs = [[_tutorial(root) for root in roots] for _ in range(4)][1:]
    for index, (work, share) in enumerate((("from a clean folder", 0.75), ("with nothing to do", 0.6))):
        mine, theirs = (min(each[version][index] for each in runs) for version in range(2))
        yield Result(f"The tutorial {work}", mine, theirs, "s", f"at most {share} of its time")


def paper() -> Iterator[Result]:
    times = []
    with _versions() as roots:
        for root in roots:
            for targets in (["nominal", "case_bar", "results/plate/priors/sv.nc", "results/plate/priors/le.nc"], []):
                with tempfile.TemporaryDirectory() as folder:  # the first run compiles
                    seconds = _seconds(root, root, "snakemake", "--cores", 2, "--directory", folder, *targets)
            times.append(seconds)
    yield Result("The whole paper on two cores", *times, "s", "no slower")
