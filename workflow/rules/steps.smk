# One rule for each entry of src/pbh_prospects/analysis/steps.py. `snakemake --list` shows them.

for spec in step_rules(plan):

    rule:
        name:
            spec.name
        input:
            inputs_of(spec),
        output:
            outputs_of(spec),
        log:
            f"{plan.results}/logs/{spec.stem}.log",
        benchmark:
            f"{plan.results}/benchmarks/{spec.stem}.tsv"
        wildcard_constraints:
            **spec.wildcards,
        priority: spec.priority
        localrule: spec.local
        conda:
            ENVIRONMENT
        params:
            job=job_of(spec),
        shell:
            RUN_JOB

    describe(spec.name, spec.about)
