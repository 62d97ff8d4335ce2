"""What Snakemake was asked, read from its documented flags. It tells a Snakefile none of this."""

import re
import sys
from itertools import takewhile

_SHORT_FLAGS = re.compile(r"-([afklnptvDFS]*)([a-zA-Z]?)=?(.*)", re.S)
"""Those that take no value, and then perhaps one that does, with its value: -pFc2."""


def _words() -> list[str]:
    """Each flag as a word of its own."""
    words = []
    for word in sys.argv[1:]:
        if word.startswith("--"):
            words += word.split("=", 1)
        elif short := _SHORT_FLAGS.fullmatch(word):
            words += [f"-{letter}" for letter in short[1] + short[2]] + [short[3]] * bool(short[3])
        else:
            words.append(word)
    return words


def given(*flags: str) -> bool:
    return bool(mentions(*flags))


def mentions(*flags: str) -> list[list[str]]:
    """For each time that one of them is given, the words after it, up to the next flag."""
    words = _words()
    return [
        list(takewhile(lambda value: not value.startswith("-"), words[place + 1 :]))
        for place, word in enumerate(words)
        if word in flags
    ]


def values_of(*flags: str) -> list[str]:
    """Of the last mention, which is the one that Snakemake keeps."""
    return [[], *mentions(*flags)][-1]


def is_abbreviated(*flags: str) -> bool:
    """Snakemake takes the beginning of a flag for the whole, and `given` does not."""
    short = [word for word in _words() if word.startswith("--") and word not in ("--", *flags)]
    return any(flag.startswith(word) for word in short for flag in flags)


def is_cluster_job() -> bool:
    return given("--target-jobs")


def is_forced() -> bool:
    return given("--force", "-f", "--forceall", "-F", "--forcerun", "-R")


def only_looks() -> bool:
    """Whether no job will run. In doubt, False."""
    looking = ("--dry-run", "--dryrun", "-n", "--touch", "-t", "--report", "--unlock", "--lint")
    lists = ("--summary", "-S", "--detailed-summary", "-D", "--list-changes", "--list-rules", "-l")
    return given(*looking, *lists, "--list", "--dag", "--rulegraph", "--filegraph")
