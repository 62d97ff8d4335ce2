"""Run the real workflow."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from support import ROOT

QUICK = ROOT / "config" / "quick.yaml"
CURRENT_QUICK = ROOT / "config" / "current_quick.yaml"
FIXTURES = {QUICK: "quick_run", CURRENT_QUICK: "current_run"}
OPTIMA = "results/quick/optima.parquet"
NOTHING = "Nothing to be done"


class Run(NamedTuple):
    """Its name is that of its config."""

    folder: Path
    config: Path


def command(folder, *arguments, root=ROOT, config=QUICK, cores=2):
    places = ["--snakefile", root / "Snakefile", "--directory", folder, "--configfile", config]
    limit = ["--cores", cores] if cores else []
    parts = [sys.executable, "-m", "snakemake", *places, *limit, "--scheduler", "greedy"]
    return [str(part) for part in (*parts, *arguments)]


def snakemake(folder, *arguments, succeeds=True, env=None, preexec_fn=None, **options):
    """Its output, once it has succeeded or failed as expected."""
    done = subprocess.run(
        command(folder, *arguments, **options),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | (env or {}),
        preexec_fn=preexec_fn,
        start_new_session=True,
        timeout=800,
        check=False,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-4000:]
    return done.stdout


def planned(folder, *arguments, **options):
    """The rules that a run would use."""
    return set(
        re.findall(
            r"^(?:local)?rule (\w+):", snakemake(folder, "--dry-run", *arguments, **options), re.M
        )
    )


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("results/*/*.parquet")}


def assert_same_tables(folder, expected_folder, at_least):
    found, expected = tables(folder), tables(expected_folder)
    assert len(found) >= at_least
    assert [name for name in found if found[name] != expected[name]] == []


def times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def copy_of_project(folder):
    for name in ("src", "workflow", "config"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "environment.yml", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder
