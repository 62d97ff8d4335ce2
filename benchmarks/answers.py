"""One question, against release 1.2.0: `python benchmarks/answers.py`, in a clone of the project.

Both repeat `rate` with the `current` config that they ship. They take turns, so that a change in
the machine's speed meets both. All times are CPU times. The target is a ratio of at most 1.15.
"""

import os
import subprocess
import sys
import tarfile
import time
import warnings
from io import BytesIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

RELEASE = "aa0b595"
ROOT = Path(__file__).parents[1]
FIRST = ["rate", "--lognormal", "0.5", "0.5", "--f-pbh", "0.001", "--config", "current"]
EXTREMES = ["extremes", "--r-dp", "0.003", "--f-pbh", "1", "--config", "current"]
CASES = ("0.05", "0.2", "0.5", "1", "2.5", "table", "reading", "peak", "paper")
ROUNDS, CALLS, STARTS = 24, 5, 5


def serve() -> None:
    """For each line of input, a case and a seed, the times and answers of `CALLS` new shapes."""
    import pbh_prospects as pbh

    warnings.simplefilter("ignore", pbh.Notice)
    settings = pbh.load_settings("current")
    for line in sys.stdin:
        case, seed = line.split()
        generator, rows = np.random.default_rng(int(seed)), []
        for m0, f_pbh in 10 ** generator.uniform((-1.5, -4), (2, -2), (CALLS, 2)):
            mass = m0 * np.geomspace(0.02, 50, 200)
            values = f_pbh * np.exp(-0.5 * np.log(mass / m0) ** 2) / 2.5
            table = pbh.Shape.table(mass, values, "per-log-mass")
            began = time.process_time()
            if case == "table":
                found = pbh.rate(table, settings=settings)
            elif case == "reading":  # the same table, with the time to read and check its rows
                found = pbh.rate(pbh.Shape.table(mass, values, "per-log-mass"), settings=settings)
            elif case == "peak":
                found = pbh.rate(pbh.Shape.monochromatic(m0), f_pbh, settings=settings)
            elif case == "paper":
                found = pbh.rate(pbh.Shape.lognormal(m0, 1), f_pbh)
            else:
                found = pbh.rate(pbh.Shape.lognormal(m0, float(case)), f_pbh, settings=settings)
            rows += [time.process_time() - began, found.merger_rate, found.constraint_norm]
            rows += [found.omega_gw, max(found.observed_rate, 1e-9)]
        print(*rows, flush=True)


def environment(root: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(root / "src"), "OPENBLAS_NUM_THREADS": "1"}


class Server:
    def __init__(self, root: Path) -> None:
        command, pipe = [sys.executable, __file__, "serve"], subprocess.PIPE
        self.process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=environment(root), text=True
        )

    def ask(self, case: str, seed: int) -> np.ndarray:
        assert self.process.stdin and self.process.stdout
        print(case, seed, file=self.process.stdin, flush=True)
        return np.array(self.process.stdout.readline().split(), float).reshape(CALLS, -1)


def repeated(release: Path) -> None:
    servers = Server(release), Server(ROOT)
    for server in servers:
        server.ask("2.5", 0)
    print("A repeated rate(), of a new shape: the median in ms")
    print("σ or shape   1.2.0     now  ratio  values move by")
    for case in CASES:
        seeds = range(1, 1 + (ROUNDS // 6 if case == "paper" else ROUNDS))
        rounds = [[server.ask(case, seed) for server in servers] for seed in seeds]
        old, new = np.concatenate(rounds, axis=1)
        before, now = (1e3 * np.median(each[:, 0]) for each in (old, new))
        moved = np.abs((new[:, 1:] + 1e-300) / (old[:, 1:] + 1e-300) - 1).max()
        print(f"{case:10} {before:7.2f} {now:7.2f} {now / before:6.2f} {moved:15.3%}")
    for server in servers:
        server.process.communicate()


def command_time(root: Path, arguments: list[str] = FIRST) -> float:
    began = sum(os.times()[2:4])
    command = [sys.executable, "-m", "pbh_prospects", *arguments]
    subprocess.run(command, env=environment(root), stdout=subprocess.DEVNULL, check=True)
    return sum(os.times()[2:4]) - began


def first(release: Path) -> None:
    turns = [(command_time(release), command_time(ROOT)) for _ in range(STARTS)]
    before, now = map(median, zip(*turns, strict=True))
    print(f"{' '.join(FIRST)}: {before:.2f} s in 1.2.0, {now:.2f} s now, {now / before:.2f} times")


def own_rates() -> None:
    """The same merger rate, built in and as a user's function."""
    import pbh_prospects as pbh

    def for_arrays(m1: Any, m2: Any, z: Any, holes: Any) -> Any:
        return 420 / holes.f_pbh * ((m1 + m2) ** 2 / (m1 * m2)) ** (5 / 7)

    def for_numbers(m1: float, m2: float, z: float, holes: Any) -> float:
        return for_arrays(float(m1), float(m2), z, holes)

    pbh.rate(pbh.Shape.lognormal(1, 0.5), 1e-3, settings="current")
    for model in ("late_capture", for_arrays, for_numbers):
        began = time.process_time()
        found = pbh.rate(pbh.Shape.lognormal(0.5, 0.5), 1e-3, settings="current", model=model)
        print(f"A lognormal under {found.model}: {time.process_time() - began:.2f} s")


def main() -> None:
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "src", "config"]
    packed = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    with TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(packed)) as files:
        files.extractall(folder, filter="data")
        repeated(Path(folder))
        first(Path(folder))
    own_rates()
    print(f"{' '.join(EXTREMES)}: {command_time(ROOT, EXTREMES):.1f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        serve()
    else:
        main()
