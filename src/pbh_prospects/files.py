"""Write a file whole or not at all."""

import glob
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import fsync, strerror
from pathlib import Path
from typing import BinaryIO

from pbh_prospects.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file beside `path` that takes its place once it is complete and on the disk."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        cause = strerror(error.errno) if error.errno else error
        raise InputError(f"{path}: cannot be written: {cause}") from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
