"""Snakemake in a new process, forked from one that has imported it.

Importing takes longer than most of the tests' runs. This file must not import the package, since
a Snakefile chooses its own copy. The install and Slurm tests start Snakemake as a user does.
"""

import multiprocessing
import os
import resource
import signal
import sys
import tempfile
from pathlib import Path

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(["snakemake.cli", "pyarrow.parquet", "pydantic.main", "pytest"])
MOST_SECONDS = 1200


def _main(arguments, env, output, most_bytes, folder):
    import snakemake.cli

    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream.fileno())
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    sys.argv = ["snakemake", *arguments]
    snakemake.cli.main()


def run_snakemake(arguments, env, most_bytes=None):
    """Its exit status and output. No file that it writes can grow past `most_bytes`."""
    with tempfile.NamedTemporaryFile() as output:
        given = (arguments, env, output.name, most_bytes, Path.cwd())
        process = _SERVER.Process(target=_main, args=given)
        process.start()
        try:
            process.join(MOST_SECONDS)
        finally:
            if unfinished := process.is_alive():
                os.killpg(process.pid, signal.SIGKILL)
        text = Path(output.name).read_text()
    assert not unfinished, text[-4000:]
    return process.exitcode, text
