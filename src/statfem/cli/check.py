"""statfem check"""

import os
from collections import Counter
from pathlib import Path

import numpy as np

from statfem.arrays import format_point
from statfem.case.case import read_case
from statfem.case.inspection import Inspection, inspect_case
from statfem.errors import listing
from statfem.mesh.members import SHELL
from statfem.mesh.mesh import Block
from statfem.sensors.channels import first_seen
from statfem.sensors.readings import Readings
from statfem.units import Units
from statfem.workflow.cost import START_SECONDS, mesh_cost
from statfem.workflow.plan import Plan
from statfem.workflow.results import ResultsFolder

_SHOWN_CHANNELS, _SHOWN_READINGS = 6, 4


def check(case: Path, out: Path) -> None:
    plan = Plan(read_case(case))
    plan.check_size()
    inspection = inspect_case(plan.case, built=plan.problems)
    loaded, mesh = inspection.case, inspection.case.mesh
    cells = " and ".join(f"{len(block):,} {_kind(block)}" for block in mesh.blocks)
    print(f"Mesh: {len(mesh.points):,} nodes and {cells} cells, {loaded.spec.analysis}")
    print(
        f"  from {format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))} "
        f"{loaded.units.length}"
    )
    print(f"  sets: {listing(mesh.set_names, 30) or 'none'}")
    for remark in inspection.remarks:
        print(f"  {remark}")
    for name, problem in inspection.problems.items():
        varied = [*problem.scalars.random, *(f"the field of {each}" for each in problem.fields)]
        print(f"Model {name}: {problem.description}")
        print(f"  uncertain: {listing(varied) or 'nothing, so the readings cannot change the stress'}")
        if problem.solvable and varied:
            print(f"  prior: by {problem.recipe().solved_by}")
    for name, readings in inspection.readings.items():
        print(f"Dataset {name}: {_describe(readings)}")
        _print_values(readings, loaded.units)
        _print_notes(readings.notes)
    _print_cost(plan, inspection)

    from statfem.report.figures.setup import setup_figure  # slow to import, so the text comes first
    from statfem.report.figures.style import save

    folder, figure = ResultsFolder(plan, out), setup_figure(inspection.drawn, inspection.readings)
    if (owner := folder.other_owner) is not None:
        print(f"note: {folder.path} holds the results of {owner}. A run sets them aside, unless you give it --out.")
        save(figure, picture := out / f"{loaded.name}.check.png")
    else:
        save(figure, picture := folder.path / "check.png")
        folder.ledger.record("check.png", folder.result("check.png").entry)
    print(f"The case is valid. Its supports, loads and sensors are drawn in {picture}")


def _kind(block: Block) -> str:
    if block.form == SHELL:
        return f"{block.cell.name} shell"
    return block.form if block.is_member else block.cell.name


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


def _print_values(readings: Readings, units: Units) -> None:
    """The first few as they were read: in the model's frame and units, and after any zeroing."""
    channels, values = readings.channels, readings.values
    if not len(values):
        return
    # Every kind of channel is shown, since each has a unit of its own to get wrong.
    rows = np.union1d(np.arange(min(len(channels), _SHOWN_CHANNELS)), first_seen(channels.component)[0])
    for row in rows:
        scale, unit = units.shown(readings.quantity[row])
        first = ["missing" if np.isnan(each) else f"{scale * each:.6g}" for each in values[:_SHOWN_READINGS, row]]
        where = f"{channels.sensor[row]} {channels.component[row]} at {format_point(channels.position[row])}"
        print(f"  {where}: {', '.join(first)}{', ...' if len(values) > len(first) else ''} {unit}".rstrip())
    if len(channels) > len(rows):
        print(f"  and {len(channels) - len(rows):,} more channels")
    for name, factor in readings.load_cases.items():
        shown = ", ".join(f"{each:.6g}" for each in factor.values[:_SHOWN_READINGS])
        more, spread = ", ..." * (len(values) > _SHOWN_READINGS), f", each ± {factor.std:.3g}" if factor.std else ""
        print(f"  load case {name}: {shown}{more}{spread}")
    if readings.load_factors is not None:
        print(f"  load factors: {listing([f'{each:.6g}' for each in readings.factors], _SHOWN_READINGS)}")


def _print_cost(plan: Plan, inspection: Inspection) -> None:
    costs, solves = [], 0
    for (model, method), recipe in plan.recipes.items():
        own = plan.costs(model, method)
        costs += own.of_prior()
        if not plan.problems[model].runs_code:
            costs += [own.solving(stop - first) for first, stop in plan.batches(model, method)]
        if method == plan.method:
            costs += [
                own.fitting(len(each.used), each.used.sum(), each.values.size) for each in inspection.readings.values()
            ]
            costs += [own.solving(1), *[mesh_cost(recipe.mesh)] * (2 + len(inspection.readings))]
        solves += recipe.solves * max(recipe.states, 1)
    peak, disk = max(cost.megabytes for cost in costs), sum(plan.costs(*each).disk_megabytes for each in plan.recipes)
    seconds = START_SECONDS + sum(cost.seconds for cost in costs)
    time = f"{seconds:.0f} seconds" if seconds < 100 else f"{seconds / 60:.1f} minutes"
    print(
        f"Cost, roughly: {solves:,} solve{'s' * (solves != 1)}, {time} on one core, "
        f"{peak / 1000:.1f} GB of memory for the largest job, and {max(disk, 1):,.0f} MB of disk"
    )
    if any(problem.runs_code for problem in plan.problems.values()):
        print("  note: That leaves out the other solver's own time and memory.")
    if peak * 1e6 > os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"):
        print("  warning: That is more memory than this machine has. Use a coarser mesh, fewer samples, or a cluster.")
