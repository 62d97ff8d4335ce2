"""Results of another release cannot be made again by this one, so they are kept aside."""

import filecmp
from contextlib import suppress
from itertools import count
from pathlib import Path

from pbh_prospects.analysis.plan import Plan
from pbh_prospects.errors import InputError
from pbh_prospects.files import copy_folders
from pbh_prospects.version import __version__


def _at_risk(plan: Plan) -> dict[Path, str]:
    """The tables of other releases that this run would replace, each with its release."""
    from pbh_prospects.analysis.tables import read_stamped  # pyarrow is slow to import

    found = {}
    for step in plan.steps:
        for path in (Path(plan.on_disk(path)) for path in plan.outputs(step)):
            # A missing table has nothing to lose, and a damaged one stops the run.
            with suppress(InputError):
                stamp = read_stamped(path)[1] if path.suffix == ".parquet" else {}
                release = stamp.get("package_version", __version__)
                if release != __version__ and stamp.get("settings_hash") != plan.hash(step):
                    found[path] = release
    return found


def _holds(folder: Path, tables: dict[Path, str]) -> bool:
    copies = {path: folder / path.name for path in tables}
    return all(copy.is_file() and filecmp.cmp(path, copy, False) for path, copy in copies.items())


def keep_other_release(plan: Plan) -> str | None:
    """Copy the run to one named like `paper-1.0.0`, unless it is there. Returns what to tell."""
    if not (tables := _at_risk(plan)):
        return None
    release = min(tables.values())
    results, figures = (Path(plan.on_disk(folder)) for folder in (plan.results, plan.figures))
    for number in count(1):
        name = f"{results.name}-{release}" + f"-{number}" * (number > 1)
        if _holds(results.with_name(name), tables):
            return None
        if not (results.with_name(name).exists() or figures.with_name(name).exists()):
            break
    # The tables go last: once they are there, the copy counts as made.
    folders = filter(Path.is_dir, (figures, results))
    copy_folders({folder: folder.with_name(name) for folder in folders}, ".*", "shards")
    return f"{results} holds results of release {release}; they are kept as the run {name}"
