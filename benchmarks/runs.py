"""Time whole runs of the workflow, each from nothing: `python benchmarks/runs.py [CASE…]`."""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pbh_prospects as pbh
from pbh_prospects.optimise.verdict import tally

ROOT = Path(__file__).resolve().parents[1]
SHORT = ("--config", "search={coarse_steps: 1e5, refine_steps: 1e3}", "polish={steps: 4e3}")
CURRENT = ("--configfile", str(ROOT / "config/current.yaml"))
SEARCH = ("results/paper/optima.parquet", "--cores", "2", *SHORT)
CASES = {
    "default": ("--cores", "2"),
    "one_core": ("--cores", "1"),
    "paper_budget": ("--cores", "2", "--configfile", str(ROOT / "config/paper_budget.yaml")),
    "current": ("--cores", "2", *CURRENT),
    "current_sensitivity": ("sensitivity", "--cores", "2", *CURRENT),
    "sensitivity": ("sensitivity", "--cores", "2"),
    "search": SEARCH,
    "search_10x_points": (*SEARCH, "grid={r_dp_points: 27, f_pbh_points: 14}"),
    "search_42_bins": (*SEARCH, "bins={below: 26, inside: 10, above: 6}", "proof={nodes: 2e3}"),
    "search_84_bins": (*SEARCH, "bins={below: 52, inside: 20, above: 12}", "proof={nodes: 2e3}"),
    "plan_100x_points": (
        *("--dry-run", "--cores", "2", "--config", "shards=500"),
        "grid={r_dp_points: 83, f_pbh_points: 44}",
    ),
}


def timed(folder: Path, *arguments: str) -> float:
    places = ("--snakefile", str(ROOT / "Snakefile"), "--directory", str(folder))
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *places, *arguments], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr[-4000:])
    return time.perf_counter() - began


def usage(folder: Path) -> dict[str, tuple[float, float]]:
    """For each step: seconds summed over its jobs, and the most MB of any."""
    steps: dict[str, tuple[float, float]] = {}
    for log in sorted(folder.glob("results/*/logs/**/*.log")):
        step = re.sub(r"_\d+$", "", log.parent.name if "-of-" in log.name else log.stem)
        step = "figures" if step.startswith("draw") else step
        for spent, held in re.findall(r"done in (\S+) s, with at most (\d+) MB", log.read_text()):
            seconds, megabytes = steps.get(step, (0.0, 0.0))
            steps[step] = seconds + float(spent), max(megabytes, float(held))
    return steps


def agreement(one: Path, other: Path) -> str:
    a, b = (
        pbh.read_table(next(folder.glob("results/*/optima.parquet"))) for folder in (one, other)
    )
    apart = np.expm1(np.abs(np.log(a["rate"] / b["rate"]))).max()
    differing = (a["feasible"] != b["feasible"]).sum()
    return f"rates at most {apart:.3%} apart; {differing} exclusions differ"


def measure(case: str, folder: Path) -> None:
    seconds, steps = timed(folder, *CASES[case]), usage(folder)
    print(f"{case}: {seconds:.0f} s")
    for step, (spent, held) in steps.items():
        if spent >= 5:
            print(f"    {step}: {spent:.0f} s in all, at most {held:.0f} MB a job")
    for path in folder.glob("results/*/certificates.parquet"):
        table = pbh.read_table(path)
        widest = table.loc[table["status"] == "proven", "gap"].max()
        print(f"    {tally(table['status'])}, widest proven gap {widest:.2%}")
    if case == "default":
        figure = "figures/paper/max_constrained.pdf"
        (folder / figure).unlink()
        print(f"    one figure again: {timed(folder, figure, '--cores', '1'):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; by default all"
    )
    cases = parser.parse_args().cases or list(CASES)
    if unknown := set(cases) - set(CASES):
        parser.error(f"no case {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        # The kernels are compiled once on a machine. That belongs to no case.
        timed(
            Path(scratch, "warm"), "--cores", "2", "--configfile", str(ROOT / "config/quick.yaml")
        )
        for case in cases:
            measure(case, Path(scratch, case))
            if case in ("one_core", "paper_budget") and Path(scratch, "default").exists():
                print(
                    "    beside default:", agreement(Path(scratch, "default"), Path(scratch, case))
                )
            sys.stdout.flush()


if __name__ == "__main__":
    main()
