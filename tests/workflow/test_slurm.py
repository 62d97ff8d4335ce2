import os
import shutil
import subprocess
import time

import pytest
from dag import OPTIMA, assert_same_tables, command, snakemake, tables
from support import ROOT

pytestmark = [
    pytest.mark.dag,
    pytest.mark.skipif(
        "PBH_PROSPECTS_TEST_SLURM" not in os.environ,
        reason="needs the Slurm of scripts/local_slurm.py, which needs root",
    ),
]

PROFILE = ("--profile", ROOT / "workflow" / "profiles" / "slurm")


def running_jobs():
    squeue = ["squeue", "--noheader", "--states", "RUNNING", "--format", "%i"]
    return subprocess.check_output(squeue, text=True).split()


def test_slurm_gives_the_local_tables_and_retries_a_cancelled_job(quick_run, tmp_path):
    folder, shards = tmp_path / "grappe à Lyon", ("--config", "shards=1")
    output = snakemake(folder, *PROFILE, *shards, cores=None)
    assert output.count("has been submitted with SLURM jobid") >= 10
    assert_same_tables(folder, quick_run, at_least=len(tables(quick_run)))

    shutil.rmtree(folder / "results/quick/shards/proofs")
    for name in ("proofs", "optima", "certificates"):
        (folder / f"results/quick/{name}.parquet").unlink()
    with (tmp_path / "output").open("w") as log:
        run = subprocess.Popen(
            command(folder, OPTIMA, *PROFILE, *shards, cores=None), stdout=log, stderr=log
        )
    while not (jobs := running_jobs()) and run.poll() is None:
        time.sleep(0.1)
    subprocess.run(["scancel", jobs[0]], check=True)
    status, output = run.wait(300), (tmp_path / "output").read_text()
    assert status == 0 and output.count("has been submitted with SLURM jobid") == 2, output
    assert_same_tables(folder, quick_run, at_least=len(tables(quick_run)))
