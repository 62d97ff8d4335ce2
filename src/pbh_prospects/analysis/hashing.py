"""A step's hash, which the plan works out first and the job again, so that they must agree."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pbh_prospects.analysis.sources import forget_sources, source_digests
from pbh_prospects.errors import InputError


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: str) -> str | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return None


def _without_folders(value: Any) -> Any:
    """A user's file counts by its name and its content, so that a run can move with its files."""
    if isinstance(value, dict):
        return {key: v if key == "label" else _without_folders(v) for key, v in value.items()}
    if isinstance(value, list):
        return [_without_folders(item) for item in value]
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def step_hash(job: Mapping[str, Any]) -> str:
    """Of the function, its source, its settings, the user's files, and the same upstream."""
    sources = source_digests(job["function"].split(":")[0])
    if set(job["settings"]) - {"figures", "run"}:
        # A step gets its settings without importing them, yet their methods decide results.
        sources |= source_digests("inputs.config.settings")
    # The resolved config repeats the paths themselves.
    settings = job["settings"] if job["step"] == "config" else _without_folders(job["settings"])
    upstream = {role: need[1:] for role, need in job["needs"].items()}
    files = [file_digest(path) for path in job["files"]]
    return digest([job["step"], job["function"], sources, settings, files, upstream])


def require_unchanged(job: Mapping[str, Any]) -> None:
    """The settings travel with a job, but the source and the user's files are read live."""
    forget_sources()
    try:
        unchanged = step_hash(job) == job["hash"]
    except FileNotFoundError:
        unchanged = False
    if not unchanged:
        suspects = " or ".join([*job["files"], "the source code"])
        raise InputError(f"{suspects}: has changed since the run began; run the workflow again")
