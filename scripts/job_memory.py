"""Measure whole Slurm jobs on this machine: `python scripts/job_memory.py COMMAND…`.

While the command runs, it sums the resident memory of each job's processes, Snakemake's included.
Then it prints the most for each rule, beside what the job asked for.
"""

import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import psutil

SECONDS_BETWEEN_SAMPLES = 0.2


def sample() -> dict[tuple[str, str], float]:
    """MiB of the largest running job of each rule, by the rule and the MiB that it asked for."""
    held: Counter[str] = Counter()
    jobs = {}
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            variables = process.environ()
            if job := variables.get("SLURM_JOB_ID"):
                held[job] += process.memory_info().rss
                words = process.cmdline()
                if "--allowed-rules" in words and "SLURM_MEM_PER_NODE" in variables:
                    rule = words[words.index("--allowed-rules") + 1]
                    jobs[job] = rule, variables["SLURM_MEM_PER_NODE"]
    return {jobs[job]: held[job] / 2**20 for job in sorted(jobs, key=held.__getitem__)}


def main(command: list[str]) -> int:
    if not command:
        sys.exit(__doc__)
    peaks: dict[tuple[str, str], float] = {}
    run = subprocess.Popen(command)
    while run.poll() is None:
        for key, held in sample().items():
            peaks[key] = max(held, peaks.get(key, 0))
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    for (rule, asked), held in sorted(peaks.items()):
        print(f"{rule}: held {held:.0f} MiB of {asked}")
    return run.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
