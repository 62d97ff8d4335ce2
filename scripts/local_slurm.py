"""Run a command with a one-machine Slurm beside it: `python scripts/local_slurm.py COMMAND…`.

For tests, as root on Debian. It installs Slurm if need be, starts it on loopback with a config
folder of its own, and afterwards stops the processes that it started.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

PACKAGES = ("slurmctld", "slurmd", "slurm-client", "munge")
CONFIG = """\
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=test Nodes=localhost Default=YES State=UP
"""
# The daemons listen on the address of the host's name, so they get a name that is loopback.
AS_LOCALHOST = ("unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh")


def install() -> None:
    if all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        return
    # These keep the packages from starting system-wide services.
    quiet = {"DEBIAN_FRONTEND": "noninteractive", "RUNLEVEL": "1", "SYSTEMD_OFFLINE": "1"}
    for command in (["update"], ["install", "--yes", "--no-install-recommends", *PACKAGES]):
        apt = ["apt-get", "-qq", *command]
        subprocess.run(apt, check=True, env=os.environ | quiet, stdout=subprocess.DEVNULL)


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


@contextmanager
def daemon(log: Path, *command: str) -> Iterator[None]:
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, start_new_session=True)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


def within(seconds: float, is_ready: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + seconds
    while not (ready := is_ready()) and time.monotonic() < deadline:
        time.sleep(0.2)
    return ready


def cancel_jobs() -> None:
    output("scancel", "--partition", "test")
    within(40, lambda: not output("squeue", "--noheader"))


def configure(folder: Path) -> None:
    folder.chmod(0o755)
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    config = folder / "slurm.conf"
    config.write_text(CONFIG.format(folder=folder, ports=free_ports(2)))
    os.environ["SLURM_CONF"] = str(config)
    # Snakemake's executor drops SLURM_CONF before it calls srun, so this hands it back.
    srun = folder / "bin" / "srun"
    srun.write_text(f'#!/bin/sh\nSLURM_CONF="{config}" exec "{shutil.which("srun")}" "$@"\n')
    srun.chmod(0o755)
    os.environ["PATH"] = f"{srun.parent}{os.pathsep}{os.environ['PATH']}"


@contextmanager
def slurm() -> Iterator[None]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        configure(folder)
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        munge = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        stack.enter_context(
            daemon(folder / "munged.log", "munged", "--foreground", "--force", *munge)
        )
        within(10, (folder / "munge.socket").exists)
        for name in ("slurmctld", "slurmd"):
            stack.enter_context(daemon(folder / f"{name}.log", *AS_LOCALHOST, name, "-D"))
        if not within(60, lambda: output("sinfo", "--noheader", "--format", "%T") == "idle"):
            logs = "".join(log.read_text() for log in sorted(folder.glob("*.log")))
            sys.exit(f"Slurm did not start:\n{logs}")
        stack.callback(cancel_jobs)
        yield


def main(command: list[str]) -> int:
    if not command or os.geteuid() != 0:
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    os.environ["PATH"] += os.pathsep + "/usr/sbin"
    install()
    with slurm():
        # The tests submit to this Slurm and to no other.
        return subprocess.call(command, env=os.environ | {"PBH_PROSPECTS_TEST_SLURM": "1"})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
