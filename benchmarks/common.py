"""Problems, timers and results that the benchmarks share."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import statfem
from statfem.arrays import Array
from statfem.case.models.problem import Problem

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = ROOT / "results" / "benchmarks"
SCALAR = {"lognormal": {"mean": 200, "std": 20}}
FIELD = {"value": 200, "field": {"relative_std": 0.1, "length": 0.6, "terms": 100}}


@dataclass(frozen=True)
class Result:
    """`ours` and `other` are in `unit`. The other is a peer's figure, or our own at a tenth of the size."""

    work: str
    ours: float
    other: float = np.nan
    unit: str = "s"
    target: str = ""
    difference: float = np.nan

    def row(self) -> dict[str, Any]:
        return vars(self) | {"other_over_ours": self.other / self.ours}

    def __str__(self) -> str:
        text = f"{self.work}: {self.ours:.4g} {self.unit}"
        if np.isfinite(self.other):
            ratio = self.other / self.ours
            text += f" beside {self.other:.4g}, " + (
                f"{ratio:.4g} times less" if ratio > 1 else f"{1 / ratio:.3g} times more"
            )
        return (
            text
            + (f" (target: {self.target})" if self.target else "")
            + (f"; differ by {self.difference:.1e}" if self.difference >= 0 else "")
        )


def plate(material: str, modulus: Any, divisions: tuple[int, int] = (40, 30), **keys: Any) -> Problem:
    mesh = statfem.generate_mesh("plate_with_hole", length=4, radius=0.4, divisions=divisions, grading=3)
    supports, loads = [{"at": "left", "ux": 0}, {"at": "bottom", "uy": 0}], [{"at": "right", "traction": [100, 0]}]
    model = statfem.build_model(mesh, analysis="plane_strain", material=material, supports=supports, loads=loads)
    return model.problem(parameters={"E": modulus, "nu": 0.25}, **keys)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of several times, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def agreement(ours: Array, theirs: Array, tolerance: float) -> float:
    difference = float(np.abs(ours - theirs).max() / np.abs(theirs).max())
    if not difference <= tolerance:
        raise SystemExit(f"The answers differ by {difference:.1e}, more than {tolerance:.0e}.")
    return difference


def peak_gigabytes() -> float:
    """Linux's high-water mark. Unlike getrusage's, it starts afresh in a new program."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) * 1024 / 1e9


def _with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    return work(*arguments), peak_gigabytes()


def isolated(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of a function in a new process, and that process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def watched(command: list[Any], **options: Any) -> tuple[float, float]:
    """Seconds, and the peak memory in GB of a command and all that it starts. Shared pages count once, and those of
    mapped files count too."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_full_info().pss for each in (process, *process.children(True))))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.1 + 0.005 * (time.perf_counter() - start))
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return time.perf_counter() - start, peak / 1e9
