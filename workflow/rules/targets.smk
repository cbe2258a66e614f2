# Short names for groups of files: each stage, case, study and figure.


def nominal_files(case):
    patterns = "nominal/{model}.nc", "nominal/{model}.vtu"
    return [path for pattern in patterns for path in model_files(case, pattern, PLANS[case].solvable)]


def prior_files(case):
    checks = model_files(case, "priors/monte_carlo/{model}.nc", PLANS[case].checked)
    return [*model_files(case, "priors/{model}.nc"), *checks]


def fitted_files(case):
    return [*posterior_files(case), *fit_files(case, "fits/{dataset}/{model}/fields.vtu")]


def table_files(case):
    names = [*(TABLES if PLANS[case].members else []), *(["series"] if series_files(case, "") else [])]
    tables = [result(f"{case}/tables/{name}.{form}") for name in names for form in ("csv", "parquet")]
    return [*posterior_files(case), *tables]


def figure_files(case):
    names = [*FIT_FIGURES, *PLANS[case].force_figures]
    of_fits = [path for name in names for path in fit_files(case, f"figures/{{dataset}}/{{model}}/{name}.png")]
    of_fits += series_files(case, "figures/{dataset}/{model}/series.png")
    of_fits += fit_files(case, "figures/{dataset}/{model}/history.png", PLANS[case].with_history)
    return [result(f"{case}/figures/setup.png"), *model_files(case, "figures/prior-{model}.png"), *of_fits]


STAGES = {
    "nominal": nominal_files,
    "priors": prior_files,
    "fits": fitted_files,
    "tables": table_files,
    "figures": figure_files,
    "reports": lambda case: [result(f"{case}/report.html")],
}


def files_of(stages, cases):
    return lambda wildcards: [path for stage in stages for case in cases for path in STAGES[stage](case)]


def paper_files(wildcards):
    figures = [result(f"paper/figures/fig{number:02}.png") for number in sources.FIGURES]
    return [*figures, *rules.write_paper_tables.output]


def validation_files(wildcards):
    return [result("validation/summary.csv"), *study_files("validation/figures/{study}.png")]


def everything(wildcards):
    files = files_of(STAGES, PLANS)(wildcards)
    if config.get("paper") and {"bar", "plate"} <= set(PLANS):
        files += paper_files(wildcards)
    if config.get("paper") and "damaged_plate" in PLANS:
        files.append(result("validation/figures/stiffness.png"))
    return files


TARGETS = {
    **{stage: files_of([stage], PLANS) for stage in STAGES},
    "paper": paper_files,
    "validation": validation_files,
    **{f"fig{number:02}": result(f"paper/figures/fig{number:02}.png") for number in sources.FIGURES},
    **{
        f"table{number}": [result(f"paper/tables/table{number}.{form}") for form in ("csv", "tex", "md")]
        for number in (1, 2, 3, 4)
    },
    **{f"study_{study}": result(f"validation/figures/{study}.png") for study in STUDIES},
    **{f"case_{case}": files_of(STAGES, [case]) for case in PLANS if case.isidentifier()},
}
