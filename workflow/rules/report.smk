# The figures and the report of each case.


rule draw_setup:
    output:
        of_case("figures/setup.png"),
    log:
        of_case("logs/draw_setup.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_setup", with_case=True),
        key=key("draw_setup"),
    shell:
        "{params.command} --log={log:q} --output={output:q}"


rule draw_prior:
    input:
        of_case("priors/{model}.nc"),
    output:
        of_case("figures/prior-{model}.png"),
    log:
        of_case("logs/draw_prior/{model}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_prior"),
        key=key("draw_prior"),
    shell:
        "{params.command} --log={log:q} --prior={input:q} --output={output:q}"


rule draw_posterior:
    input:
        of_case("fits/{dataset}/{model}/posterior.nc"),
    output:
        main=of_case("figures/{dataset}/{model}/displacement.png"),
        stress=of_case("figures/{dataset}/{model}/stress.png"),
        readings=of_case("figures/{dataset}/{model}/readings.png"),
    log:
        of_case("logs/draw_posterior/{dataset}/{model}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_posterior"),
        key=key("draw_posterior"),
    shell:
        "{params.command} --log={log:q} --posterior={input:q} --output={output.main:q}"


rule draw_forces:
    input:
        of_case("fits/{dataset}/{model}/posterior.nc"),
    output:
        of_case("figures/{dataset}/{model}/{figure}.png"),
    log:
        of_case("logs/draw_forces/{dataset}/{model}/{figure}.log"),
    wildcard_constraints:
        figure="|".join(FORCE_FIGURES),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_forces"),
        key=key("draw_forces"),
    shell:
        "{params.command} --log={log:q} --posterior={input:q} --output={output:q}"


rule draw_series:
    input:
        of_case("fits/{dataset}/{model}/posterior.nc"),
    output:
        of_case("figures/{dataset}/{model}/series.png"),
    log:
        of_case("logs/draw_series/{dataset}/{model}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_series"),
        key=key("draw_series"),
    shell:
        "{params.command} --log={log:q} --posterior={input:q} --output={output:q}"


rule draw_history:
    input:
        of_case("fits/{dataset}/{model}/posterior.nc"),
    output:
        of_case("figures/{dataset}/{model}/history.png"),
    log:
        of_case("logs/draw_history/{dataset}/{model}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("draw_history"),
        key=key("draw_history"),
    shell:
        "{params.command} --log={log:q} --posterior={input:q} --output={output:q}"


rule write_report:
    input:
        lambda w: figure_files(w.case),
        setup=of_case("figures/setup.png"),
        priors=lambda w: model_files(w.case, "priors/{model}.nc"),
        posteriors=lambda w: posterior_files(w.case),
    output:
        of_case("report.html"),
    log:
        of_case("logs/write_report.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(all_fits),
        runtime=minutes(all_fits),
    params:
        command=command("write_report", with_case=True),
        key=key("write_report", lambda w: TEMPLATE),
    shell:
        "{params.command} --log={log:q} --output={output:q} --setup={input.setup:q} --priors {input.priors:q}"
        " --posteriors {input.posteriors:q}"
