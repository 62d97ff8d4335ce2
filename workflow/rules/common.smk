# What every rule shares.

import json
from functools import cache

from snakemake.settings.types import DeploymentMethod, RerunTrigger

from pbh_prospects.analysis.launch import job_command
from pbh_prospects.analysis.other_release import keep_other_release
from pbh_prospects.analysis.rules import step_rules
from pbh_prospects.analysis.slurm import status_fault
from pbh_prospects.analysis.staleness import files_to_make, stale_outputs
from pbh_prospects.inputs.config.files import workflow_root

ENVIRONMENT = str(workflow_root() / "environment.yml")
RUN_JOB = job_command(
    DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
)


wildcard_constraints:
    key="[0-9a-f]{16}",
    shard=r"\d+",
    shards=r"\d+",


def paths_of(spec, wildcards):
    return [plan.on_disk(path.format(**wildcards)) for path in spec.outputs]


def stale_of(spec, wildcards):
    try:
        return stale_outputs(spec.job(wildcards), paths_of(spec, wildcards))
    except InputError as error:
        asked = workflow.dag_settings
        if not (asked.forceall or asked.forcetargets or asked.forcerun):
            sys.exit(f"Error: {error}")
        return []


def needs_whole_graph():
    """An importing workflow keeps its own triggers. --dag, --report and the like run no job."""
    asked = workflow.dag_settings
    only_looking = workflow.execution_settings is None
    return IS_MODULE or only_looking or asked.forceall or asked.forcerun


@cache
def before_any_job():
    """Snakemake would not call the `onstart` of a module."""
    if workflow.execution_settings is None or workflow.dryrun or workflow.touch:
        return
    if fault := status_fault(workflow.executor_settings):
        sys.exit(f"Error: {fault}")
    try:
        if kept := keep_other_release(plan):
            logger.warning(f"Notice: {kept}")
    except InputError as error:
        sys.exit(f"Error: {error}")


def inputs_of(spec):
    """Snakemake cannot ask a file whether it is current, so this function answers for it.

    A stale output is forced, as by --forcerun. A current one has no inputs, so that neither their
    times nor their absence counts. ancient() would not do: Snakemake overlooks the jobs below
    an ancient input when a job above it runs.
    """

    def inputs(wildcards):
        if not workflow.is_main_process:
            return spec.inputs(wildcards)
        forced, outputs = workflow.dag.forcefiles, paths_of(spec, wildcards)
        forced.update(stale_of(spec, wildcards))
        if not IS_MODULE:
            workflow.dag_settings.rerun_triggers = {RerunTrigger.MTIME}
        current = forced.isdisjoint(outputs) and all(map(os.path.exists, outputs))
        if current and not needs_whole_graph():
            return []
        before_any_job()
        return spec.inputs(wildcards)

    return inputs


def files_of(target):
    return lambda wildcards: files_to_make(plan, target)


def job_of(spec):
    return lambda wildcards: json.dumps(spec.job(wildcards), sort_keys=True)


def if_current(spec, category):
    """Snakemake asks for a category when it writes a report, which must show nothing stale."""

    def checked(wildcards):
        for path in stale_of(spec, wildcards):
            sys.exit(
                f"Error: {path}: was made with other settings or other source code;"
                " give the report the config of the run, or run the workflow again"
            )
        return category

    return checked


def outputs_of(spec):
    shown = {
        path: report(path, **how | {"category": if_current(spec, how["category"])})
        for path, how in spec.reported.items()
    }
    return [shown.get(path, path) for path in spec.outputs]


def describe(name, about):
    """For `snakemake --list`. A rule's docstring can only be written as a literal."""
    getattr(rules, name).rule.docstring = about
