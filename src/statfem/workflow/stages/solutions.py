"""Single solves: at the parameters' means, and for the truth behind synthetic readings."""

import logging
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.slices import structure_settings, truth_settings
from statfem.case.truth import true_values
from statfem.fields.outputs import SOLUTION, Outputs
from statfem.fields.recovery import Recovery
from statfem.fields.stress import StressLayout
from statfem.files import netcdf
from statfem.files.record import Record
from statfem.files.vtu import write_vtu

log = logging.getLogger(__name__)


def solve_nominal(case: Case, model: str, output: Path) -> None:
    """Writes `output` and a VTU file beside it."""
    problem = build_problem(case, model)
    record = Record.new("solution", case.origin(structure_settings(case, model), model=model))
    with case.at("models", model), problem.solving(output.with_suffix(".runs")) as solver:
        _add_solution(record, problem, solver.outputs, solver.solve(problem.scalars.means(), 1))
    write_vtu(output.with_suffix(".vtu"), record)
    netcdf.write(output, record)


def solve_truth(case: Case, dataset: str, output: Path) -> None:
    synthetic = case.spec.datasets[dataset].synthetic
    assert synthetic is not None
    settings = truth_settings(case, dataset)
    problem = build_problem(case, case.model_named(synthetic.model))
    record = Record.new("solution", case.origin(settings, model=problem.model, dataset=dataset))
    with case.at("datasets", dataset, "synthetic"), problem.solving(output.with_suffix(".runs")) as solver:
        _add_solution(record, problem, solver.outputs, solver.solve(true_values(problem, synthetic), 1))
    netcdf.write(output, record)


def _add_solution(record: Record, problem: Problem, outputs: Outputs, fields: dict[str, Array]) -> None:
    mesh = problem.case.mesh
    record.add_mesh(mesh)
    record.attributes["finite_strain"] = int(problem.traits.finite_strain)
    for name in SOLUTION:
        if name in fields:
            record.add_output(outputs[name], fields[name][0])
    if "stress" in fields:
        true_stress = fields.get("cauchy_stress", fields["stress"])[0]
        von_mises = StressLayout.of(mesh).von_mises(true_stress)
        if problem.structure is not None and mesh.has_members:
            recovery = Recovery(mesh, problem.structure.parts)
            at_sites = StressLayout.of(mesh).von_mises(recovery.stress(None)(fields["point_stress"][0], true_stress))
            von_mises[mesh.solid.cell_count :] = at_sites[recovery.highest(at_sites)]
        record.add("von_mises", ("cell",), von_mises, record.units.stress)
    if "log_E" in fields:
        record.add("E", ("cell",), np.exp(fields["log_E"][0]), record.units.stress)
    if "residual" in fields:
        record.add("equilibrium_residual", (), fields["residual"][0])
        log.info("The relative residual is %.1e", fields["residual"][0])
