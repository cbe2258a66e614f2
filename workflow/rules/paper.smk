# The paper's figures and tables, from the cases `bar` and `plate`.


rule draw_figure:
    input:
        figure_sources,
    output:
        main=report(
            result("paper/figures/fig{number}.png"),
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{number}"},
        ),
        vector=result("paper/figures/fig{number}.pdf"),
    log:
        result("paper/logs/fig{number}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("draw_figure"),
        key=key("draw_figure", lambda w: cases_of(sources.FIGURES[int(w.number)])),
    shell:
        "{params.command} --log={log:q} --number={wildcards.number} --output={output.main:q} --sources {input:q}"


rule repeat_fits:
    input:
        truth=truth_file,
        priors=lambda w: model_files(w.case, "priors/{model}.nc"),
    output:
        result("paper/seeds/{case}/{dataset}.csv"),
    log:
        result("paper/logs/repeat_fits/{case}/{dataset}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("repeat_fits", with_case=True),
        seeds=SEEDS,
        key=key("repeat_fits"),
    shell:
        "{params.command} --log={log:q} --dataset={wildcards.dataset:q} --count={params.seeds:q}"
        " --truth={input.truth:q} --output={output:q} --priors {input.priors:q}"


rule write_paper_tables:
    input:
        posteriors=[result(path) for path in sources.TABLES],
        seeds=[result(f"paper/seeds/{case}/{dataset}.csv") for case, dataset in sources.REPEATED],
    output:
        main=reported_table("reproduction"),
        numbered=[reported_table(f"table{number}") for number in (1, 2, 3, 4)],
        typeset=[result(f"paper/tables/table{number}.{form}") for number in (1, 2, 3, 4) for form in ("tex", "md")],
    log:
        result("paper/logs/tables.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("write_paper_tables"),
        key=key("write_paper_tables", lambda w: cases_of(sources.TABLES)),
    shell:
        "{params.command} --log={log:q} --output={output.main:q} --posteriors {input.posteriors:q}"
        " --seeds {input.seeds:q}"
