# Figures, and the tables that only they need. A figure is drawn from Parquet alone.


rule rate_simple_shapes:
    """One peak, two peaks and a lognormal."""
    output:
        plan.outputs("simple_shapes"),
    log:
        log_of("simple_shapes"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("simple_shapes"),
    shell:
        RUN_JOB


rule link_refinement:
    """Who borrows from whom in a refinement."""
    output:
        plan.outputs("schematic"),
    log:
        log_of("schematic"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("schematic"),
    shell:
        RUN_JOB


rule draw_figure:
    """One figure, as PDF and PNG."""
    input:
        unpack(inputs_of("draw {figure}")),
    output:
        f"{FIGURE_FOLDER}/{{figure}}.pdf",
        report(
            f"{FIGURE_FOLDER}/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
    log:
        log_of("draw_{figure}"),
    wildcard_constraints:
        figure="|".join(FIGURES),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("draw {figure}"),
    shell:
        RUN_JOB


rule draw_sensitivity:
    """The figure of the sensitivity target."""
    input:
        unpack(inputs_of("draw sensitivity")),
    output:
        f"{FIGURE_FOLDER}/sensitivity.pdf",
        report(
            f"{FIGURE_FOLDER}/sensitivity.png",
            caption="../report/sensitivity.rst",
            category="Figures",
            labels={"figure": "sensitivity"},
        ),
    log:
        log_of("draw_sensitivity"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=job_of("draw sensitivity"),
    shell:
        RUN_JOB


rule compare_runs:
    """This run beside another, whose tables are taken as they stand."""
    input:
        unpack(
            lambda wildcards: plan.inputs("draw compare")
            | plan.other_run(wildcards.other)
        ),
    output:
        multiext(f"{FIGURE_FOLDER}/compare/{{other}}", ".pdf", ".png"),
    log:
        log_of("compare/{other}"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: plan.comparison_job(wildcards.other),
    shell:
        RUN_JOB
