"""A lock that tells a live run from a killed one. Snakemake's own outlasts a kill."""

import fcntl
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from pbh_prospects.errors import InputError, notify


def open_lock(folder: Path) -> BinaryIO:
    """The file that each live run in `folder` holds a shared lock on. A kill releases it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    try:
        return (folder / ".pbh-prospects.lock").open("a+b")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def share(lock: BinaryIO) -> None:
    """Mark this run as live until the file is closed, if the file system has locks."""
    with suppress(OSError):
        fcntl.flock(lock, fcntl.LOCK_SH)


def require_no_live_run(lock: BinaryIO) -> None:
    """No run can begin until the lock is closed or shared."""
    folder = Path(lock.name).parent
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{folder}: a run is still going here; --resume is for one that was killed."
            " Wait for it, or stop it first"
        ) from None
    except OSError as error:
        notify(f"{folder}: cannot tell whether a run is still going here: {error.strerror}")
