"""What a run tells its jobs through the environment. In a rule it would count as a change."""

import base64
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any


def name_the_launcher() -> None:
    os.environ["PBH_PROSPECTS_PYTHON"] = sys.executable
    os.environ["PBH_PROSPECTS_LAUNCHER"] = str(Path(__file__).parent / "launcher.py")
    os.environ["PBH_PROSPECTS_OUTER_PYTHON"] = shutil.which("python") or ""


def hand_on(variable: str, values: dict[str, Any]) -> None:
    os.environ[variable] = base64.b64encode(json.dumps(values).encode()).decode()  # for any shell


def handed_on(variable: str) -> dict[str, Any]:
    return json.loads(base64.b64decode(os.environ[variable]))
