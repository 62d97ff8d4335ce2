"""Run a page of the manual as its reader would, and compare what it prints with what it shows.

A `python` block runs in the page's one namespace, and an `sh` block holds commands. A block whose
first line is `# NAME.EXT` is a file that the reader saves. A `text` block straight after code
shows its output, notices first; a line of three dots stands for lines that are left out.
"""

import os
import re
import shutil
import warnings
from pathlib import Path

from matplotlib.image import imread

from pbh_prospects import Notice

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```(?:\n\n```text\n(?!# \S+\.\w+\n)(.*?)^```)?", re.S | re.M)
SAVED_AS = re.compile(r"# (\S+\.(?:yaml|txt|csv|mplstyle))\n")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?<!,)")
TOLERANCE = 0.02  # searches and samplers end a little differently on another processor


def commands_in(code):
    lines = code.replace("\\\n", "").splitlines()
    return [line for line in lines if line.strip() and not line.startswith("#")]


def same_line(shown, printed):
    words = [NUMBER.sub("0", line).split() for line in (shown, printed)]
    numbers = [[float(n.replace(",", "")) for n in NUMBER.findall(t)] for t in (shown, printed)]
    return words[0] == words[1] and all(
        abs(a - b) <= TOLERANCE * b for a, b in zip(*numbers, strict=True)
    )


def assert_shows(shown, printed):
    left = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "..."):
            assert any(same_line(line, each) for each in left), f"{line!r} is not in\n{printed}"
    assert shown.count("Notice:") == printed.count("Notice:"), f"the notices of\n{printed}"


def run_page(page, run_command, capsys):
    """In the current folder. `run_command` takes one line of a shell, and gives what it printed."""
    names = {"__name__": "__main__"}
    for language, code, shown in BLOCK.findall(page.read_text()):
        if saved := SAVED_AS.match(code):
            Path(saved[1]).write_text(code[saved.end() :])
        elif language == "python":
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default", Notice)
                exec(code, names)
            notices = [f"Notice: {w.message}\n" for w in caught if w.category is Notice]
            assert_shows(shown, "".join(notices) + capsys.readouterr().out)
        elif language == "sh":
            assert_shows(shown, "".join(map(run_command, commands_in(code))))
        else:
            assert language in ("text", "bibtex", "math"), f"no test runs this {language} block"


def check_pictures(page):
    """Those that the page's own code drew. PBH_PROSPECTS_REDRAW=1 copies them into the manual."""
    for link in re.findall(r"!\[.*\]\((.*)\)", page.read_text()):
        drawn, kept = Path(Path(link).name), page.parent / link
        if drawn.exists():
            if os.environ.get("PBH_PROSPECTS_REDRAW"):
                shutil.copy(drawn, kept)
            assert imread(kept).shape[:2] == imread(drawn).shape[:2], link
