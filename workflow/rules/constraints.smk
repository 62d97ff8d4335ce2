# Small tables that follow from the settings alone.


rule tabulate_bins:
    """The mass bins."""
    output:
        plan.outputs("bins"),
    log:
        log_of("bins"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("bins"),
    shell:
        RUN_JOB


rule tabulate_constraints:
    """Each bound at each bin."""
    output:
        plan.outputs("constraints"),
    log:
        log_of("constraints"),
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("constraints"),
    shell:
        RUN_JOB


rule sample_bounds:
    """Each bound on a fine grid, for the figures."""
    output:
        plan.outputs("bound_curves"),
    log:
        log_of("bound_curves"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("bound_curves"),
    shell:
        RUN_JOB


rule limit_abundance:
    """The largest f_PBH without the background."""
    input:
        unpack(inputs_of("abundance")),
    output:
        plan.outputs("abundance"),
    log:
        log_of("abundance"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("abundance"),
    shell:
        RUN_JOB


rule tabulate_pairs:
    """The tables that the chains and the proofs read."""
    output:
        plan.outputs("pair_tables"),
    log:
        log_of("pair_tables"),
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("pair_tables"),
    shell:
        RUN_JOB
