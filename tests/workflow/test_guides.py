"""The pages of the manual that start the workflow, run in a checkout as their reader would.

The quick configs stand in for the two long ones, and both quick runs are already made.
"""

import os
import re
import shlex
import shutil

import pytest
from dag import CURRENT_QUICK, FIXTURES
from forked import run_snakemake
from installing import STAND_INS, quick_project
from manual_pages import check_pictures, run_page
from support import ROOT

pytestmark = pytest.mark.dag
PAGES = [
    page
    for folder in ("tutorials", "guides", "reference")
    for page in sorted((ROOT / "docs" / folder).glob("*.md"))
    if re.search(r"^(snakemake|pbh-prospects reproduce) ", page.read_text(), re.M)
]


@pytest.fixture
def checkout(request, tmp_path):
    folder = quick_project(tmp_path / "checkout")
    shutil.copy(ROOT / "config/paper_budget.yaml", folder / "config")
    for name, quick in (*STAND_INS.values(), ("current_quick", CURRENT_QUICK)):
        made = request.getfixturevalue(FIXTURES[quick]) / "results" / quick.stem
        # Their stamps make the tables current under any name; the texts name their run.
        left_out = shutil.ignore_patterns("shards", "recipes", "logs", "benchmarks", "summary.*")
        shutil.copytree(made, folder / "results" / name, ignore=left_out)
        (folder / "results" / name / "config.yaml").unlink()
    return folder


def test_the_pages_are_found():
    assert {"cluster", "own-bound-in-the-workflow", "workflow"} <= {page.stem for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_a_page_runs(page, checkout, command, capsys, monkeypatch):
    def run(line):
        program, *arguments = shlex.split(line, comments=True)
        assert "paper_budget" not in line or "--dry-run" in line, "it would take an hour"
        if program == "snakemake":
            status, printed = run_snakemake([*arguments, "--scheduler", "greedy"], dict(os.environ))
        else:
            assert program == "pbh-prospects"
            status, output, errors = command(*arguments)
            printed = errors + output
        assert status == 0, printed[-4000:]
        # The copied runs were made for other targets and names than a reader's would be.
        return re.sub(r"Notice: .* stale until made again.*", "", printed)

    monkeypatch.chdir(checkout)
    run_page(page, run, capsys)
    check_pictures(page)
