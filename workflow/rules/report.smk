# The paper's claims, the summary, and the settings as they were resolved.


rule check_claims:
    """Each checkable statement of the paper beside this run."""
    input:
        unpack(inputs_of("claims")),
    output:
        plan.outputs("claims"),
    log:
        log_of("claims"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("claims"),
    shell:
        RUN_JOB


rule write_summary:
    """The main results, to read."""
    input:
        unpack(inputs_of("summary")),
    output:
        f"{RESULTS}/summary.md",
        report(
            f"{RESULTS}/summary.html",
            caption="../report/summary.rst",
            category="Results",
            labels={"tables": "reach, benchmark, convergence and claims"},
        ),
    log:
        log_of("summary"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("summary"),
    shell:
        RUN_JOB


rule write_config:
    """Every setting, defaults included, as a config that repeats the run."""
    output:
        f"{RESULTS}/config.yaml",
    log:
        log_of("config"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("config"),
    shell:
        RUN_JOB
