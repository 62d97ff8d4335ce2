# The settings, checked before any job, and what every rule shares.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.20")

ROOT = Path(workflow.basedir)
# In a checkout, run the source beside this file, whichever copy is installed.
if (ROOT / "src").is_dir():
    sys.path.insert(0, str(ROOT / "src"))

from pbh_prospects.errors import InputError
from pbh_prospects.analysis.launch import job_command
from pbh_prospects.analysis.plan import Plan, check_user_files, workflow_settings
from pbh_prospects.analysis.steps import FIGURES

# A config of the user's stands alone: what it leaves out has its default.
CONFIG_FILES = [Path(file) for file in workflow.config_settings.configfiles]
if not CONFIG_FILES:
    CONFIG_FILES = [ROOT / "config" / "config.yaml"]

    configfile: str(CONFIG_FILES[0])


try:
    settings = workflow_settings(
        config, CONFIG_FILES, bool(workflow.config_settings.config)
    )
    if workflow.is_main_process:
        check_user_files(settings)
except InputError as error:
    sys.exit(f"Error: {error}")

plan = Plan(settings, workflow.resource_settings.cores or 1)
RESULTS, FIGURE_FOLDER = plan.results, plan.figures
ENVIRONMENT = str(ROOT / "environment.yml")
RUN_JOB = job_command()


wildcard_constraints:
    key="[0-9a-f]{16}",
    shard=r"\d+",
    shards=r"\d+",


def sharded(step):
    return f"{RESULTS}/{plan.shard_pattern(step)}.parquet"


def log_of(name):
    return f"{RESULTS}/logs/{name}.log"


def shard_log(step):
    return log_of(plan.shard_pattern(step))


def usage_of(step):
    return f"{RESULTS}/benchmarks/{plan.shard_pattern(step)}.tsv"


def job_of(step):
    return lambda wildcards: plan.job(step.format(**wildcards))


def shard_job_of(step):
    return lambda wildcards: plan.shard_job(step.format(**wildcards), wildcards)


def inputs_of(step):
    return lambda wildcards: plan.inputs(step.format(**wildcards))


def names_matching(prefix):
    return "|".join(name for name in plan.steps if name.startswith(prefix)) or prefix
