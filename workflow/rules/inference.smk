# Synthetic readings, fits and tables.


rule solve_truth:
    output:
        of_case("truths/{dataset}.nc"),
    log:
        of_case("logs/solve_truth/{dataset}.log"),
    localrule: QUICK_SOLVES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_solve),
        runtime=minutes(one_solve),
    params:
        command=command("solve_truth", with_case=True),
        key=key("solve_truth"),
    shell:
        "{params.command} --log={log:q} --dataset={wildcards.dataset:q} --output={output:q}"


rule synthesize:
    input:
        truth_file,
    output:
        of_case("readings/{dataset}.csv"),
    log:
        of_case("logs/synthesize/{dataset}.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(one_file),
        runtime=minutes(one_file),
    params:
        command=command("synthesize", with_case=True),
        key=key("synthesize"),
    shell:
        "{params.command} --log={log:q} --dataset={wildcards.dataset:q} --truth={input:q} --output={output:q}"


rule fit:
    input:
        prior=of_case("priors/{model}.nc"),
        readings=synthetic_table,
    output:
        main=of_case("fits/{dataset}/{model}/posterior.nc"),
        grid=of_case("fits/{dataset}/{model}/fields.vtu"),
    log:
        of_case("logs/fit/{dataset}/{model}.log"),
    conda:
        ENVIRONMENT
    threads: cores(fitting)
    resources:
        mem_mb=memory(fitting),
        runtime=minutes(fitting),
    params:
        command=command("fit", with_case=True),
        key=key("fit"),
    shell:
        "{params.command} --log={log:q} --dataset={wildcards.dataset:q} --model={wildcards.model:q}"
        " --prior={input.prior:q} --output={output.main:q} --readings {input.readings:q}"


rule write_case_tables:
    input:
        lambda w: posterior_files(w.case),
    output:
        of_case("tables/comparison.parquet"),
        [multiext(of_case(f"tables/{name}"), ".csv", ".parquet") for name in TABLES if name != "comparison"],
        main=of_case("tables/comparison.csv"),
    log:
        of_case("logs/write_case_tables.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(all_fits),
        runtime=minutes(all_fits),
    params:
        command=command("write_case_tables"),
        key=key("write_case_tables"),
    shell:
        "{params.command} --log={log:q} --output={output.main:q} --posteriors {input:q}"


rule write_series:
    input:
        lambda w: series_files(w.case, "fits/{dataset}/{model}/posterior.nc"),
    output:
        of_case("tables/series.parquet"),
        main=of_case("tables/series.csv"),
    log:
        of_case("logs/write_series.log"),
    localrule: SMALL_MESHES
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(all_fits),
        runtime=minutes(all_fits),
    params:
        command=command("write_series"),
        key=key("write_series"),
    shell:
        "{params.command} --log={log:q} --output={output.main:q} --posteriors {input:q}"
