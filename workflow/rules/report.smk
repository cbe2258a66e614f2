# The figures of each case.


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
        key=key("draw_setup", lambda plan, w: plan.case_key()),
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
        key=key("draw_prior", lambda plan, w: plan.prior_key(w.model, plan.method)),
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
        key=key("draw_posterior", lambda plan, w: plan.posterior_key(w.model, w.dataset)),
    shell:
        "{params.command} --log={log:q} --posterior={input:q} --output={output.main:q}"
