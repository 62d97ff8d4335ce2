"""The time of `limit` and `rate` with today's model: python benchmarks/limit_curve.py

Commands run in a new process, so their figures include Python's start. The aims are 10 s for a
hundred positions, 3 s for `rate`, and 50 ms for a repeated call of the library.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from reading import measure

import pbh_prospects as pbh

COMMAND = ("-m", "pbh_prospects")
CURRENT = ("--config", "current")
POSITIONS = ("--masses", "0.01", "100", "--points", "100")
SHAPES = {
    "one mass": "--monochromatic 1",
    "lognormal, 0.5": "--lognormal 1 0.5",
    "lognormal, 2": "--lognormal 1 2",
    "critical collapse": "--critical-collapse 1 2.85 2.85",
    "table": "--file {} --density per-log-mass",
}
CALLS = 20


def time_calls(m0: float, sigma: float) -> None:
    settings, shape = pbh.load_settings("current"), pbh.Shape.lognormal(m0, sigma)
    pbh.rate(shape, 1e-3, settings=settings)
    start = time.process_time()
    for f_pbh in np.geomspace(1e-4, 1e-2, CALLS):
        pbh.rate(shape, f_pbh, settings=settings)
    name = f"library: lognormal {m0:g}, {sigma:g}"
    print(f"{name:28} {1e3 * (time.process_time() - start) / CALLS:5.0f} ms of CPU")


def main() -> None:
    with TemporaryDirectory() as folder:
        mass, table = np.geomspace(0.02, 50, 1000), Path(folder, "shape.txt")
        np.savetxt(table, np.column_stack([mass, np.exp(-(np.log(mass) ** 2))]))
        for name, flags in SHAPES.items():
            shape = (flag.format(table) for flag in flags.split())
            measure(f"limit: {name}", *COMMAND, "limit", *shape, *POSITIONS, *CURRENT)
    measure("rate", *COMMAND, "rate", "--lognormal", "0.5", "0.5", "--f-pbh", "0.001", *CURRENT)
    for m0, sigma in ((0.5, 0.5), (2, 0.8), (20, 0.6)):
        time_calls(m0, sigma)


if __name__ == "__main__":
    main()
