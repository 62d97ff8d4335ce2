"""What Snakemake was asked, read from its documented flags. It tells a Snakefile none of this."""

import re
import sys
from itertools import takewhile


def given(*flags: str) -> bool:
    return any(word.partition("=")[0] in flags for word in sys.argv)


def values_of(flag: str) -> list[str]:
    """The words after its last mention, up to the next flag."""
    words = [
        part
        for word in sys.argv
        for part in (word.split("=", 1) if word.startswith(f"{flag}=") else [word])
    ]
    if flag not in words:
        return []
    after = words[len(words) - words[::-1].index(flag) :]
    return list(takewhile(lambda word: not word.startswith("-"), after))


def is_cluster_job() -> bool:
    return given("--target-jobs")


def is_forced() -> bool:
    return given("--force", "-f", "--forceall", "-F", "--forcerun", "-R")


def only_looks() -> bool:
    """Whether no job will run. In doubt, False."""
    looking = ("--dry-run", "--dryrun", "--touch", "--report", "--summary", "--detailed-summary")
    graphs = ("--dag", "--rulegraph", "--filegraph", "--list-changes", "--lint", "--unlock")
    return given(*looking, *graphs) or any(re.fullmatch("-[pqkF]*n[pqkF]*", w) for w in sys.argv)
