# Every table and figure of Lehmann, Profumo & Yant (2020): snakemake --cores N
# The steps and the targets are declared in src/pbh_prospects/analysis/steps.py.

import os
import sys

from snakemake.utils import min_version

min_version("9.20")

# In a checkout, run the source beside this file, whichever copy is installed.
SOURCE = os.path.join(str(workflow.current_basedir), "src")
if os.path.isdir(SOURCE):
    sys.path.insert(0, os.path.abspath(SOURCE))


report: "workflow/report/workflow.rst"


include: "workflow/rules/settings.smk"
include: "workflow/rules/common.smk"


for name, target in targets(plan.settings).items():

    rule:
        name:
            name
        default_target: name == "all" and not IS_MODULE
        input:
            files_of(target),

    describe(name, target.about)


include: "workflow/rules/steps.smk"
