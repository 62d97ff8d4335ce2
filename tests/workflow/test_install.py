import json
import os
import subprocess
import sys
import zipfile

import pytest
import reference
from dag import assert_same_tables, copy_of_project, tables, times
from support import ROOT, close

pytestmark = [
    pytest.mark.dag,
    pytest.mark.skipif(
        "PBH_PROSPECTS_TEST_INSTALL" not in os.environ,
        reason="downloads packages; set PBH_PROSPECTS_TEST_INSTALL=1 to run it",
    ),
]


def run(*command, cwd):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        [str(part) for part in command], cwd=cwd, env=env, text=True, capture_output=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-4000:]
    return done.stdout


def assert_rate_works(program, cwd):
    answer = json.loads(
        run(program, "rate", "--lognormal", 0.5, 0.5, "--f-pbh", 0.01, "--json", cwd=cwd)
    )
    assert answer["observed_rate"] == close(reference.LOGNORMAL[0.01, 0.5, 0.5][1], 0.005)


def test_from_a_wheel_read_only_and_from_a_git_url(quick_run, tmp_path):
    source, environment = copy_of_project(tmp_path / "source"), tmp_path / "environment"
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        for path in (ROOT / "Snakefile", *ROOT.glob("workflow/rules/*.smk")):
            assert (
                archive.read(f"pbh_prospects/bundled/{path.relative_to(ROOT)}") == path.read_bytes()
            )

    run(sys.executable, "-m", "venv", environment, cwd=tmp_path)
    pip, program = environment / "bin" / "pip", environment / "bin" / "pbh-prospects"
    run(
        pip,
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "requirements.txt",
        wheel,
        cwd=tmp_path,
    )
    (package,) = environment.glob("lib/*/site-packages/pbh_prospects")
    run(environment / "bin" / "python", "-m", "compileall", package, cwd=tmp_path)
    run("chmod", "-R", "a-w", package, cwd=tmp_path)
    before = times(package)  # root ignores the permissions, so look for writes as well
    assert_rate_works(program, tmp_path)
    run(program, "reproduce", "mes résultats", "--config", "quick", cwd=tmp_path)
    assert_same_tables(tmp_path / "mes résultats", quick_run, at_least=len(tables(quick_run)))
    assert times(package) == before

    run("chmod", "-R", "u+w", package, cwd=tmp_path)
    run(pip, "uninstall", "--yes", "pbh-prospects", cwd=tmp_path)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "--message", "Test")):
        run("git", *arguments, cwd=source)
    run(pip, "install", f"git+{source.as_uri()}", cwd=tmp_path)
    assert_rate_works(program, tmp_path)
    figure = tmp_path / "mes résultats/figures/quick/max_constrained.pdf"
    figure.unlink()
    run(program, "reproduce", "mes résultats", "--config", "quick", cwd=tmp_path)
    assert figure.exists()
