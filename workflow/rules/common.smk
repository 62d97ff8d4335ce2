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
from pbh_prospects.analysis.rules import step_rules
from pbh_prospects.analysis.steps import targets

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
ENVIRONMENT = str(ROOT / "environment.yml")
RUN_JOB = job_command()


wildcard_constraints:
    key="[0-9a-f]{16}",
    shard=r"\d+",
    shards=r"\d+",


def outputs_of(spec):
    shown = {path: report(path, **how) for path, how in spec.reported.items()}
    return [shown.get(path, path) for path in spec.outputs]


def describe(name, about):
    """For `snakemake --list`. A rule's docstring can only be written as a literal."""
    getattr(rules, name).rule.docstring = about
