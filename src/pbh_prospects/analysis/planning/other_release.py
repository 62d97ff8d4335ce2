"""Results of another release cannot be made again by this one, so they are kept aside."""

import filecmp
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from pbh_prospects.errors import InputError
from pbh_prospects.files import copy_folders
from pbh_prospects.version import __version__


def _at_risk(results: Path, is_stale: Callable[[Path], bool]) -> dict[Path, str]:
    """The tables of other releases that this run could replace, each with its release."""
    from pbh_prospects.analysis.tables import read_stamped  # pyarrow is slow to import

    found = {}
    for path in results.glob("*.parquet"):
        with suppress(InputError):  # a damaged table stops the run that needs it
            release = read_stamped(path)[1].get("package_version", __version__)
            if release != __version__ and is_stale(path):
                found[path] = release
    return found


def _holds(folder: Path, tables: dict[Path, str]) -> bool:
    copies = {path: folder / path.name for path in tables}
    return all(copy.is_file() and filecmp.cmp(path, copy, False) for path, copy in copies.items())


def keep_other_release(results: Path, figures: Path, is_stale: Callable[[Path], bool]) -> None:
    """Copy the run to one named like `paper-1.0.0`, unless it is there."""
    if not (tables := _at_risk(results, is_stale)):
        return
    release = min(tables.values())
    for number in count(1):
        name = f"{results.name}-{release}" + f"-{number}" * (number > 1)
        if _holds(results.with_name(name), tables):
            return
        if not (results.with_name(name).exists() or figures.with_name(name).exists()):
            break
    # The tables go last: once they are there, the copy counts as made.
    folders = filter(Path.is_dir, (figures, results))
    copy_folders({folder: folder.with_name(name) for folder in folders}, ".*", "shards", "recipes")
    kept = f"{results} holds results of release {release}; they are kept as the run {name}"
    print(f"Notice: {kept}", file=sys.stderr)
