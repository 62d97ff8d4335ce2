"""The shell command of every rule."""

import os
import sys

from pbh_prospects.analysis.sources import PACKAGE


def job_command() -> str:
    """Also makes jobs use this Python and this copy of the package.

    Both go through the environment: as a rule's parameters, moving them would rerun everything.
    """
    os.environ["PBH_PROSPECTS_PYTHON"] = sys.executable
    if not (PACKAGE / "bundled").is_dir():
        paths = [str(PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return (
        '"$PBH_PROSPECTS_PYTHON" -P -m pbh_prospects.analysis.run {params.job:q}'
        " --log {log:q} --output {output:q} --input {input:q}"
    )
