"""Measure whole Slurm jobs on this machine: `python scripts/job_memory.py COMMAND…`.

While the command runs, it sums the peak resident memory and the CPU time of each job's processes,
Snakemake's included. Then it prints the most for each rule, beside the memory that it asked for.
As root, with the one-machine Slurm:

    python scripts/local_slurm.py python scripts/job_memory.py snakemake \\
        --profile workflow/profiles/slurm --slurm-status-command squeue \\
        --slurm-init-seconds-before-status-checks 1 --configfile CONFIG --config shards=2
"""

import re
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

SECONDS_BETWEEN_SAMPLES = 0.5


@dataclass
class Usage:
    """Of one job. `seconds` is by process."""

    rule: str = ""
    asked: str = ""
    mebibytes: float = 0
    seconds: dict[int, float] = field(default_factory=dict)


def peak_mebibytes(pid: int) -> float:
    """The kernel keeps the peak, so one between two samples is not missed."""
    peak = re.search(r"^VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text(), re.M)
    return int(peak[1]) / 1024 if peak else 0


def sample(jobs: defaultdict[str, Usage]) -> None:
    held: defaultdict[str, float] = defaultdict(float)
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            variables = process.environ()
            if job := variables.get("SLURM_JOB_ID"):
                held[job] += peak_mebibytes(process.pid)
                jobs[job].seconds[process.pid] = sum(process.cpu_times()[:2])
                words = process.cmdline()
                if "--allowed-rules" in words and "SLURM_MEM_PER_NODE" in variables:
                    jobs[job].rule = words[words.index("--allowed-rules") + 1]
                    jobs[job].asked = variables["SLURM_MEM_PER_NODE"]
    for job, mebibytes in held.items():
        jobs[job].mebibytes = max(mebibytes, jobs[job].mebibytes)


def main(command: list[str]) -> int:
    if not command:
        sys.exit(__doc__)
    jobs: defaultdict[str, Usage] = defaultdict(Usage)
    run = subprocess.Popen(command)
    while run.poll() is None:
        sample(jobs)
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    for rule, asked in sorted({(job.rule, job.asked) for job in jobs.values() if job.rule}):
        alike = [job for job in jobs.values() if (job.rule, job.asked) == (rule, asked)]
        held = max(job.mebibytes for job in alike)
        seconds = max(sum(job.seconds.values()) for job in alike)
        print(f"{rule}: held {held:.0f} MiB of {asked}, and took {seconds:.0f} s of CPU")
    return run.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
