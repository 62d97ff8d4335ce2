# The search and the proofs. The stages that wait for one another go first.


rule anneal_coarse_grid:
    """Independent chains from random starts."""
    input:
        unpack(inputs_of("coarse")),
    output:
        sharded("coarse"),
    log:
        shard_log("coarse"),
    benchmark:
        usage_of("coarse")
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("coarse"),
    shell:
        RUN_JOB


rule refine_grid:
    """Halve the grid; each new point starts from the old ones beside it."""
    input:
        unpack(inputs_of("{stage}")),
    output:
        sharded("{stage}"),
    log:
        shard_log("{stage}"),
    benchmark:
        usage_of("{stage}")
    wildcard_constraints:
        stage=names_matching("refine_"),
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("{stage}"),
    shell:
        RUN_JOB


rule mix_neighbours:
    """Each point starts from itself and from its neighbours."""
    input:
        unpack(inputs_of("{stage}")),
    output:
        sharded("{stage}"),
    log:
        shard_log("{stage}"),
    benchmark:
        usage_of("{stage}")
    wildcard_constraints:
        stage=names_matching("mix_"),
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("{stage}"),
    shell:
        RUN_JOB


rule polish_optima:
    """Cool far below T = 1, and empty the bins that are not needed."""
    input:
        unpack(inputs_of("polish")),
    output:
        sharded("polish"),
    log:
        shard_log("polish"),
    benchmark:
        usage_of("polish")
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("polish"),
    shell:
        RUN_JOB


rule prove_optima:
    """Bracket each optimum by branch and bound."""
    input:
        unpack(inputs_of("proofs")),
    output:
        sharded("proofs"),
    log:
        shard_log("proofs"),
    benchmark:
        usage_of("proofs")
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("proofs"),
    shell:
        RUN_JOB


rule merge_shards:
    """One table for a stage, with every point exactly once."""
    input:
        lambda wildcards: plan.shards(wildcards.stage),
    output:
        plan.table("{stage}"),
    log:
        log_of("{stage}"),
    wildcard_constraints:
        stage="|".join(name for name, step in plan.steps.items() if step.points),
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: plan.merge_job(wildcards.stage),
    shell:
        RUN_JOB


rule publish_optima:
    """The optima and their certificates."""
    input:
        unpack(inputs_of("optima")),
    output:
        plan.outputs("optima"),
    log:
        log_of("optima"),
    priority: 10
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("optima"),
    shell:
        RUN_JOB


rule solve_benchmark:
    """The benchmark point, by itself."""
    input:
        unpack(inputs_of("benchmark")),
    output:
        plan.outputs("benchmark"),
    log:
        log_of("benchmark"),
    conda:
        ENVIRONMENT
    params:
        job=job_of("benchmark"),
    shell:
        RUN_JOB


rule trace_frontier:
    """The edge of the allowed region, between grid points."""
    input:
        unpack(inputs_of("frontier")),
    output:
        plan.outputs("frontier"),
    log:
        log_of("frontier"),
    priority: 10
    conda:
        ENVIRONMENT
    params:
        job=job_of("frontier"),
    shell:
        RUN_JOB


rule find_reach:
    """The least r_DP for 0.1, 1 and 10 mergers a year."""
    output:
        sharded("reach"),
    log:
        shard_log("reach"),
    benchmark:
        usage_of("reach")
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("reach"),
    shell:
        RUN_JOB


rule solve_last_interval:
    """Extra points for the maps, close to r_DP = 1."""
    input:
        unpack(inputs_of("last_interval")),
    output:
        sharded("last_interval"),
    log:
        shard_log("last_interval"),
    benchmark:
        usage_of("last_interval")
    conda:
        ENVIRONMENT
    params:
        job=shard_job_of("last_interval"),
    shell:
        RUN_JOB
