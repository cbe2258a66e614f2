"""The plans of the cases, and the functions that the rules share.

No job has a case file, mesh or readings among its inputs. Each has a `key` among its params, which is a
fingerprint of the code that it runs, its slice of the case, and the content of the files that it reads.
"""

import re
import shlex
import sys

from statfem.paper import sources
from statfem.study.bundle import bundle_root
from statfem.study.fingerprint import code_fingerprint
from statfem.study.plan import plan_cases
from statfem.study.startup import check_inputs, plain_errors
from statfem.validation.catalogue import STUDIES

with plain_errors():
    PLANS = plan_cases(config.get("cases", []), config.get("batch_size"))

RESULTS = config.get("results", "results")
SCRIPTS = bundle_root() / "scripts"
ENVIRONMENT = str(bundle_root() / "envs" / "environment.yaml")
SEEDS = config.get("seeds", 50)
FIT_FIGURES = ["displacement", "stress", "readings"]


wildcard_constraints:
    case="|".join(map(re.escape, PLANS)) or "-",
    model="[^/]+",
    dataset="[^/]+",
    method="chaos|monte_carlo",
    first=r"\d+",
    stop=r"\d+",
    study="|".join(STUDIES),
    number=r"\d\d",


def result(path):
    return path if RESULTS == "." else f"{RESULTS}/{path}"


def of_case(pattern):
    return result(f"{{case}}/{pattern}")


def plan_of(wildcards):
    """The plan of a job's case. A target that names an unknown model or dataset stops here."""
    plan = PLANS[wildcards.case]
    names = [*plan.members, *plan.case.spec.datasets]
    with plain_errors():
        plan.case.model_named(wildcards.get("model"))
        if wildcards.get("dataset") not in (None, *names):
            plan.member(wildcards.dataset)
    return plan


def key(script, of=lambda plan, wildcards: ""):
    def value(wildcards):
        plan = plan_of(wildcards) if wildcards.get("case") else None
        with plain_errors():
            return code_fingerprint(SCRIPTS / f"{script}.py") + of(plan, wildcards)

    return value


def command(script, with_case=False):
    """Snakemake does not track a param whose function takes `output`, so moving the clone reruns nothing."""

    def value(wildcards, output):
        words = [sys.executable, str(SCRIPTS / f"{script}.py")]
        return shlex.join(words + [f"--case={plan_of(wildcards).case.path}"] if with_case else words)

    return value


def own_method(wildcards):
    return plan_of(wildcards).method


def field_modes(wildcards):
    if not plan_of(wildcards).problems[wildcards.model].fields:
        return []
    return [result(f"{wildcards.case}/samples/{wildcards.model}/fields.nc")]


def batch_files(case, model, method):
    return [result(f"{case}/samples/{model}/{method}/{batch}.nc") for batch in PLANS[case].batches(model, method)]


def truth_file(wildcards):
    return result(f"{wildcards.case}/truths/{plan_of(wildcards).member(wildcards.dataset).dataset}.nc")


def synthetic_table(wildcards):
    if plan_of(wildcards).member(wildcards.dataset).spec.synthetic is None:
        return []
    return [result(f"{wildcards.case}/readings/{wildcards.dataset}.csv")]


def model_files(case, pattern):
    return [result(f"{case}/{pattern.format(model=model)}") for model in PLANS[case].problems]


def fit_files(case, pattern):
    return [path for name in PLANS[case].members for path in model_files(case, pattern.replace("{dataset}", name))]


def posterior_files(case):
    return fit_files(case, "fits/{dataset}/{model}/posterior.nc")


def case_priors(case):
    checked = PLANS[case].case.spec.prior.check_samples > 0
    patterns = ["nominal/{model}.nc", "priors/{model}.nc", *["priors/monte_carlo/{model}.nc"] * checked]
    return [path for pattern in patterns for path in model_files(case, pattern)]


def case_figures(case):
    of_fits = [path for name in FIT_FIGURES for path in fit_files(case, f"figures/{{dataset}}/{{model}}/{name}.png")]
    return [result(f"{case}/figures/setup.png"), *model_files(case, "figures/prior-{model}.png"), *of_fits]


def all_priors(wildcards):
    return [path for case in PLANS for path in case_priors(case)]


def all_posteriors(wildcards):
    return [path for case in PLANS for path in posterior_files(case)]


def all_tables(wildcards):
    return [result(f"{case}/tables/comparison.csv") for case, plan in PLANS.items() if plan.members]


def all_figures(wildcards):
    return [path for case in PLANS for path in case_figures(case)]


def all_paper(wildcards):
    figures = [result(f"paper/figures/fig{number:02}.png") for number in sources.FIGURES]
    return [*figures, result(f"paper/tables/reproduction.csv")]


def figure_sources(wildcards):
    batches = batch_files("bar", "le", "monte_carlo") if int(wildcards.number) == 2 else []
    return [result(path) for path in sources.FIGURES[int(wildcards.number)]] + batches


def study_plan(study):
    with plain_errors():
        (plan,) = plan_cases([str(bundle_root() / STUDIES[study].case)]).values()
    return plan


def study_case(wildcards, output):
    return str(bundle_root() / STUDIES[wildcards.study].case)


def study_files(pattern):
    """A study of measurements runs only where they are present."""
    return [result(pattern.format(study=study)) for study in STUDIES if study_plan(study).has_its_readings]


def all_validation(wildcards):
    return [result("validation/summary.csv"), *study_files("validation/figures/{study}.png")]


def everything(wildcards):
    stages = [all_priors, all_posteriors, all_tables, all_figures]
    if config.get("paper") and {"bar", "plate"} <= set(PLANS):
        stages.append(all_paper)
    picture = [result("validation/figures/stiffness.png")] if config.get("paper") and "damaged_plate" in PLANS else []
    return [path for stage in stages for path in stage(wildcards)] + picture
