import fcntl
import os
import shutil

import pytest
from dag import snakemake


@pytest.fixture(scope="session")
def quick_run(tmp_path_factory):
    """A finished quick run that all test processes share. Do not change it."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
    folder, finished = shared / "première analyse", shared / "finished"
    with (shared / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            snakemake(folder)
            finished.touch()
    return folder


@pytest.fixture
def own_run(quick_run, tmp_path):
    """A copy of it, to change."""
    return shutil.copytree(quick_run, tmp_path / "copie à part")
