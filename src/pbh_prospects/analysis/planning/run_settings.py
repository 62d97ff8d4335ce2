"""The settings of a run: checked once where it begins, and handed on to its cluster jobs."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from pbh_prospects.analysis.planning import command_line
from pbh_prospects.analysis.provenance.recipe import digest
from pbh_prospects.analysis.running.environment import handed_on
from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.files import anchored, read_yaml, workflow_root
from pbh_prospects.inputs.config.settings import Settings, validate
from pbh_prospects.inputs.config.solvable import require_solver
from pbh_prospects.inputs.table.text import read_text
from pbh_prospects.inputs.user_files import check_user_files

DEFAULT_CONFIG = workflow_root() / "config" / "config.yaml"
_imports: Counter[str | None] = Counter()


def next_variable(module: str | None) -> str:
    """A name for the environment that is the same on every node, and new for each import."""
    _imports[module] += 1
    return f"PBH_PROSPECTS_RUN_{digest([module, _imports[module]])}"


def submitted_settings(variable: str) -> Settings:
    """A node parses the Snakefile again, perhaps hours later, when the config may have changed."""
    if variable not in os.environ:
        raise InputError(
            f"{variable}: is not set, so this job cannot know the settings that it was submitted"
            " with; the executor must pass the environment on"
        )
    return validate(handed_on(variable)["settings"], "the submitted settings")


def checked_settings(config: Any, files: Sequence[Path], module: str | None) -> Settings:
    """`config` is what Snakemake merged from `files` and `--config`, or what a module was given."""
    if module:
        origin = f"the config of module {module}"
        # How the number was written is no longer known here.
        if isinstance(config, Mapping) and isinstance(config.get("run"), int | float):
            raise InputError(
                f"{origin}: run: was read as the number {config['run']}; put the name in quotes"
            )
    else:
        typed = dict(flag.partition("=")[::2] for flag in command_line.values_of("--config"))
        origin = " and ".join([*map(str, files), *["--config"] * bool(typed)])
        for file in files:
            # This refuses a repeated key, which Snakemake lets pass.
            _require_same_run_name(file, read_yaml(file).get("run"))
        if "run" in typed and isinstance(config.get("run"), int | float):
            config = {**config, "run": typed["run"]}  # Snakemake makes a number of whatever it can
    settings = anchored(validate(config, origin), files)
    require_solver(settings)
    check_user_files(settings)
    return settings


def _require_same_run_name(file: Path, read_as: Any) -> None:
    """YAML reads 2026_12_21 as 20261221, and 010 as 8."""
    if isinstance(read_as, int):
        written = yaml.load(read_text(file), yaml.BaseLoader).get("run", str(read_as))
        if written != str(read_as):
            raise InputError(
                f'{file}: run: YAML reads {written} as {read_as}; quote it, as in run: "{written}"'
            )
