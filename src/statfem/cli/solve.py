"""statfem solve"""

from pathlib import Path

import numpy as np

from statfem.arrays import format_point
from statfem.study import store
from statfem.study.case import load_case
from statfem.study.inspection import inspect_case
from statfem.study.stages.solutions import solve_nominal


def solve(case: Path, out: Path) -> None:
    loaded = load_case(case)
    for note in inspect_case(loaded, datasets=False).notes:
        print(f"note: {note}")
    for model, spec in loaded.spec.models.items():
        if spec.table is not None:
            print(f"{model}: a table has nothing to solve")
            continue
        output = out / loaded.name / "nominal" / f"{model}.nc"
        solve_nominal(loaded, model, output)
        record = store.read(output, "solution")
        size = np.linalg.norm(record["displacement"], axis=1)
        peak = f"{size.max():.6g} {record.units.length}".strip()
        print(f"{model}: the largest displacement is {peak}, at {format_point(record['position'][size.argmax()])}")
        print(f"  wrote {output} and {output.with_suffix('.vtu').name}")
