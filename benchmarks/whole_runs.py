"""Whole commands, timed from outside."""

import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from common import ROOT, SCALAR, Result, plate, timed
from solves import felupe_scalar


def _seconds(*arguments: object) -> float:
    command = [sys.executable, "-m", *map(str, arguments)]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True, cwd=ROOT))[0]


def _prior_run(modulus: Any, samples: int, cores: int) -> float:
    case = yaml.safe_load((ROOT / "config/cases/plate.yaml").read_text())
    case |= {"models": {"sv": case["models"]["sv"]}, "datasets": {}, "parameters": {"E": modulus, "nu": 0.25}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plate.yaml")
        path.write_text(yaml.safe_dump(case | {"prior": {"method": "monte_carlo", "samples": samples}}))
        return _seconds("statfem", "run", path, "--out", folder, "--cores", cores, "plate/priors/sv.nc")


def workflow() -> Iterator[Result]:
    _prior_run(SCALAR, 100, 1)  # compiles the kernels, which counts as set-up
    peer = felupe_scalar(plate("st_venant_kirchhoff", SCALAR))
    added = (_prior_run(SCALAR, 30_000, 1) - _prior_run(SCALAR, 10_000, 1)) / 20_000
    yield Result("Per added sample, with stresses and storage", added * 1e3, peer * 1e3, "ms", "30 times")
    with tempfile.TemporaryDirectory() as folder:
        whole = _seconds("snakemake", "--cores", 2, "--directory", folder)
        size = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
    yield Result("The clean default workflow on two cores", whole, peer * 10_000, "s", "2 times")
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
    yield Result("The memory of its largest job", largest, unit="GB", target="under 2")
    yield Result("What it leaves", size / 1e6, unit="MB", target="under 500")
    yield Result("statfem --help", min(_seconds("statfem", "--help") for _ in range(5)))


def two_cores() -> Iterator[Result]:
    """The time of the added samples leaves out the start and the gathering, which use one core."""
    one, two = (_prior_run(SCALAR, 80_000, cores) - _prior_run(SCALAR, 20_000, cores) for cores in (1, 2))
    yield Result("60,000 further solves on two cores beside one", two, one, "s", "close to 2 times")


def strip() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copytree(ROOT / "examples/steel_strip", Path(folder, "strip")), "case.yaml")
        case = yaml.safe_load(path.read_text())
        if not path.with_name(case["datasets"]["dic"]["readings"]).exists():
            print("strip: not run, since its measurements are not present; see examples/steel_strip/README.md")
            return
        del case["datasets"]["dic"]["use"]
        path.write_text(yaml.safe_dump(case))
        yield Result(
            "All points of the strip",
            _seconds("statfem", "run", path, "--out", folder, "--cores", 2),
            target="about 60",
        )
