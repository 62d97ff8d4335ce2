"""Time and peak memory for files at the limit of 50 MB: python benchmarks/reading.py

Each runs in a new process, so the figures include Python's start. The aim is 5 s and 500 MB.
"""

import gzip
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

ROWS = 999_000
READ = (
    "import sys, pathlib; from pbh_prospects.inputs.table.reader import read_columns;"
    " read_columns(pathlib.Path(sys.argv[1]))"
)
PEAK = ("rate", "--monochromatic", "0.5", "--f-pbh", "0.01")
COMMANDS = {
    "shape": ("rate", "--density", "per-log-mass", "--file", "{}"),
    "bound": ("bounds", "--at", "1", "{}"),
    "noise": (*PEAK, "--noise", "{}"),
    "search": (*PEAK, "--search", "{}:holds=vt"),
}
FORMS: dict[str, Callable[[str], str]] = {
    "plain": lambda text: text,
    "commas": lambda text: text.replace(" ", ","),
    "decimal commas": lambda text: text.replace(" ", ";").replace(".", ","),
    "Fortran": lambda text: text.replace("e", "D"),
    "comments, not ASCII": lambda text: "# M [M☉] f\n" + text[: 48 * 10**6].replace("00\n", " #\n"),
    "two rows": lambda text: "\n".join(" ".join(text.split()[k::2]) for k in (0, 1)),
}


def table(kind: str) -> str:
    x = np.geomspace(10, 2048, ROWS) if kind == "noise" else np.geomspace(0.01, 30, ROWS)
    bell = np.exp(-(np.log(x / 0.5) ** 2))
    y = {"shape": 0.004 * bell, "bound": 0.01 * (x + 1 / x), "search": 5e-3 * x**2.5}
    rows = zip(x.tolist(), y.get(kind, 1e-23 * (1 + x / 500)).tolist(), strict=True)
    return "".join(f"{first:.18e} {second:.18e}\n" for first, second in rows)


def write_files(folder: Path) -> None:
    for kind in COMMANDS:
        (folder / kind).write_text(table(kind))
    text = (folder / "shape").read_text()
    for name, form in FORMS.items():
        (folder / name).write_text(form(text), encoding="utf-8")
    (folder / "gzip").write_bytes(gzip.compress(text.encode(), 1))


def measure(name: str, *arguments: str) -> None:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name}: failed")
    seconds, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{name:28} {seconds:5.1f} s ({cpu:.1f} s of CPU) {megabytes:5.0f} MB", flush=True)


def main() -> None:
    with TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so this process must stay small.
        subprocess.run([sys.executable, __file__, folder], check=True)
        for name in (*FORMS, "gzip"):
            measure(f"read: {name}", "-c", READ, f"{folder}/{name}")
        for kind, command in COMMANDS.items():
            arguments = (part.format(f"{folder}/{kind}") for part in command)
            measure(f"whole command: {kind}", "-m", "pbh_prospects", *arguments)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write_files(Path(sys.argv[1]))
    else:
        main()
