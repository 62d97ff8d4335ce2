"""The settings of a run: checked once where it begins, and handed on to its cluster jobs."""

import base64
import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from pbh_prospects.analysis.hashing import digest
from pbh_prospects.analysis.plan import Plan
from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.files import anchored, read_yaml, workflow_root
from pbh_prospects.inputs.config.settings import Settings, validate
from pbh_prospects.inputs.config.solvable import require_solver
from pbh_prospects.inputs.table.text import read_text
from pbh_prospects.inputs.user_files import check_user_files

DEFAULT_CONFIG = workflow_root() / "config" / "config.yaml"
_imports: Counter[str | None] = Counter()


def _require_same_run_name(file: Path, read_as: Any) -> None:
    """YAML reads 2026_12_21 as 20261221, and 010 as 8."""
    if isinstance(read_as, int):
        written = yaml.load(read_text(file), yaml.BaseLoader).get("run", str(read_as))
        if written != str(read_as):
            raise InputError(
                f'{file}: run: YAML reads {written} as {read_as}; quote it, as in run: "{written}"'
            )


def _checked(values: Mapping[str, Any], origin: str, files: Sequence[Path]) -> Settings:
    settings = anchored(validate(values, origin), files)
    require_solver(settings)
    check_user_files(settings)
    return settings


def own_settings(
    config: Mapping[str, Any], files: Sequence[Path], flags: Sequence[str]
) -> Settings:
    """`config` is what Snakemake merged from `files` and the `--config` flags."""
    for file in files:
        # This refuses a repeated key, which Snakemake lets pass.
        _require_same_run_name(file, read_yaml(file).get("run"))
    values = dict(config)
    typed = dict(flag.split("=", 1) for flag in flags)
    if "run" in typed and isinstance(values.get("run"), int | float):
        values["run"] = typed["run"]  # Snakemake makes a number of whatever it can
    return _checked(values, " and ".join([*map(str, files), *["--config"] * bool(flags)]), files)


def module_settings(config: Any, name: str, files: Sequence[str | Path]) -> Settings:
    """`config` is what the importing workflow gave the module, and `files` are its own configs."""
    origin = f"the config of module {name}"
    # How the number was written is no longer known here.
    if isinstance(config, Mapping) and isinstance(config.get("run"), int | float):
        raise InputError(
            f"{origin}: run: was read as the number {config['run']}; put the name in quotes"
        )
    return _checked(config, origin, [Path(file) for file in files])


def next_variable(module: str | None) -> str:
    """A name for the environment that is the same on every node, and new for each import."""
    _imports[module] += 1
    return f"PBH_PROSPECTS_RUN_{digest([module, _imports[module]])}"


def hand_on(plan: Plan, variable: str) -> None:
    """A node parses the Snakefile again, perhaps hours later, when the config may have changed."""
    hashes = {step: plan.hash(step) for step in plan.steps}
    text = json.dumps([plan.settings.model_dump(mode="json"), hashes])
    os.environ[variable] = base64.b64encode(text.encode()).decode()  # safe in any shell


def as_handed_on(variable: str) -> tuple[Settings, dict[str, str]]:
    if variable not in os.environ:
        raise InputError(
            f"{variable}: is not set, so this job cannot know the settings that it was submitted"
            " with; the executor must pass the environment on"
        )
    values, hashes = json.loads(base64.b64decode(os.environ[variable]))
    return validate(values, "the submitted settings"), hashes
