"""Six unknown loads on a part of 300,000 degrees of freedom, from case to report, beside one run of CalculiX."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from common import Result, agreement, isolated, watched
from estimates import expected
from pages import page_costs
from peers import calculix, load_of

import statfem
from statfem.arrays import Array
from statfem.case.case import read_case
from statfem.case.models.build import build_problem

DIVISIONS, SIZE, MODULUS, READINGS = [60, 14, 14], np.array([600, 140, 140]), 205_000, 100
LOADS = {
    "pull": {"force": [400_000, 0, 0]},
    "side": {"force": [0, 30_000, 0]},
    "lift": {"force": [0, 0, 30_000]},
    "roll": {"moment": [15e6, 0, 0]},
    "pitch": {"moment": [0, 15e6, 0]},
    "yaw": {"moment": [0, 0, 15e6]},
}


def write(folder: Path, divisions: list[int]) -> tuple[Array, Array]:
    """It gives the true factors (reading, load), and each load's displacement."""
    unknown = {name: {"normal": {"mean": 0, "std": 3}} for name in LOADS}
    case = {
        "units": {"length": "mm", "force": "N"},
        "mesh": {"shape": "box", "size": SIZE.tolist(), "divisions": divisions, "cell": "tetra10"},
        "analysis": "solid",
        "parameters": {"E": {"lognormal": {"mean": MODULUS, "std": 2000}}, "nu": 0.3},
        "supports": [{"at": "left", "ux": 0, "uy": 0, "uz": 0}],
        "loads": [{"at": "right", "case": name, **load} for name, load in LOADS.items()],
        "models": {"steel": {"material": "linear_elastic"}},
        "limits": [{"von_mises": 355}],
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(case))
    problem, random = build_problem(read_case(folder / "case.yaml"), "steel"), np.random.default_rng(0)
    with problem.solving_here() as solver:
        solved = solver.solve(problem.scalars.means(), 1)
    moved = np.array([solved[f"state{each}_displacement"][0] for each in range(len(LOADS))])

    face, along = np.arange(30) % 4, np.linspace(110, 500, 30)
    across, slant = random.uniform(20, 120, 30), np.arange(30) % 3 == 2
    on_y = face < 2
    gauges = {"sensor": [f"G{number + 1}" for number in range(30)], "x": along}
    gauges |= {"y": np.where(on_y, 140.0 * face, across), "z": np.where(on_y, across, 140.0 * (face - 2))}
    gauges |= {"dx": 1.0, "dy": 1.0 * (slant & ~on_y), "dz": 1.0 * (slant & on_y)}
    reads = statfem.make_readings(problem.case.mesh, gauges | {"strain": 0.0}).operator.matrix
    factors = random.standard_normal((READINGS, len(LOADS)))
    strains = 1e6 * factors @ (reads @ moved.reshape(len(LOADS), -1).T).T + random.normal(0, 2, (READINGS, 30))
    pd.DataFrame(gauges).to_csv(folder / "gauges.csv", index=False)
    log = pd.DataFrame(strains.round(2), columns=[f"{name} [um/m]" for name in gauges["sensor"]])
    log.to_csv(folder / "log.csv", index_label="time")
    datasets = {"log": {"readings": "log.csv", "sensors": "gauges.csv", "load_cases": unknown}}
    (folder / "case.yaml").write_text(yaml.safe_dump(case | {"datasets": datasets}))
    return factors, moved


def large_part() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "case.yaml")
        (factors, moved), _ = isolated(write, path.parent, DIVISIONS)
        guessed = expected(path, path.parent)
        seconds, gigabytes = watched([sys.executable, "-m", "statfem", "run", path, "--out", name, "--cores", 2])
        table = pd.read_csv(Path(name, "case/tables/loads.csv"))
        problem = build_problem(read_case(path), "steel")
        yield from page_costs(Path(name, "case/report.html"))
    switches = map(problem.plan.constants, np.eye(len(LOADS)))
    loads = [load_of(problem.structure, {key: np.array([value]) for key, value in each.items()}) for each in switches]
    theirs, solved = calculix(problem.structure, MODULUS, loads, 2)
    yield Result("From case to report", seconds, theirs, "s", "at most 3 times more")
    yield Result("The memory of all its jobs together", gigabytes, unit="GB", target="under 8")
    yield Result("The time that check expects on one core, beside that on two", guessed[0], seconds)
    yield Result("The memory that it expects", guessed[1], gigabytes, "GB")
    lower, upper = (
        np.column_stack([table[end][table.load_case == each] for each in LOADS]) for end in ("lower", "upper")
    )
    yield Result("Loads inside their intervals", 100 * np.mean((lower <= factors) & (factors <= upper)), unit="%")
    yield Result("Their half-width, of the loads' spread", 50 * np.mean(upper - lower), unit="%")
    # CalculiX has no setting for where its iteration stops.
    difference = max(agreement(ours, its, 1e-2) for ours, its in zip(moved[:, ::100], solved, strict=True))
    yield Result("The largest difference of a load's displacement", difference, unit="")
