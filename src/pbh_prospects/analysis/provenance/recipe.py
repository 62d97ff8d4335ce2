"""A recipe is all that decides an output, besides the tables that it is made from."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pbh_prospects.analysis.provenance.source_digests import forget_sources, source_digests
from pbh_prospects.errors import InputError

Recipe = Mapping[str, Any]
"""`function` as "module:name", its sections of the `settings`, and the `files` that they name."""
LONG_AGO = 365 * 86_400 * 11 * 10**9
"""In ns: the date of a recipe whose outputs are current. A zip file can hold none before 1980."""


def is_figure(function: str) -> bool:
    return function.startswith("plots.")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: str | Path) -> str | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]
    except OSError:
        return None


def _without_folders(value: Any) -> Any:
    """A user's file counts by its name and its content, so that a run can move with its files."""
    if isinstance(value, dict):
        return {key: v if key == "label" else _without_folders(v) for key, v in value.items()}
    if isinstance(value, list):
        return [_without_folders(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def recipe_hash(recipe: Recipe) -> str:
    settings, sources = recipe["settings"], source_digests(recipe["function"].split(":")[0])
    if is_figure(recipe["function"]):
        sources |= source_digests("plots.rendering")
    if set(settings) - {"figures", "run"}:
        # A function gets its settings without importing them, yet their methods decide results.
        sources |= source_digests("inputs.config.settings")
    # An output that names its run may also repeat the paths.
    settings = settings if "run" in settings else _without_folders(settings)
    return digest([recipe["function"], sources, settings, [*map(file_digest, recipe["files"])]])


def require_unchanged(recipe: Recipe) -> None:
    """The settings travel with a job, but the source and the user's files are read live."""
    forget_sources()
    try:
        unchanged = recipe_hash(recipe) == recipe["hash"]
    except FileNotFoundError:
        unchanged = False
    if not unchanged:
        suspects = " or ".join([*recipe["files"], "the source code"])
        raise InputError(f"{suspects}: has changed since the run began; run the workflow again")
