"""A million rows of a logger, beside Arrow's own CSV reader."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
from common import Result, agreement, isolated

import statfem
from statfem.arrays import Array

ROWS = 1_000_000
GAUGES = [f"G{number}" for number in range(1, 9)]


def write(folder: Path) -> None:
    random = np.random.default_rng(0)
    table = pd.DataFrame({f"{name} [um/m]": random.normal(500, 2, ROWS).round(3) for name in GAUGES})
    table.insert(0, "time", np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + np.arange(ROWS)))
    table.to_csv(folder / "log.csv", index=False)
    sensors = pd.DataFrame({"sensor": GAUGES, "x": np.arange(len(GAUGES)), "y": 1, "angle": 0})
    sensors.to_csv(folder / "sensors.csv", index=False)


def ours(folder: Path) -> tuple[float, Array]:
    mesh, read = statfem.generate_mesh("rectangle", size=[10, 2]), statfem.read_readings
    start = time.process_time()
    values = read(folder / "log.csv", mesh, length_unit="mm", sensors=folder / "sensors.csv").values
    return time.process_time() - start, values.mean(axis=0)


def arrow(folder: Path) -> tuple[float, Array]:
    """It is told the file's form, and checks nothing."""
    start = time.process_time()
    table = pyarrow.csv.read_csv(folder / "log.csv", pyarrow.csv.ReadOptions(use_threads=False))
    values = np.column_stack([column.to_numpy() for column in table.columns[1:]]) * 1e-6
    return time.process_time() - start, values.mean(axis=0)


def logger() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        write(Path(name))
        (mine, mean), my_peak = isolated(ours, Path(name))
        (theirs, their_mean), their_peak = isolated(arrow, Path(name))
    difference = agreement(mean, their_mean, 1e-9)
    yield Result("A million rows of eight gauges", mine, theirs, "s of CPU", "under 10 times more", difference)
    yield Result("Its peak memory", my_peak, their_peak, "GB", "under 0.75")
