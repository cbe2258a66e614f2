"""The one place that tells the kinds of model apart."""

from statfem.case.case import Case
from statfem.case.models.built_in import BuiltInProblem
from statfem.case.models.external import ProgramProblem, TableProblem
from statfem.case.models.parameters import Parameters
from statfem.case.models.problem import Problem
from statfem.case.models.structure import build_structure
from statfem.errors import InputError
from statfem.mechanics.elements.analyses import ANALYSES


def build_problem(case: Case, model: str) -> Problem:
    spec, mesh = case.spec, case.mesh
    with case.at("analysis"):
        if ANALYSES[spec.analysis].dimension != mesh.dimension:
            fitting = [name for name, each in ANALYSES.items() if each.dimension == mesh.dimension]
            raise InputError(f"The mesh is {mesh.dimension}D, so use {' or '.join(fitting)}, not {spec.analysis}.")
    parameters, own = Parameters(case, model), spec.models[model]
    if own.material is None:
        return (ProgramProblem if own.table is None else TableProblem)(case, model, *parameters.finish(None))
    structure = build_structure(case, own.material, parameters)
    return BuiltInProblem(case, model, *parameters.finish(structure.law), structure=structure)
