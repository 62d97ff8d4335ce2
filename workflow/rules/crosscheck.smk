# How far the optima can be trusted.


rule crosscheck_rates:
    """Every optimum under the other rate models."""
    input:
        unpack(inputs_of("crosscheck")),
    output:
        sharded("crosscheck"),
    log:
        shard_log("crosscheck"),
    benchmark:
        usage_of("crosscheck")
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("crosscheck"),
    shell:
        RUN_JOB


rule measure_convergence:
    """What each stage gained."""
    input:
        unpack(inputs_of("convergence")),
    output:
        plan.outputs("convergence"),
    log:
        log_of("convergence"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("convergence"),
    shell:
        RUN_JOB


rule vary_choices:
    """The reaches, with one choice changed at a time."""
    output:
        sharded("sensitivity"),
    log:
        shard_log("sensitivity"),
    benchmark:
        usage_of("sensitivity")
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("sensitivity"),
    shell:
        RUN_JOB
