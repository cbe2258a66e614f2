"""Everything about a case that can be checked without a solve."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.case.case import Case
from statfem.case.datasets import load_dataset, select
from statfem.case.fitting import limits_of, questions_of
from statfem.case.members import Member, members_of
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.synthesis import blank_readings
from statfem.case.truth import true_values
from statfem.errors import InputError, blame, listing
from statfem.loading.responses import supports_of
from statfem.mesh.mesh import WARNING
from statfem.posterior.infer import check_inference, readings_to_fit
from statfem.prior.load_plan import PLAIN
from statfem.sensors.readings import Readings


@dataclass(frozen=True, eq=False)
class Inspection:
    case: Case
    problems: dict[str, Problem]
    readings: dict[str, Readings]  # a synthetic dataset has its sensors, and no values yet
    notes: list[str]

    @property
    def remarks(self) -> list[str]:
        """The warnings and notes, each with that word in front."""
        return [*(f"warning: {each}" for each in self.case.mesh.warnings), *(f"note: {each}" for each in self.notes)]

    @property
    def drawn(self) -> Problem:
        """The model whose supports and loads a picture shows: a built-in one, if there is any."""
        return min(self.problems.values(), key=lambda problem: problem.structure is None)


def inspect_case(case: Case, datasets: bool = True, built: dict[str, Problem] | None = None) -> Inspection:
    """`built` holds its models, if the caller has them already."""
    problems = built or {model: build_problem(case, model) for model in case.spec.models}
    for problem in problems.values():
        problem.check()
    for index, limit in enumerate(limits_of(case.spec.limits)):
        with case.at("limits", index):
            limit.nodes(case.mesh)
    members = members_of(case) if datasets else {}
    readings = {name: checked_readings(case, each, problems) for name, each in members.items()}
    notes = [note for each in problems.values() if each.structure for note in each.structure.notes]
    return Inspection(case, problems, readings, list(dict.fromkeys([*_notes(case), *notes])))


def input_files(case: Case, problems: Iterable[Problem]) -> list[Path]:
    """The user's files that the case names."""
    specs = case.spec.datasets.values()
    tables = [*(each.readings for each in specs), *(each.sensors for each in specs)]
    tables += [each.file for each in case.spec.sensors.values()]
    sources = [path for problem in problems for path in problem.sources]
    return [*case.mesh_files, *sources, *(path for names in tables for path in case.files(names))]


def checked_readings(case: Case, member: Member, problems: Mapping[str, Problem]) -> Readings:
    """A dataset, if it suits each of these models. A synthetic one has no values yet."""
    method, questions, synthetic = member.method(case.spec.seed), questions_of(case, member), member.spec.synthetic
    if synthetic is None:
        readings = load_dataset(case, member)
        for name, problem in problems.items():
            with case.at("datasets", member.dataset), blame(f"Model {name}") if len(problems) > 1 else nullcontext():
                check_inference(readings, problem.traits, problem.plan, method, questions)
                supports_of(readings.channels, problem.structure.ground.names if problem.structure else ())
                if readings.load_cases and problem.structure is None and set(readings.load_cases) != {PLAIN}:
                    raise InputError("Load cases need a built-in `material`. Use one, or give a `load_factor`.")
        return readings
    model = case.true_model(member.dataset)
    true = problems.get(model) or build_problem(case, model)
    with case.at("datasets", member.dataset, "synthetic"):
        true_values(true, synthetic)
    blank = blank_readings(case, member)
    with case.at("datasets", member.dataset, "use"):
        blank = select(blank, member.spec.use, case.spec.seed)
    with case.at("datasets", member.dataset):
        readings_to_fit(replace(blank, values=np.zeros((synthetic.readings, 0))), true.traits, method, questions)
    return blank


def _notes(case: Case) -> list[str]:
    mesh, spec = case.mesh, case.spec
    notes = [note for note in mesh.notes if not note.startswith(WARNING)]
    if mesh.analysis not in (None, spec.analysis):
        notes.append(f"The file's elements are for {mesh.analysis}, but the case's {spec.analysis} is used.")
    if spec.limits and not spec.datasets:
        notes.append("The `limits` are checked against posteriors, so they wait for a dataset.")
    others = [name for name, model in spec.models.items() if model.material is None]
    if others and (spec.supports or spec.loads or spec.regions):
        notes.append(f"Supports, loads, regions and sections apply to built-in models only, not to {listing(others)}.")
    if len(others) == len(spec.models):
        return notes
    key = {1: "area", 2: "thickness"}.get(mesh.dimension) if mesh.solid.blocks else None
    stated = mesh.thickness is not None and np.isfinite(mesh.thickness).any()
    if key and getattr(spec, key) is None:
        complete = mesh.thickness is not None and np.isfinite(mesh.thickness).all()
        notes.append(f"The {key} is the mesh file's." if complete else f"Where no {key} is given, it is 1.")
    elif key and stated and np.nanmax(np.abs(np.asarray(mesh.thickness) / getattr(spec, key) - 1)) > 1e-9:
        notes.append(f"The case's {key} replaces the mesh file's.")
    return notes
