"""The shell command of every rule."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from pbh_prospects.analysis.hashing import digest
from pbh_prospects.analysis.sources import PACKAGE


def _folder_with_package_alone() -> Path:
    """The folder of an installed package would also hide conda's libraries behind its own."""
    folder = Path(".snakemake", "pbh_prospects", digest(str(PACKAGE))).absolute()
    folder.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        (folder / PACKAGE.name).symlink_to(PACKAGE)
    return folder


def job_command(in_conda: bool) -> str:
    """Jobs use this copy of the package, and this Python or else that of the rule's environment.

    Both go through variables: as a part of the rule, moving them would count as a change.
    """
    if in_conda:
        python, paths = "python", [str(_folder_with_package_alone())]
    else:
        checkout = "" if (PACKAGE / "bundled").is_dir() else str(PACKAGE.parent)
        python, paths = sys.executable, [checkout, os.environ.get("PYTHONPATH", "")]
    os.environ["PBH_PROSPECTS_PYTHON"] = python
    os.environ["PBH_PROSPECTS_PATH"] = os.pathsep.join(filter(None, paths))
    return (
        'PYTHONPATH="$PBH_PROSPECTS_PATH" "$PBH_PROSPECTS_PYTHON" -P -m pbh_prospects.analysis.run'
        " {params.job:q} --log {log:q} --output {output:q}"
    )
