"""The tutorial's steps run, in order, and print what it shows."""

import re
import shlex

from matplotlib.image import imread
from support import ROOT

DOCS = ROOT / "docs"
STEP = re.compile(r"```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.S)


def test_the_tutorial(command, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorial.md").read_text()
    steps = STEP.findall(page)
    for language, code, shown in steps:
        if language == "python":
            exec(code, {"__name__": "__main__"})
            printed = capsys.readouterr().out
        else:
            status, printed, errors = command(*shlex.split(code.replace("\\\n", ""))[1:])
            # The page explains the plane's notice.
            assert status == 0 and errors.count("Notice") == ("--widths" in code)
        # A line of dots stands for lines that are left out.
        for part in re.split(r"^ *\.\.\.\n", shown, flags=re.M):
            assert part in printed
    assert sum(bool(shown) for *_, shown in steps) == page.count("```text") == 6
    pictures = re.findall(r"!\[.*\]\((.*)\)", page)
    assert sorted(pictures) == sorted(path.name for path in tmp_path.glob("*.png"))
    for name in pictures:
        assert imread(DOCS / name).shape[:2] == imread(name).shape[:2]
