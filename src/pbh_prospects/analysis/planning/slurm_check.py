"""A check of the cluster before any job is submitted.

Snakemake's Slurm executor takes a job that it can learn nothing about for running.
"""

import os
import re
import subprocess
from pathlib import Path

import yaml

from pbh_prospects.analysis.planning import command_line

# These are the executor's own.
SECONDS_TO_FIRST_CHECK = 40
LONGEST_SECONDS_BETWEEN_CHECKS = 180
FIRST_CHECKS_FOR_SQUEUE = 3
"""With a MinJobAge of fewer first checks than this, it asks `sacct` in place of `squeue`."""


def _answer(*command: str) -> str | None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=False)
    except subprocess.TimeoutExpired:
        return ""
    except OSError:
        return None
    return done.stdout + done.stderr


def _option(name: str) -> str | None:
    """From the command line, or else from a profile."""
    profiles = [*command_line.values_of("--profile")[:1], os.environ.get("SNAKEMAKE_PROFILE", "")]
    # Snakemake has by now moved to --directory, and a bare name is one of the user's profiles.
    roots = (Path(os.environ.get("PWD", "")), Path(), Path.home() / ".config" / "snakemake")
    values = command_line.values_of(f"--{name}")
    for path in (root / profile for profile in filter(None, profiles) for root in roots):
        for file in [path] if path.is_file() else sorted(path.glob("*.yaml")):
            keys = yaml.safe_load(file.read_text())
            values += [str(keys[name])] if isinstance(keys, dict) and name in keys else []
    return values[0] if values else None


def slurm_fault() -> str | None:
    """Why this run could wait for ever, if it could."""
    if command_line.only_looks() or command_line.is_cluster_job() or _option("executor") != "slurm":
        return None
    first_check = _option("slurm-init-seconds-before-status-checks") or SECONDS_TO_FIRST_CHECK
    return status_fault(_option("slurm-status-command") or "sacct", int(first_check))


def status_fault(command: str, first_check: int) -> str | None:
    sacct = _answer("sacct", "--noheader", "--allocations", "--starttime", "now")
    has_accounts = sacct is not None and "accounting storage is disabled" not in sacct
    if command == "sacct" and has_accounts:
        return None
    if command == "sacct" and sacct is not None:
        return (
            "sacct: this Slurm keeps no accounts, so the run would wait for ever;"
            " add --slurm-status-command squeue (docs/guides/cluster.md)"
        )
    stated = re.search(r"^MinJobAge\s*=\s*(\d+)", _answer("scontrol", "show", "config") or "", re.M)
    if not stated:
        return None
    age = int(stated[1])
    if sacct is not None and age < FIRST_CHECKS_FOR_SQUEUE * first_check:
        is_safe = has_accounts
    else:
        is_safe = age == 0 or age > LONGEST_SECONDS_BETWEEN_CHECKS  # 0 is for ever
    if is_safe:
        return None
    least = max(LONGEST_SECONDS_BETWEEN_CHECKS, FIRST_CHECKS_FOR_SQUEUE * first_check)
    remedy = (
        "drop slurm-status-command, so that sacct is asked"
        if has_accounts
        else f"this Slurm needs accounting, or a MinJobAge above {least} s"
    )
    return (
        f"squeue: with MinJobAge = {age} s the executor can lose track of a job, and the run"
        f" would wait for ever; {remedy} (docs/guides/cluster.md)"
    )
