"""statfem solve"""

from pathlib import Path

import numpy as np

from statfem.arrays import format_point
from statfem.case.case import read_case
from statfem.case.inspection import inspect_case
from statfem.files import netcdf
from statfem.files.record import Record
from statfem.mesh.members import BEAM
from statfem.report.forces import beyond_round_off
from statfem.workflow.locks import lock_folder
from statfem.workflow.plan import Plan
from statfem.workflow.results import ResultsFolder
from statfem.workflow.stages.solutions import solve_nominal

_SHOWN_SUPPORTS = 8


def solve(case: Path, out: Path) -> None:
    folder = ResultsFolder(Plan(read_case(case)), out)
    for remark in inspect_case(folder.plan.case, datasets=False, built=folder.plan.problems).remarks:
        print(remark)
    lock_folder(folder.path)
    folder.claim()
    try:
        for model, problem in folder.plan.problems.items():
            if problem.solvable:
                _solve(folder, model)
            else:
                print(f"{model}: a table has nothing to solve")
    finally:
        folder.finish(planned=())


def _solve(folder: ResultsFolder, model: str) -> None:
    name = f"nominal/{model}.nc"
    output = folder.path / name
    with folder.writing(folder.result(name)):
        solve_nominal(folder.plan.case, model, output)
    record = netcdf.read(output, "solution")
    size = np.linalg.norm(record["displacement"], axis=1)
    peak = f"{size.max():.6g} {record.units.length}".strip()
    note = ", among the nodes. A beam may sag further between them" * bool(len(folder.plan.case.mesh.cells_of(BEAM)))
    print(f"{model}: the largest displacement is {peak}, at {format_point(record['position'][size.argmax()])}{note}")
    if folder.plan.case.mesh.has_members and "reaction" in record:
        _print_reactions(record)
    print(f"  wrote {output} and {output.with_suffix('.vtu').name}")


def _print_reactions(record: Record) -> None:
    names, reactions = record["resultant"].tolist(), record["reaction"]
    large = beyond_round_off(record, names, np.abs(reactions))
    for support, values, shown in zip(record["support"][:_SHOWN_SUPPORTS], reactions, large, strict=False):
        parts = [
            f"{names[axis]} = {values[axis]:.6g} {record.units.of_component(names[axis])}".strip()
            for axis in np.flatnonzero(shown)
        ]
        print(f"  the reaction at {support}: {', '.join(parts) or 'none'}")
    if len(reactions) > _SHOWN_SUPPORTS:
        print(f"  and {len(reactions) - _SHOWN_SUPPORTS:,} more supports")
