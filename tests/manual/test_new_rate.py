"""The architecture page's recipe for a new merger rate, followed on a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys

from support import ROOT, close

import pbh_prospects as pbh


def test_a_new_rate_is_one_file_and_one_line(tmp_path):
    page = (ROOT / "docs/architecture.md").read_text()
    section = page.partition("## Add a merger rate")[2]
    module, line = re.findall(r"```py\n(.*?)```", section, re.S)[:2]
    shutil.copy(ROOT / "Snakefile", tmp_path)
    for folder in ("src", "config"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / module.split()[1]).write_text(module)
    registry = tmp_path / "src/pbh_prospects/physics/rates/registry.py"
    registry.write_text(registry.read_text().replace("_ENTRIES = (\n", f"_ENTRIES = (\n{line},"))

    def answer(line):
        flags = f"{line} --config current_quick --model gentle --json".split()
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
        command = [sys.executable, "-m", "pbh_prospects", *flags]
        return json.loads(subprocess.check_output(command, env=environment))

    fixed = pbh.rate(
        pbh.Shape.monochromatic(0.5), 1e-3, model="fixed_suppression", settings="current"
    )
    found = answer("rate --monochromatic 0.5 --f-pbh 1e-3")
    assert found["merger_rate"] == close(fixed.merger_rate * 0.01 * 1e-3**-0.2 / 0.0025, 1e-9)
    assert answer("extremes --r-dp 0.001 --f-pbh 1")["max"]["status"] == "proven"
