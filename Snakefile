# Every table and figure of Lehmann, Profumo & Yant (2020): snakemake --cores N


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/constraints.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/crosscheck.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        [
            f"{FIGURE_FOLDER}/{name}.{kind}"
            for name in FIGURES
            for kind in ("pdf", "png")
        ],
        [
            plan.table(name)
            for name in ("bins", "constraints", "optima", "certificates", "benchmark")
        ],
        [plan.table(name) for name in ("crosscheck", "reach", "convergence", "claims")],
        rules.write_summary.output,
        rules.write_config.output,


rule sensitivity:
    input:
        rules.draw_sensitivity.output,
        plan.table("sensitivity"),
        rules.write_config.output,
