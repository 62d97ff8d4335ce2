# Every table and figure of Lehmann, Profumo & Yant (2020): snakemake --cores N
# The steps and the targets are declared in src/pbh_prospects/analysis/steps.py.


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/steps.smk"


for name, target in targets(settings).items():

    rule:
        name:
            name
        default_target: name == "all"
        input:
            plan.files(target),

    describe(name, target.about)
