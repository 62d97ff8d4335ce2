"""The speed of `population`: `python benchmarks/population.py`, in a clone of the project.

The likelihood is timed against `rate` of release 1.2.0. The two take turns, so that a change in
the machine's speed meets both. All times are medians of CPU times.
"""

import os
import subprocess
import sys
import tarfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

RELEASE = "aa0b595"
ROOT = Path(__file__).parents[1]
WIDTHS = ("0.05", "0.2", "0.5", "1", "2")
ROUNDS, CALLS, SHAPES = 8, 20, 7
EDGES = np.geomspace(0.01, 100, 41)

# Each takes a population and a factor near 1, so that no question is asked twice.
METHODS: dict[str, Callable[[Any, float], object]] = {
    "merger_rate, 100 redshifts": lambda p, x: p.merger_rate(np.linspace(0, 50 * x, 100)),
    "omega_gw, 1 frequency": lambda p, x: p.omega_gw(30 * x),
    "omega_gw, 50 frequencies": lambda p, x: p.omega_gw(np.geomspace(x, 1000 * x, 50)),
    "detections": lambda p, x: p.detections(),
    "detections in three ranges": lambda p, x: p.detections((x, 30), (x, 20), (0.5, 10 * x)),
    "histogram by redshift": lambda p, x: p.histogram("redshift", x * EDGES),
    "histogram by chirp mass": lambda p, x: p.histogram("chirp_mass", x * EDGES),
    "pairs": lambda p, x: p.pairs(),
    "sample, 1,000": lambda p, x: p.sample(1000),
    "sample, a million": lambda p, x: p.sample(10**6),
    "the same, of all mergers": lambda p, x: p.sample(10**6, detected=False, redshift=(0, 10)),
}


def milliseconds(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return 1e3 * (time.process_time() - began)


def serve(question: str) -> None:
    """For each line of input, a width and a seed, the times of `CALLS` new lognormals."""
    import pbh_prospects as pbh

    warnings.simplefilter("ignore", pbh.Notice)
    settings = pbh.load_settings("current")

    def ask(m0: float, sigma: float, f_pbh: float) -> object:
        found = getattr(pbh, question)(pbh.Shape.lognormal(m0, sigma), f_pbh, settings=settings)
        return found.log_likelihood() if question == "population" else found

    for line in sys.stdin:
        sigma, seed = line.split()
        points = 10 ** np.random.default_rng(int(seed)).uniform((-1.5, -4), (2, -2), (CALLS, 2))
        print(*(milliseconds(partial(ask, m0, float(sigma), f)) for m0, f in points), flush=True)


class Server:
    def __init__(self, root: Path, question: str) -> None:
        own = {"PYTHONPATH": str(root / "src"), "OPENBLAS_NUM_THREADS": "1"}
        command, pipe = [sys.executable, __file__, "serve", question], subprocess.PIPE
        self.process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=os.environ | own, text=True
        )

    def ask(self, sigma: str, seed: int) -> np.ndarray:
        assert self.process.stdin and self.process.stdout
        print(sigma, seed, file=self.process.stdin, flush=True)
        return np.array(self.process.stdout.readline().split(), float)


def likelihood(release: Path) -> None:
    servers = Server(release, "rate"), Server(ROOT, "population")
    for server in servers:
        server.ask("2.5", 0)
    print("A new lognormal, in ms\nσ     rate of 1.2.0  log_likelihood  ratio")
    for sigma in WIDTHS:
        rounds = [[server.ask(sigma, seed) for server in servers] for seed in range(1, ROUNDS + 1)]
        before, now = np.median(np.concatenate(rounds, axis=1), axis=1)
        print(f"{sigma:5} {before:13.2f} {now:15.2f} {now / before:6.2f}")
    for server in servers:
        server.process.communicate()


def methods() -> None:
    import pbh_prospects as pbh

    warnings.simplefilter("ignore", pbh.Notice)
    settings = pbh.load_settings("current")
    print("\nLognormals with σ = 0.5 from 1 to 30 M☉, with ET, in ms")
    print(f"{'':28}first call on a new population  a later call")
    for name, method in METHODS.items():
        times = []
        for m0 in np.geomspace(1, 30, SHAPES):
            shape = pbh.Shape.lognormal(m0, 0.5)
            found = pbh.population(shape, 1e-3, settings=settings, detector="ET")
            times.append([milliseconds(partial(method, found, x)) for x in (1.0, 1.01)])
        first, later = map(median, zip(*times, strict=True))
        print(f"{name:28}{first:30.1f} {later:13.1f}")


def main() -> None:
    archive = ["git", "-C", str(ROOT), "archive", RELEASE, "src", "config"]
    packed = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    with TemporaryDirectory() as folder, tarfile.open(fileobj=BytesIO(packed)) as files:
        files.extractall(folder, filter="data")
        likelihood(Path(folder))
    methods()


if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        serve(sys.argv[2])
    else:
        main()
