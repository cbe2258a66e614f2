# Forward solves, and the priors that they make. Nothing here depends on readings.


rule solve_nominal:
    output:
        main=of_case("nominal/{model}.nc"),
        grid=of_case("nominal/{model}.vtu"),
    log:
        of_case("logs/solve_nominal/{model}.log"),
    localrule: QUICK_SOLVES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_solve),
        runtime=minutes(one_solve),
    params:
        command=command("solve_nominal", with_case=True),
        key=key("solve_nominal"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --output={output.main:q}"


rule expand_fields:
    output:
        of_case("samples/{model}/fields.nc"),
    log:
        of_case("logs/expand_fields/{model}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: cores(expanding)
    resources:
        mem_mb=memory(expanding),
        runtime=minutes(expanding),
    params:
        command=command("expand_fields", with_case=True),
        key=key("expand_fields"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --output={output:q}"


rule solve_samples:
    input:
        fields=field_modes,
    output:
        of_case("samples/{model}/{method}/{first}-{stop}.nc"),
    log:
        of_case("logs/solve_samples/{model}/{method}/{first}-{stop}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(solving),
        runtime=minutes(solving),
    params:
        command=command("solve_samples", with_case=True),
        key=key("solve_samples"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --method={wildcards.method}"
        " --first={wildcards.first} --stop={wildcards.stop} --output={output:q} --fields {input.fields:q}"


rule solve_errors:
    input:
        fields=field_modes,
    output:
        of_case("samples/{model}/errors/{first}-{stop}.nc"),
    log:
        of_case("logs/solve_errors/{model}/{first}-{stop}.log"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: cores(solving_errors)
    resources:
        mem_mb=memory(solving_errors),
        runtime=minutes(solving_errors),
    params:
        command=command("solve_errors", with_case=True),
        key=key("solve_errors"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --first={wildcards.first} --stop={wildcards.stop}"
        " --output={output:q} --fields {input.fields:q}"


rule weigh_samples:
    input:
        fields=field_modes,
        batches=lambda w: batch_files(w.case, w.model, w.method),
    output:
        of_case("samples/{model}/parts/{method}/weights.nc"),
    log:
        of_case("logs/weigh_samples/{model}/{method}.log"),
    conda:
        ENVIRONMENT
    threads: cores(weighing)
    resources:
        mem_mb=memory(weighing),
        runtime=minutes(weighing),
    params:
        command=command("weigh_samples", with_case=True),
        key=key("weigh_samples"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --method={wildcards.method} --output={output:q}"
        " --fields {input.fields:q} --batches {input.batches:q}"


rule combine_samples:
    input:
        weights=of_case("samples/{model}/parts/{method}/weights.nc"),
        batches=lambda w: batch_files(w.case, w.model, w.method),
    output:
        of_case("samples/{model}/parts/{method}/{part}.nc"),
    log:
        of_case("logs/combine_samples/{model}/{method}/{part}.log"),
    conda:
        ENVIRONMENT
    threads: cores(combining)
    resources:
        mem_mb=memory(combining),
        runtime=minutes(combining),
    params:
        command=command("combine_samples", with_case=True),
        key=key("combine_samples"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --method={wildcards.method} --part={wildcards.part}"
        " --weights={input.weights:q} --output={output:q} --batches {input.batches:q}"


rule gather_prior:
    input:
        fields=field_modes,
        sources=lambda w: prior_sources(w.case, w.model, own_method(w)),
        errors=error_files,
    output:
        of_case("priors/{model}.nc"),
    log:
        of_case("logs/gather_prior/{model}.log"),
    conda:
        ENVIRONMENT
    threads: cores(gathering)
    resources:
        mem_mb=memory(gathering),
        runtime=minutes(gathering),
    params:
        command=command("gather_prior", with_case=True),
        method=own_method,
        key=key("gather_prior"),
    shell:
        "{params.command} --log={log:q} --model={wildcards.model:q} --method={params.method} --output={output:q}"
        " --fields {input.fields:q} --sources {input.sources:q} --errors {input.errors:q}"


use rule gather_prior as gather_check with:
    input:
        fields=field_modes,
        sources=lambda w: prior_sources(w.case, w.model, "monte_carlo"),
        errors=[],
    output:
        of_case("priors/monte_carlo/{model}.nc"),
    log:
        of_case("logs/gather_check/{model}.log"),
    threads: cores(gathering_check)
    resources:
        mem_mb=memory(gathering_check),
        runtime=minutes(gathering_check),
    params:
        command=command("gather_prior", with_case=True, method="monte_carlo"),
        method="monte_carlo",
        key=key("gather_prior", method="monte_carlo"),
