# What each job asks of a cluster, from the size of its problem. Small jobs stay on the submitting machine.

from statfem.workflow import cost

SMALL_MESHES = all(cost.mesh_cost(plan.case.mesh).is_small for plan in PLANS.values())
QUICK_SOLVES = all(plan.solve_cost(model).is_small for plan in PLANS.values() for model in plan.solvable)


def memory(cost_of):
    return lambda wildcards, attempt: cost_of(wildcards).memory(attempt)


def minutes(cost_of):
    return lambda wildcards, attempt: cost_of(wildcards).minutes(attempt)


def cores(cost_of):
    return lambda wildcards: cost_of(wildcards).threads


def one_solve(wildcards):
    plan = plan_of(wildcards)
    return plan.solve_cost(wildcards.get("model") or plan.case.true_model(wildcards.dataset))


def expanding(wildcards):
    return cost.expansion_cost(plan_of(wildcards).recipes[wildcards.model, own_method(wildcards)])


def solving(wildcards):
    return plan_of(wildcards).solve_cost(wildcards.model, wildcards.method, int(wildcards.stop) - int(wildcards.first))


def solving_errors(wildcards):
    return plan_of(wildcards).costs(wildcards.model).errors(int(wildcards.stop) - int(wildcards.first))


def weighing(wildcards):
    return plan_of(wildcards).costs(wildcards.model, wildcards.method).weighing()


def combining(wildcards):
    return plan_of(wildcards).costs(wildcards.model, wildcards.method).combining()


def gathering(wildcards):
    return plan_of(wildcards).costs(wildcards.model).gathering()


def gathering_check(wildcards):
    return plan_of(wildcards).costs(wildcards.model, "monte_carlo").gathering()


def fitting(wildcards):
    return plan_of(wildcards).fit_cost(wildcards.model, wildcards.dataset)


def one_file(wildcards):
    return cost.mesh_cost(plan_of(wildcards).case.mesh)


def study_size(wildcards):
    return cost.Cost(STUDIES[wildcards.study].megabytes, fixed_size(wildcards).seconds)


def all_fits(wildcards):
    return cost.mesh_cost(plan_of(wildcards).case.mesh, len(posterior_files(wildcards.case)))


def fixed_size(wildcards):
    """The paper's and the validation's problems do not grow."""
    return cost.Cost(megabytes=1000, seconds=600)
