"""Three unknown loads in each of a million readings, beside plain least squares with the exact model."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv
import yaml
from common import Result, agreement, isolated

from statfem.arrays import Array
from statfem.case.case import read_case
from statfem.case.models.build import build_problem
from statfem.posterior.stored import read_posterior
from statfem.workflow.cost import Costs
from statfem.workflow.stages.fitting import fit
from statfem.workflow.stages.tabulation import write_case_tables

FORCES = {"pull": [20_000, 0, 0], "side": [0, 200, 0], "lift": [0, 0, 400]}
CASE = {
    "units": {"length": "mm", "force": "N"},
    "points": {"A": [0, 0, 0], "B": [1000, 0, 0]},
    "mesh": {"members": {"bar": ["A", "B"]}},
    "analysis": "space_frame",
    "sections": [{"beam": {"shape": "rectangle", "height": 50, "width": 20}}],
    "parameters": {"E": {"lognormal": {"mean": 2e5, "std": 2e3}}, "nu": 0.3},
    "supports": [{"at": "A", "ux": 0, "uy": 0, "uz": 0, "rx": 0, "ry": 0, "rz": 0}],
    "loads": [{"at": "B", "force": force, "case": name} for name, force in FORCES.items()],
    "models": {"steel": {"material": "linear_elastic"}},
    "datasets": {
        "log": {
            "readings": "log.csv",
            "sensors": "gauges.csv",
            "load_cases": {name: {"normal": {"mean": 0, "std": 3}} for name in FORCES},
        }
    },
}
X, (Y, Z) = np.repeat(np.arange(100.0, 850, 150), 4), np.tile([[10, -10, 0, 0], [0, 0, 25, -25]], 5)
RESPONSE = (
    np.array([np.full(20, 20.0), -200 * (1000 - X) * Y * 12 / (50 * 20**3), -400 * (1000 - X) * Z * 12 / (20 * 50**3)])
    / 2e5
)


def write(folder: Path, rows: int) -> None:
    random, names = np.random.default_rng(0), [f"G{number}" for number in range(1, len(X) + 1)]
    strains = 1e6 * random.standard_normal((rows, len(FORCES))) @ RESPONSE + random.normal(0, 2, (rows, len(X)))
    columns = {"time": np.arange(rows) / 100} | {
        f"{name} [um/m]": each.round(2) for name, each in zip(names, strains.T, strict=True)
    }
    pyarrow.csv.write_csv(pyarrow.table(columns), folder / "log.csv")
    pd.DataFrame({"sensor": names, "x": X, "y": Y, "z": Z, "dx": 1}).to_csv(folder / "gauges.csv", index=False)
    (folder / "case.yaml").write_text(yaml.safe_dump(CASE))


def ours(folder: Path) -> float:
    """The workflow's jobs from the stored prior to the tables."""
    start = time.process_time()
    fit(read_case(folder / "case.yaml"), "log", "steel", folder / "prior.nc", [], folder / "posterior.nc")
    write_case_tables([folder / "posterior.nc"], folder / "tables/comparison.csv")
    return time.process_time() - start


def least_squares(folder: Path) -> tuple[float, Array]:
    """It knows the model, and gives neither intervals nor stress."""
    start = time.process_time()
    table = pyarrow.csv.read_csv(folder / "log.csv", pyarrow.csv.ReadOptions(use_threads=False))
    loads = np.column_stack([column.to_numpy() for column in table.columns[1:]]) @ np.linalg.pinv(1e6 * RESPONSE)
    pyarrow.csv.write_csv(pyarrow.table(dict(zip(FORCES, loads.T, strict=True))), folder / "plain.csv")
    return time.process_time() - start, loads


def reconstruction() -> Iterator[Result]:
    measured = []
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as name:
            write(folder := Path(name), rows)
            problem = build_problem(read_case(folder / "case.yaml"), "steel")
            problem.compute_prior().save(folder / "prior.nc")
            measured.append(isolated(ours, folder))
            (theirs, loads), their_peak = isolated(least_squares, folder)
            table = read_posterior(folder / "posterior.nc").loads
            found = np.column_stack([table["value"][table["load_case"] == each] for each in FORCES])
    (small, small_peak), (mine, peak) = measured
    estimate = Costs(problem.recipe()).fitting(len(X), len(X), rows * len(X))
    yield Result(
        "A million readings of 20 gauges", mine, theirs, "s of CPU", "under 60 s", agreement(found, loads, 0.02)
    )
    yield Result("Its peak memory", peak, their_peak, "GB", "under 2")
    yield Result("Beside a tenth of the readings", mine, small, "s of CPU", "at most 10 times more")
    yield Result("Its peak memory beside that", peak, small_peak, "GB", "at most 10 times more")
    yield Result("The time beside its estimate", mine, estimate.seconds, "s", "within a factor of 2")
    yield Result("The memory beside its estimate", peak, estimate.megabytes / 1000, "GB", "within a factor of 2")
