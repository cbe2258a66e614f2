"""The one place that tells the kinds of model apart."""

from dataclasses import replace

import numpy as np

from statfem.case.case import Case
from statfem.case.models.built_in import BuiltInProblem
from statfem.case.models.external import ProgramProblem, TableProblem
from statfem.case.models.parameters import Parameters
from statfem.case.models.problem import Problem
from statfem.case.models.structure import build_structure
from statfem.errors import InputError
from statfem.mechanics.elements.analyses import ANALYSES

_FAR = 2.0  # standard deviations, within which a material may be nearly incompressible


def build_problem(case: Case, model: str) -> Problem:
    spec, mesh = case.spec, case.mesh
    with case.at("analysis"):
        if ANALYSES[spec.analysis].dimension != mesh.dimension:
            fitting = [name for name, each in ANALYSES.items() if each.dimension == mesh.dimension]
            raise InputError(f"The mesh is {mesh.dimension}D, so use {' or '.join(fitting)}, not {spec.analysis}.")
        if not ANALYSES[spec.analysis].has_solids and mesh.solid.blocks:
            raise InputError(
                f"The mesh has solid cells too, which `{spec.analysis}` lacks. Use theirs, or give them a section."
            )
    parameters, own = Parameters(case, model), spec.models[model]
    if own.material is None:
        with case.at("models", model):
            if mesh.has_members:
                raise InputError(
                    "Trusses, beams and shells need a built-in `material`. For another solver, give a mesh of solids."
                )
        return (ProgramProblem if own.table is None else TableProblem)(case, model, *parameters.finish())
    structure = build_structure(case, own.material, parameters)
    scalars, fields = parameters.finish([each.law for each in structure.groups])
    if (plan := parameters.switched.plan()) is not None:
        scalars = replace(scalars, constants={**scalars.constants, **plan.constants(plan.nominal)})
    extremes = scalars.values(np.outer([-_FAR, 0, _FAR], np.ones(scalars.size)))
    return BuiltInProblem(case, model, scalars, fields, structure=structure.unlocked(extremes, 3), plan=plan)
