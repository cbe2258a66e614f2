"""Single solves: at the parameters' means, and for the truth behind synthetic readings."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.stress import SYMMETRIC_COUNT, von_mises
from statfem.study import store
from statfem.study.case import Case
from statfem.study.forward import solving
from statfem.study.prior_files import add_field
from statfem.study.problem import Problem, build_problem
from statfem.study.schema.data import Synthetic
from statfem.study.settings import structure_settings, truth_settings
from statfem.study.store import Record
from statfem.study.vtu import write_vtu

log = logging.getLogger(__name__)


def solve_nominal(case: Case, model: str, output: Path) -> None:
    """Writes `output` and a VTU file beside it."""
    problem = build_problem(case, model)
    record = store.new_record("solution", case, structure_settings(case, model), model=model)
    with case.at("models", model), solving(problem, output) as solver:
        _add_solution(record, problem, solver.solve(problem.scalars.means(), 1))
    write_vtu(output.with_suffix(".vtu"), record)
    store.write(output, record)


def solve_truth(case: Case, dataset: str, output: Path) -> None:
    synthetic = case.spec.datasets[dataset].synthetic
    assert synthetic is not None
    settings = truth_settings(case, dataset)
    problem = build_problem(case, case.model_named(synthetic.model))
    record = store.new_record("solution", case, settings, model=problem.model, dataset=dataset)
    with case.at("datasets", dataset, "synthetic"), solving(problem, output) as solver:
        _add_solution(record, problem, solver.solve(true_values(problem, synthetic), 1))
    store.write(output, record)


def true_values(problem: Problem, synthetic: Synthetic) -> dict[str, Array]:
    space, centers = problem.scalars, problem.case.mesh.cell_centers
    values = space.means()
    if problem.spec.table is not None:
        raise InputError(f"'{problem.model}' is a table, which cannot be solved for a truth. Name another `model`.")
    for name in synthetic.parameters:
        if name not in values:
            raise InputError(f"There is no parameter '{name}'. {choices(name, values)}")
    values |= replace(space, constants=synthetic.parameters, random={}).means()
    for vector in (synthetic.growth, synthetic.damage and synthetic.damage.center):
        if vector and len(vector) != centers.shape[1]:
            raise InputError(f"`growth` and `damage.center` need {centers.shape[1]} numbers, one for each axis.")
    profile = np.exp(centers @ synthetic.growth) if synthetic.growth else np.ones(len(centers))
    if (damage := synthetic.damage) is not None:
        profile *= 1 - damage.depth * np.exp(-np.sum((centers - damage.center) ** 2, axis=1) / (2 * damage.width**2))
    if synthetic.growth or damage:
        if problem.structure is None:
            raise InputError("`growth` and `damage` need a built-in material. Name such a `model`.")
        for name in {str(region.modulus) for region in problem.structure.regions}:
            values[name] = values[name][:, None] * profile
    return values


def _add_solution(record: Record, problem: Problem, fields: dict[str, Array]) -> None:
    mesh = problem.case.mesh
    record.add_mesh(mesh)
    record.attributes["finite_strain"] = int(problem.finite_strain)
    for name in ("displacement", "stress", "cauchy_stress"):
        if name in fields:
            add_field(record, name, fields[name][0])
    if "stress" in fields:
        true_stress = fields.get("cauchy_stress", fields["stress"])[0, :, : SYMMETRIC_COUNT[mesh.dimension]]
        record.add("von_mises", ("cell",), von_mises(true_stress, mesh.dimension), record.units.stress)
    if "log_E" in fields:
        record.add("E", ("cell",), np.exp(fields["log_E"][0]), record.units.stress)
    if "residual" in fields:
        record.add("equilibrium_residual", (), fields["residual"][0])
        log.info("The relative residual is %.1e", fields["residual"][0])
