"""statfem check"""

import os
from collections import Counter
from pathlib import Path

from statfem.arrays import format_point
from statfem.case.case import read_case
from statfem.case.inspection import Inspection, inspect_case
from statfem.errors import listing
from statfem.sensors.readings import Readings
from statfem.workflow.cost import disk_megabytes, fit_cost, gather_cost
from statfem.workflow.plan import Plan


def check(case: Path, out: Path) -> None:
    inspection = inspect_case(read_case(case))
    loaded, mesh = inspection.case, inspection.case.mesh
    cells = " and ".join(f"{len(block):,} {block.cell.name}" for block in mesh.blocks)
    print(f"Mesh: {len(mesh.points):,} nodes and {cells} cells, {loaded.spec.analysis}")
    print(
        f"  from {format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))} "
        f"{loaded.units.length}"
    )
    print(f"  sets: {listing(mesh.set_names, 30) or 'none'}")
    _print_notes(inspection.notes)
    for name, problem in inspection.problems.items():
        varied = [*problem.scalars.random, *(f"the field of {each}" for each in problem.fields)]
        print(f"Model {name}: {problem.description}")
        print(f"  uncertain: {listing(varied) or 'nothing, so the readings cannot change the stress'}")
    for name, readings in inspection.readings.items():
        print(f"Dataset {name}: {_describe(readings)}")
        _print_notes(readings.notes)
    _print_cost(inspection)

    from statfem.report.figures.setup import setup_figure  # slow to import, so the text comes first
    from statfem.report.figures.style import save

    picture = out / loaded.name / "check.png"
    save(setup_figure(inspection.drawn, inspection.readings), picture)
    print(f"The case is valid. Its supports, loads and sensors are drawn in {picture}")


def _print_notes(notes: list[str] | tuple[str, ...]) -> None:
    for note in notes:
        print(f"  note: {note}")


def _describe(readings: Readings) -> str:
    channels, used = readings.channels, readings.used
    kinds = ", ".join(f"{count:,} {name}" for name, count in Counter(channels.component[used].tolist()).items())
    source = (
        f"{len(readings.values):,} readings"
        if len(readings.values) > 1
        else "1 reading"
        if len(readings.values)
        else "synthetic"
    )
    return f"{source}; {len(set(channels.sensor[used])):,} of {len(set(channels.sensor)):,} sensors in use ({kinds})"


def _print_cost(inspection: Inspection) -> None:
    plan, costs, solves = Plan(inspection.case), [], 0
    for (model, method), recipe in plan.recipes.items():
        costs.append(gather_cost(recipe))
        if not plan.problems[model].runs_code:
            costs += [plan.solve_cost(model, method, stop - first) for first, stop in plan.batches(model, method)]
        if method == plan.method:
            costs += [fit_cost(recipe, len(each.used), each.used.sum()) for each in inspection.readings.values()]
        solves += recipe.samples
    peak, disk = max(cost.megabytes for cost in costs), sum(map(disk_megabytes, plan.recipes.values()))
    print(
        f"Cost, roughly: {solves:,} solves, {sum(cost.seconds for cost in costs) / 60:.1f} minutes on one core, "
        f"{peak / 1000:.1f} GB of memory for the largest job, and {max(disk, 1):,.0f} MB of disk"
    )
    if any(problem.runs_code for problem in plan.problems.values()):
        print("  note: That leaves out the other solver's own time and memory.")
    if peak * 1e6 > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        print("  warning: That is more memory than this machine has. Use a coarser mesh, fewer samples, or a cluster.")
