"""What `statfem check` expects of a case, beside a run of it on one core."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from common import FIELD, ROOT, Result, watched
from growth import roof

from statfem.case.case import read_case
from statfem.workflow.plan import Plan

_STATFEM = [sys.executable, "-m", "statfem"]
_TARGET = "within a factor of 2"


def expected(path: Path, out: Path) -> tuple[float, float]:
    """Seconds and GB."""
    printed = subprocess.run(
        [*_STATFEM, "check", path, "--out", out], capture_output=True, text=True, check=True
    ).stdout
    number, unit, gigabytes = re.findall(r"([\d.]+) (seconds|minutes) on one core, ([\d.]+) GB", printed)[0]
    return float(number) * (60 if unit == "minutes" else 1), float(gigabytes)


def _solid(cell: str, divisions: list[int]) -> dict[str, Any]:
    return {
        "mesh": {"shape": "box", "size": [10, 1, 1], "divisions": divisions, "cell": cell},
        "analysis": "solid",
        "parameters": {"E": FIELD | {"field": FIELD["field"] | {"length": 2, "terms": 20}}, "nu": 0.25},
        "supports": [{"at": "left", "ux": 0, "uy": 0, "uz": 0}],
        "loads": [{"at": "right", "traction": [0, 0, 0.001]}],
    }


def estimates() -> Iterator[Result]:
    """Examples whose measurements are not present are left out, as is the one that another solver runs."""
    with tempfile.TemporaryDirectory() as name:
        subprocess.run([*_STATFEM, "init", "tutorial"], cwd=name, check=True, capture_output=True)
        paths = [Path(name, "tutorial/case.yaml"), *sorted(ROOT.glob("examples/*/case.yaml"))]
        cases = {each.parent.name: each for each in paths} | {"damaged_plate": ROOT / "config/cases/damaged_plate.yaml"}
        own = {
            "bricks": _solid("hexahedron", [96, 12, 12]),
            "tetrahedra": _solid("tetra10", [48, 6, 6]),
            "shell": roof(64),
        }
        for label, case in own.items():
            case |= {"units": {"length": "mm", "force": "N"}, "models": {"steel": {"material": "linear_elastic"}}}
            case["datasets"] = {"test": {"synthetic": {"sensors": 20, "noise_std": 1e-4}, "noise_std": 1e-4}}
            cases[label] = Path(name, f"{label}.yaml")
            cases[label].write_text(yaml.safe_dump(case))
        for label, path in cases.items():
            plan, out = Plan(read_case(path)), Path(name, "results", label)
            if plan.has_its_readings and not any(each.runs_code for each in plan.problems.values()):
                seconds, gigabytes = expected(path, out)
                took, peak = watched([*_STATFEM, "run", path, "--out", out, "--cores", 1])
                yield Result(f"{label}, time", seconds, took, "s", _TARGET)
                yield Result(f"{label}, memory", gigabytes, peak, "GB", _TARGET)
