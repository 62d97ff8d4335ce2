"""The package as a user installs it: with no test packages, and at the lowest versions."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import reference
import yaml
from dag import FIXTURES, QUICK, copy_of_project, tables, times
from support import ROOT, close

pytestmark = pytest.mark.dag
downloads = pytest.mark.skipif(
    "PBH_PROSPECTS_TEST_INSTALL" not in os.environ,
    reason="downloads packages; set PBH_PROSPECTS_TEST_INSTALL=1 to run it",
)

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
# The long runs, each with its name and the quick config that stands in for it.
STAND_INS = {"config.yaml": ("paper", QUICK)}


def run(*command, cwd, environment=None):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    if environment:
        env["PATH"] = f"{environment / 'bin'}{os.pathsep}{os.defpath}"
    done = subprocess.run(
        [str(part) for part in command], cwd=cwd, env=env, text=True, capture_output=True
    )
    assert done.returncode == 0, f"{command}\n{(done.stdout + done.stderr)[-4000:]}"
    return done.stdout


def readme_commands():
    """But for those that make the checkout's own environment, which .ci/run runs."""
    text = (ROOT / "README.md").read_text().replace("\\\n", "")
    return re.findall(r"^ {4,}((?:snakemake|pbh-prospects)\b.*)", text, re.M)


def assert_rate_works(environment, cwd):
    arguments = ("rate", "--lognormal", 0.5, 0.5, "--f-pbh", 0.01, "--json")
    answer = json.loads(run(environment / "bin" / "pbh-prospects", *arguments, cwd=cwd))
    assert answer["observed_rate"] == close(reference.LOGNORMAL[0.01, 0.5, 0.5][1], 0.005)


def quick_project(folder):
    copy_of_project(folder)
    for file, (name, quick) in STAND_INS.items():
        values = yaml.safe_load(quick.read_text()) | {"run": name}
        (folder / "config" / file).write_text(yaml.safe_dump(values))
    return folder


def build_wheel(source):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    return wheel


def test_conda_asks_for_the_same_versions():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert DEPENDENCIES and set(DEPENDENCIES) <= set(listed)


@downloads
def test_the_readme_from_a_read_only_wheel_and_then_from_a_git_url(request, tmp_path):
    source, environment = quick_project(tmp_path / "source"), tmp_path / "environment"
    wheel = build_wheel(source)
    with zipfile.ZipFile(wheel) as archive:
        for path in (ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")):
            assert (
                archive.read(f"pbh_prospects/bundled/{path.relative_to(ROOT)}") == path.read_bytes()
            )

    run(sys.executable, "-m", "venv", environment, cwd=tmp_path)
    pip, program = environment / "bin" / "pip", environment / "bin" / "pbh-prospects"
    pins = ("--constraint", ROOT / "requirements.txt")
    run(pip, "install", "--no-compile", *pins, wheel, cwd=tmp_path)
    assert not re.search("^(pytest|hypothesis|mpmath)", run(pip, "freeze", cwd=tmp_path), re.M)
    (package,) = environment.glob("lib/*/site-packages/pbh_prospects")
    run(environment / "bin" / "python", "-m", "compileall", package, cwd=tmp_path)
    run("chmod", "-R", "a-w", package, cwd=tmp_path)
    before = times(package)  # root ignores the permissions, so look for writes as well
    assert_rate_works(environment, tmp_path)

    # Without src/, the Snakefile runs the installed package.
    folder = shutil.copytree(
        source, tmp_path / "mes résultats", ignore=shutil.ignore_patterns("src", "dist")
    )
    commands = readme_commands()
    assert any("--report" in line for line in commands) and len(commands) >= 5
    for line in commands:
        run("bash", "-c", line, cwd=folder, environment=environment)
    assert times(package) == before and (folder / "report.html").exists()
    for name, quick in STAND_INS.values():
        expected = tables(request.getfixturevalue(FIXTURES[quick]))
        found = {file: (folder / "results" / name / file).read_bytes() for file in expected}
        assert len(found) > 10 and [file for file in found if found[file] != expected[file]] == []

    run("chmod", "-R", "u+w", package, cwd=tmp_path)
    run(pip, "uninstall", "--yes", "pbh-prospects", cwd=tmp_path)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "--message", "Test")):
        run("git", *arguments, cwd=source)
    run(pip, "install", f"git+{source.as_uri()}", cwd=tmp_path)
    assert_rate_works(environment, tmp_path)
    lost = [folder / "figures/paper/max_constrained.pdf", folder / "results/paper/claims.parquet"]
    for path in lost:
        path.unlink()
    run(program, "reproduce", folder.name, cwd=tmp_path)
    assert all(path.exists() for path in lost)


IMPORT_EVERYTHING = """
import importlib, pkgutil, pbh_prospects, astropy.units, lalsimulation
for module in pkgutil.walk_packages(pbh_prospects.__path__, "pbh_prospects."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
"""


@downloads
def test_the_lowest_declared_versions_install_and_run(tmp_path):
    source, environment = quick_project(tmp_path / "source"), tmp_path / "environment"
    uv, python = (sys.executable, "-m", "uv"), environment / "bin" / "python"
    run(*uv, "venv", "--python", sys.executable, environment, cwd=tmp_path)
    floors = [dependency.replace(">=", "==") for dependency in DEPENDENCIES]
    run(*uv, "pip", "install", "--python", python, build_wheel(source), *floors, cwd=tmp_path)
    run(python, "-c", IMPORT_EVERYTHING, cwd=tmp_path)
    assert_rate_works(environment, tmp_path)
    figure = "figures/paper/lognormal.png"
    reproduce = (environment / "bin" / "pbh-prospects", "reproduce", "run", figure)
    run(*reproduce, cwd=tmp_path)
    before = (tmp_path / "run" / figure).read_bytes()
    shutil.rmtree(tmp_path / "run" / ".snakemake")
    (tmp_path / "scaled.yaml").write_text("rate: {scale: 0.01}\n")
    run(*reproduce, "--config", "scaled.yaml", cwd=tmp_path)
    assert (tmp_path / "run" / figure).read_bytes() != before
