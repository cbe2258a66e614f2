# Studies of whether the intervals hold. Each computes the priors that it needs.


rule run_study:
    output:
        result("validation/studies/{study}.csv"),
    log:
        result("validation/logs/{study}.log"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(study_size),
        runtime=minutes(study_size),
    params:
        command=command("run_study", with_case=True),
        key=key("run_study"),
    shell:
        "{params.command} --log={log:q} --study={wildcards.study} --output={output:q}"


rule summarise_studies:
    input:
        lambda w: study_files("validation/studies/{study}.csv"),
    output:
        result("validation/summary.csv"),
    log:
        result("validation/logs/summary.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("summarise_studies"),
        key=key("summarise_studies"),
    shell:
        "{params.command} --log={log:q} --output={output:q} --studies {input:q}"


rule draw_study:
    input:
        result("validation/studies/{study}.csv"),
    output:
        result("validation/figures/{study}.png"),
    log:
        result("validation/logs/draw_{study}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("draw_study"),
        key=key("draw_study"),
    shell:
        "{params.command} --log={log:q} --study={input:q} --output={output:q}"


rule draw_stiffness:
    input:
        truth=result("damaged_plate/truths/damaged.nc"),
        posterior=result("damaged_plate/fits/damaged/le/posterior.nc"),
    output:
        result("validation/figures/stiffness.png"),
    log:
        result("validation/logs/stiffness.log"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(fixed_size),
        runtime=minutes(fixed_size),
    params:
        command=command("draw_stiffness"),
        key=key("draw_stiffness", lambda w: cases_of(["damaged_plate"])),
    shell:
        "{params.command} --log={log:q} --truth={input.truth:q} --posterior={input.posterior:q} --output={output:q}"
