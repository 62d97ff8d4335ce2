"""A check of the cluster before any job is submitted.

Snakemake's Slurm executor takes a job that it can learn nothing about for running.
"""

import re
import subprocess
from typing import Any

# Both are the executor's own.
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


def status_fault(executor_settings: Any) -> str | None:
    """Why the run could wait for ever, if it could."""
    command = getattr(executor_settings, "status_command", None)
    if command is None:
        return None
    sacct = _answer("sacct", "--noheader", "--allocations", "--starttime", "now")
    has_accounts = sacct is not None and "accounting storage is disabled" not in sacct
    if command == "sacct" and has_accounts:
        return None
    if command == "sacct" and sacct is not None:
        return (
            "sacct: this Slurm keeps no accounts, so the run would wait for ever;"
            " add --slurm-status-command squeue (docs/cluster.md)"
        )
    stated = re.search(r"^MinJobAge\s*=\s*(\d+)", _answer("scontrol", "show", "config") or "", re.M)
    if not stated:
        return None
    age, first_check = int(stated[1]), executor_settings.init_seconds_before_status_checks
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
        f" would wait for ever; {remedy} (docs/cluster.md)"
    )
