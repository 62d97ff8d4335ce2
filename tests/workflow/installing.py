"""Build the package and run it in an environment of its own."""

import json
import os
import subprocess
import sys
import tomllib

import pytest
import reference
import yaml
from dag import CURRENT_QUICK, QUICK, copy_of_project
from support import ROOT, close

import pbh_prospects as pbh

downloads = pytest.mark.skipif(
    "PBH_PROSPECTS_TEST_INSTALL" not in os.environ,
    reason="downloads packages; set PBH_PROSPECTS_TEST_INSTALL=1 to run it",
)

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
# The long runs, each with its name and the quick config that stands in for it.
STAND_INS = {"config.yaml": ("paper", QUICK), "current.yaml": ("current", CURRENT_QUICK)}


def run(*command, cwd, environment=None):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    if environment:
        env["PATH"] = f"{environment / 'bin'}{os.pathsep}{os.defpath}"
    done = subprocess.run(
        [str(part) for part in command], cwd=cwd, env=env, text=True, capture_output=True
    )
    assert done.returncode == 0, f"{command}\n{(done.stdout + done.stderr)[-4000:]}"
    return done.stdout


def assert_rate_works(environment, cwd):
    arguments = ("rate", "--lognormal", 0.5, 0.5, "--f-pbh", 0.01, "--json")
    answer = json.loads(run(environment / "bin" / "pbh-prospects", *arguments, cwd=cwd))
    assert answer["observed_rate"] == close(reference.LOGNORMAL[0.01, 0.5, 0.5][1], 0.005)


def quick_project(folder):
    copy_of_project(folder)
    for file, (name, quick) in STAND_INS.items():
        values = pbh.load_settings(quick).model_dump(mode="json", exclude_defaults=True) | {
            "run": name,
            "shards": 1,
        }
        (folder / "config" / file).write_text(yaml.safe_dump(values))
    (folder / "config" / "paper_budget.yaml").unlink()  # too long to be run by mistake
    return folder


def build_wheel(source):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    return wheel
