"""The fingerprint of all that a job's result takes from its case: its slice of the settings, and the files."""

from functools import cache
from typing import Any

from statfem.case.slices import limit_settings, truth_settings
from statfem.case.synthesis import synthesis_settings
from statfem.files.fingerprint import fingerprint
from statfem.workflow.plan import Plan


def key_of(plan: Plan, stage: str, model: str = "", dataset: str = "", method: str = "", **others: Any) -> str:
    """Each key holds those of all that is upstream. Otherwise Snakemake would accept a figure or table whose
    posterior is missing because its rerun was killed."""
    match stage:
        case "expand_fields":
            return plan.problems[model].solution_key
        case "solve_nominal":
            return _labelled(plan, plan.problems[model].solution_key)
        case "solve_samples":
            return _samples(plan, model, method)
        case "solve_errors":
            return fingerprint(plan.problems[model].solution_key, plan.recipes[model, plan.method].solved_by)
        case "gather_prior" | "weigh_samples" | "combine_samples" | "draw_prior":
            return _prior(plan, model, method or plan.method)
        case "solve_truth":
            return _truth(plan, dataset)
        case "synthesize":
            return _synthesis(plan, dataset)
        case "fit" | "draw_posterior" | "draw_forces" | "draw_history" | "draw_series":
            return _posterior(plan, model, dataset)
        case "repeat_fits":
            return fingerprint([_posterior(plan, each, dataset) for each in plan.problems])
        case "write_case_tables" | "write_series":
            return _posteriors(plan)
        case "place":
            return fingerprint([_prior(plan, each, plan.method) for each in plan.problems])
        case "draw_setup" | "check" | "run_study":
            return _case(plan)
        case "write_report":
            return fingerprint(_posteriors(plan), key_of(plan, "place"), _case(plan))
    raise ValueError(f"'{stage}' is no stage of a case")


def _labelled(plan: Plan, *parts: Any) -> str:
    """For files that record the units and the seed."""
    case = plan.case
    return fingerprint(case.mesh_files, case.spec.units.model_dump(), case.spec.seed, *parts)


def _samples(plan: Plan, model: str, method: str) -> str:
    """It leaves out the number of Monte Carlo samples, so that asking for more keeps the earlier batches."""
    recipe = plan.recipes[model, method]
    seed = recipe.seed if recipe.plan is None or recipe.plan.design != "gauss" else None
    return fingerprint(
        plan.problems[model].solution_key, repr(recipe.plan), seed, recipe.keeps_details, recipe.solved_by
    )


@cache
def _prior(plan: Plan, model: str, method: str) -> str:
    recipe, problem = plan.recipes[model, method], plan.problems[model]
    regression = None if problem.solvable else (method, plan.case.spec.prior.degree)
    own = recipe.samples, recipe.modes, regression, repr(problem.traits), plan.case.spec.prior.model_error
    return _labelled(plan, _samples(plan, model, method), *own)


def _truth(plan: Plan, dataset: str) -> str:
    return _labelled(
        plan, truth_settings(plan.case, dataset), plan.problems[plan.case.true_model(dataset)].solution_key
    )


def _synthesis(plan: Plan, member: str) -> str:
    settings = synthesis_settings(plan.case, plan.members[member])
    file = (settings["layout"] or {}).get("file")
    return _labelled(plan, settings, file and plan.case.file(file), _truth(plan, plan.members[member].dataset))


@cache
def _dataset(plan: Plan, member: str) -> str:
    case, spec = plan.case, plan.members[member].spec
    return _labelled(plan, plan.members[member].settings, case.files(spec.readings), case.files(spec.sensors))


@cache
def _posterior(plan: Plan, model: str, member: str) -> str:
    made = plan.members[member].spec.synthetic and _synthesis(plan, member)
    return fingerprint(_prior(plan, model, plan.method), _dataset(plan, member), made, limit_settings(plan.case))


@cache
def _posteriors(plan: Plan) -> str:
    return fingerprint([_posterior(plan, model, member) for model in plan.problems for member in plan.members])


@cache
def _case(plan: Plan) -> str:
    content = plan.case.spec.model_dump(mode="json", exclude={"prior": {"batch_size"}})
    layouts = [plan.case.files(each.file) for each in plan.case.spec.sensors.values()]
    return _labelled(plan, content, layouts, [_dataset(plan, name) for name in plan.members])
