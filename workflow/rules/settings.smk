# The plan of the run, from settings that are checked before any job.

from pathlib import Path

from pbh_prospects.analysis import startup
from pbh_prospects.analysis.plan import Plan
from pbh_prospects.analysis.staleness import left_over, stale_behind, stale_beside
from pbh_prospects.analysis.steps import targets
from pbh_prospects.errors import InputError

IS_MODULE = not workflow.modifier.is_main_snakefile()
SUBMITTED = startup.next_variable(__name__ if IS_MODULE else None)

# A config of the user's stands alone: what it leaves out has its default.
CONFIG_FILES = [Path(file) for file in workflow.config_settings.configfiles]
if workflow.is_main_process and not IS_MODULE and not CONFIG_FILES:
    CONFIG_FILES = [startup.DEFAULT_CONFIG]

    configfile: str(startup.DEFAULT_CONFIG)


def make_plan():
    cores, paths = workflow.resource_settings.cores or 1, workflow.modifier
    on_disk = lambda path: str(paths.modify_path(path))
    if not workflow.is_main_process:
        settings, hashes = startup.as_handed_on(SUBMITTED)
        return Plan(settings, cores, on_disk, hashes)
    if IS_MODULE:
        settings = startup.module_settings(config, __name__, workflow.configfiles)
    else:
        flags = workflow.config_settings.config_args or []
        settings = startup.own_settings(config, CONFIG_FILES, flags)
    plan = Plan(settings, cores, on_disk)
    startup.hand_on(plan, SUBMITTED)
    for path in stale_beside(plan, targets(settings)["all"]):
        logger.warning(f"Notice: {path} is stale, and is made again only on request")
    if strays := ", ".join(left_over(plan)):
        logger.warning(
            f"Notice: left from other settings, and not of this run: {strays}"
        )
    return plan


def name_what_is_still_stale():
    if stale := stale_behind(plan, targets(plan.settings)["all"]):
        logger.warning(
            f"Notice: {len(stale)} other outputs are still stale, such as {stale[-1]};"
            " a run with no target makes them again"
        )


try:
    plan = make_plan()
except InputError as error:
    sys.exit(f"Error: {error}")


envvars:
    SUBMITTED,


onsuccess:
    name_what_is_still_stale()


onerror:
    name_what_is_still_stale()
