"""statfem solve"""

from pathlib import Path

import numpy as np

from statfem.arrays import format_point
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case
from statfem.files import netcdf
from statfem.workflow.keys import key_of
from statfem.workflow.locks import lock_folder
from statfem.workflow.plan import Plan
from statfem.workflow.results import ResultsFolder
from statfem.workflow.stages.solutions import solve_nominal


def solve(case: Path, out: Path) -> None:
    loaded = read_case(case)
    folder = ResultsFolder(Plan(loaded), out)
    keys = {model: key_of(folder.plan, "solve_nominal", model) for model in loaded.spec.models}
    inspection = inspect_case(loaded, datasets=False)
    for note in inspection.notes:
        print(f"note: {note}")
    lock_folder(out / loaded.name)
    folder.claim()
    for model, problem in inspection.problems.items():
        if not problem.solvable:
            print(f"{model}: a table has nothing to solve")
            continue
        name = f"nominal/{model}.nc"
        output = folder.path / name
        with folder.writing(name, keys[model]):
            solve_nominal(loaded, model, output)
        record = netcdf.read(output, "solution")
        size = np.linalg.norm(record["displacement"], axis=1)
        peak = f"{size.max():.6g} {record.units.length}".strip()
        print(f"{model}: the largest displacement is {peak}, at {format_point(record['position'][size.argmax()])}")
        print(f"  wrote {output} and {output.with_suffix('.vtu').name}")
