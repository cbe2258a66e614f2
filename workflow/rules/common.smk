# The plans of the cases, and the functions that the rules share.
#
# No job has a case file, mesh or readings among its inputs. Each has a `key` among its params, which is a
# fingerprint of the code that it runs, its slice of the case, and the content of the files that it reads.

import re
import shlex
from functools import cache
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

import statfem
from statfem.workflow.workers.start import workers_for

IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
WORKERS = None if IN_CONDA else workers_for(workflow, config.get("workers"))  # they load while this process plans

from statfem.reproduction.paper import sources
from statfem.workflow.bundle import bundle_root
from statfem.files.figures import FORCE_FIGURES
from statfem.files.fingerprint import code_fingerprint, fingerprint
from statfem.workflow.keys import key_of
from statfem.workflow.plan import plan_cases
from statfem.workflow.results import FIT_FIGURES, TABLES
from statfem.workflow.startup import interpreter, open_folders, plain_errors, planned_key, start_run
from statfem.reproduction.validation.catalogue import STUDIES

with plain_errors():
    PLANS = plan_cases(config.get("cases", []), config.get("batch_size"))

RESULTS = config.get("results", "results")
SCRIPTS = bundle_root() / "scripts"
ENVIRONMENT = str(bundle_root() / "envs" / "environment.yaml")
SEEDS = config.get("seeds", 50)
TEMPLATE = fingerprint(sorted((Path(statfem.__file__).parent / "report/page/templates").iterdir()))


wildcard_constraints:
    case="|".join(map(re.escape, PLANS)) or "-",
    model="[^/]+",
    dataset="[^/]+",
    method="chaos|monte_carlo",
    first=r"\d+",
    stop=r"\d+",
    part=r"\d+",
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


def key(script, of=lambda wildcards: "", **names):
    """`names` are those that the rule's wildcards leave out. `of` gives any further part."""

    def value(wildcards):
        with plain_errors():
            return code_fingerprint(SCRIPTS / f"{script}.py") + case_key(script, wildcards, names) + of(wildcards)

    return value


def cases_of(paths):
    """For a job that draws on other cases' results, which may have been set aside: Snakemake would not miss them."""
    names = sorted({Path(path).parts[0] for path in paths} & set(PLANS))
    return fingerprint([key_of(PLANS[name], "write_report") for name in names])


def job_plan(wildcards):
    return study_plan(wildcards.study) if wildcards.get("study") else plan_of(wildcards)


def case_key(script, wildcards, names):
    if not wildcards.get("case") and script != "run_study":
        return ""
    return key_of(job_plan(wildcards), script, **dict(wildcards.items()) | names)


def command(script, with_case=False, **names):
    """Snakemake does not track a param whose function takes `output`, so moving the clone reruns nothing."""

    def value(wildcards, output):
        foreign = with_case and any(each.runs_code for each in job_plan(wildcards).problems.values())
        python = interpreter(IN_CONDA, None if foreign else WORKERS)  # another solver must end with its job
        words, planned = [str(SCRIPTS / f"{script}.py")], case_key(script, wildcards, names)
        folder = Path(result(wildcards.get("case", "")))
        if wildcards.get("case") and Path(output[0]).is_relative_to(folder):
            words += [f"--results={folder}", f"--code={code_fingerprint(SCRIPTS / f'{script}.py')}"]
            planned = planned_key(workflow, planned, folder)
        if with_case:
            words.append(f"--case={job_plan(wildcards).case.path}")
        return f"{python} {shlex.join([*words, f'--key={planned}'])}"

    return value


def own_method(wildcards):
    return plan_of(wildcards).method


def field_modes(wildcards):
    if not plan_of(wildcards).problems[wildcards.model].fields:
        return []
    return [result(f"{wildcards.case}/samples/{wildcards.model}/fields.nc")]


def batch_files(case, model, method):
    folder = result(f"{case}/samples/{model}/{method}")
    return [f"{folder}/{first}-{stop}.nc" for first, stop in PLANS[case].batches(model, method, Path(folder))]


def error_files(wildcards):
    return [result(f"{wildcards.case}/{name}") for name in plan_of(wildcards).errors(wildcards.model)]


def prior_sources(case, model, method):
    return [result(f"{case}/{name}") for name in PLANS[case].parts(model, method)] or batch_files(case, model, method)


def truth_file(wildcards):
    return result(f"{wildcards.case}/truths/{plan_of(wildcards).member(wildcards.dataset).dataset}.nc")


def synthetic_table(wildcards):
    if plan_of(wildcards).member(wildcards.dataset).spec.synthetic is None:
        return []
    return [result(f"{wildcards.case}/readings/{wildcards.dataset}.csv")]


def model_files(case, pattern, models=None):
    models = PLANS[case].problems if models is None else models
    return [result(f"{case}/{pattern.format(model=model)}") for model in models]


def fit_files(case, pattern, datasets=None):
    datasets = PLANS[case].members if datasets is None else datasets
    return [path for name in datasets for path in model_files(case, pattern.replace("{dataset}", name))]


def series_files(case, pattern):
    return fit_files(case, pattern, [name for name, member in PLANS[case].members.items() if member.spec.series])


def posterior_files(case):
    return fit_files(case, "fits/{dataset}/{model}/posterior.nc")


def figure_sources(wildcards):
    batches = batch_files("bar", "le", "monte_carlo") if int(wildcards.number) == 2 else []
    return [result(path) for path in sources.FIGURES[int(wildcards.number)]] + batches


def reported_table(name):
    path = result(f"paper/tables/{name}.csv")
    return report(path, caption=f"../report/{name}.rst", category="Tables", labels={"table": name})


@cache
def study_plan(study):
    with plain_errors():
        (plan,) = plan_cases([str(bundle_root() / STUDIES[study].case)]).values()
    return plan


def study_files(pattern):
    """A study of measurements runs only where they are present, and one of another solver where that is."""
    return [
        result(pattern.format(study=study))
        for study, entry in STUDIES.items()
        if entry.can_run and study_plan(study).has_its_readings
    ]
