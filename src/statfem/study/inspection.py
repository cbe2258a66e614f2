"""Everything about a case that can be checked without a solve."""

from dataclasses import dataclass, replace

import numpy as np

from statfem.errors import InputError, listing
from statfem.gaussian.field import Gaussian
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.observation import Setting
from statfem.mechanics.restraint import check_restraint
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings
from statfem.study.case import Case
from statfem.study.datasets import baseline_of, choose_sensors, load_dataset
from statfem.study.external_models import program_of, table_moments
from statfem.study.findings import limited_nodes
from statfem.study.members import Member, members_of
from statfem.study.problem import Problem, build_problem
from statfem.study.stages.solutions import true_values
from statfem.study.stages.synthesis import blank_readings


@dataclass(frozen=True, eq=False)
class Inspection:
    case: Case
    problems: dict[str, Problem]
    readings: dict[str, Readings]  # a synthetic dataset has its sensors, and no values yet
    notes: list[str]

    @property
    def drawn(self) -> Problem:
        """The model whose supports and loads a picture shows: a built-in one, if there is any."""
        return min(self.problems.values(), key=lambda problem: problem.structure is None)


def check_problem(problem: Problem) -> None:
    case, structure = problem.case, problem.structure
    problem.recipe()
    if structure is None:
        with case.at("models", problem.model):
            if problem.spec.table is None:
                program_of(problem).check(problem.scalars.means())
            else:
                table_moments(problem)
        return
    with case.at("supports"):
        check_restraint(case.mesh, structure.free)
        if not structure.free.any():
            raise InputError("Every node is held, so nothing is left to solve for. Support only the boundary.")
    with case.at("loads"):
        if not structure.loads and all(support.value == 0 for support in structure.supports):
            raise InputError("Nothing loads the structure. Add a load, or a support that moves.")


def inspect_case(case: Case, datasets: bool = True) -> Inspection:
    problems = {model: build_problem(case, model) for model in case.spec.models}
    for problem in problems.values():
        check_problem(problem)
    limited_nodes(case)
    members = members_of(case) if datasets else {}
    return Inspection(
        case, problems, {name: _readings(case, each, problems) for name, each in members.items()}, _notes(case)
    )


def _readings(case: Case, member: Member, problems: dict[str, Problem]) -> Readings:
    if member.spec.series and member.inference.method == "published":
        with case.at("datasets", member.dataset):
            raise InputError("A series needs `method: persistent`, since `published` takes any misfit for noise.")
    if (synthetic := member.spec.synthetic) is not None:
        with case.at("datasets", member.dataset, "synthetic"):
            true_values(problems[case.model_named(synthetic.model)], synthetic)
        blank = blank_readings(case, member)
        with case.at("datasets", member.dataset, "use"):
            blank = blank.using(choose_sensors(blank, member.spec.use, case.spec.seed))
        with case.at("datasets", member.dataset):
            baseline_of(replace(blank, values=np.zeros((synthetic.readings, 0))), member.spec)
        return blank
    readings, shape = load_dataset(case, member), case.mesh.points.shape
    # Which hyperparameters there are does not depend on the prior, so any will do to check the settings.
    stand_in = Prior(
        case.mesh, {"displacement": Gaussian(case.mesh.points, np.zeros((0, *shape)))}, np.ones(shape, dtype=bool)
    )
    with case.at("datasets", member.dataset):
        curved = [name for name, each in problems.items() if not each.is_linear]
        if curved and (readings.loads != 1).any():
            raise InputError(
                f"Load factors need linear models, which {listing(curved)} is not. Make a case for each load, or set "
                "`linear: true` for another solver whose solution is proportional to the load."
            )
        Hyperparameters(
            Setting(
                stand_in,
                baseline_of(readings, member.spec),
                member.method(0),
                readings.operator.matrix,
                np.zeros(len(readings.used)),
            )
        )
    return readings


def _notes(case: Case) -> list[str]:
    mesh, spec = case.mesh, case.spec
    notes = list(mesh.notes)
    if mesh.analysis not in (None, spec.analysis):
        notes.append(f"The file's elements are for {mesh.analysis}, but the case's {spec.analysis} is used.")
    if spec.limits and not spec.datasets:
        notes.append("The `limits` are checked against posteriors, so they wait for a dataset.")
    others = [name for name, model in spec.models.items() if model.material is None]
    if others and (spec.supports or spec.loads or spec.regions):
        notes.append(f"Supports, loads, regions and sections apply to built-in models only, not to {listing(others)}.")
    if len(others) == len(spec.models):
        return notes
    key = {1: "area", 2: "thickness"}.get(mesh.dimension)
    stated = mesh.thickness is not None and np.isfinite(mesh.thickness).any()
    if key and getattr(spec, key) is None:
        complete = mesh.thickness is not None and np.isfinite(mesh.thickness).all()
        notes.append(f"The {key} is the mesh file's." if complete else f"Where no {key} is given, it is 1.")
    elif key and stated and np.nanmax(np.abs(np.asarray(mesh.thickness) / getattr(spec, key) - 1)) > 1e-9:
        notes.append(f"The case's {key} replaces the mesh file's.")
    return notes
