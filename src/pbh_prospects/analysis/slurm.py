"""A check of the cluster before any job is submitted."""

import subprocess
from contextlib import suppress


def status_fault(executor_settings: object) -> str | None:
    """Snakemake's Slurm executor takes a job that `sacct` cannot tell it about for running."""
    if getattr(executor_settings, "status_command", None) != "sacct":
        return None
    with suppress(OSError, subprocess.TimeoutExpired):
        command = ["sacct", "--noheader", "--allocations", "--starttime", "now"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=30, check=False)
        if "accounting storage is disabled" in answer.stderr:
            return (
                "sacct: this Slurm keeps no accounts, so the run would wait for ever;"
                " add --slurm-status-command squeue (docs/cluster.md)"
            )
    return None
