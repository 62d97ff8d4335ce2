"""How long one question takes, from the shell and from Python: `python benchmarks/answers.py`."""

import subprocess
import sys
import time
import warnings
from statistics import median

import numpy as np

import pbh_prospects as pbh

PROGRAM = (sys.executable, "-m", "pbh_prospects")
BARE = (sys.executable, "-c", "import numpy, scipy.optimize")
COMMANDS = (
    "rate --lognormal 0.5 0.5 --f-pbh 0.001",
    "rate --lognormal 0.5 0.5 --f-pbh 0.001 --config current",
    "extremes --r-dp 0.01 --f-pbh 0.1",
    "extremes --r-dp 0.003 --f-pbh 1 --config current",
)


def first_and_last_line(command: tuple[str, ...]) -> tuple[float, float]:
    """Seconds until the first output, and until the end."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        process.stdout.readline()
        first = time.perf_counter() - began
        process.stdout.read()
    if process.returncode:
        sys.exit(f"{' '.join(command)}: failed")
    return first, time.perf_counter() - began


def shell(command: tuple[str, ...]) -> tuple[float, float]:
    """The medians of five runs, after one that fills the caches."""
    first, last = np.median([first_and_last_line(command) for _ in range(6)][1:], axis=0)
    return first, last


def library(config: str, sigma: float) -> float:
    """A sampler's calls: the median of 30, each with another mass, width and abundance."""
    settings, generator, times = pbh.load_settings(config), np.random.default_rng(0), []
    for m0, wider, f_pbh in generator.uniform((0.3, 0.9, 1e-4), (3, 1.1, 1e-2), (31, 3)):
        began = time.perf_counter()
        pbh.rate(pbh.Shape.lognormal(m0, sigma * wider), f_pbh, settings=settings)
        times.append(time.perf_counter() - began)
    return median(times[1:])


def main() -> None:
    bare = shell(BARE)[1]
    print(f"importing NumPy and SciPy: {bare:.2f} s")
    for arguments in COMMANDS:
        first, last = shell((*PROGRAM, *arguments.split()))
        print(
            f"{arguments}: prints at {first:.1f} s, ends at {last:.1f} s,"
            f" {last / bare:.1f} times that"
        )
    warnings.simplefilter("ignore", pbh.Notice)
    for sigma in (0.5, 1.0, 2.5):
        today, paper = library("current", sigma), library("quick", sigma)
        print(
            f"rate() of a lognormal with σ = {sigma}: {1e3 * today:.0f} ms with current,"
            f" {today / paper:.2f} times the paper's model"
        )


if __name__ == "__main__":
    main()
