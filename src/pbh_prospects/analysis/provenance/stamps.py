"""Every output is stamped with its lineage: the hashes of its recipe and of all behind it."""

import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from pbh_prospects.analysis.provenance.recipe import digest, file_digest

Lineage = Mapping[str, str]
"""Hashes by function. A table of another run stands under its path from this run's results."""

_COMMENTS = {".md": "<!-- {} -->", ".html": "<!-- {} -->", ".yaml": "# {}", ".bib": "% {}"}
_LAST_WORDS = {".png": b"IEND", ".pdf": b"%%EOF"}
_STAMP = re.compile(rb"pbh-prospects ([0-9a-f]{16})(?: ([\w%=&.~+-]+);)?")
STAMPED = (".parquet", *_COMMENTS, *_LAST_WORDS)


def stamp(lineage: Lineage, text: str = "") -> str:
    """Its first hash also covers a text, which is easily edited."""
    return f"pbh-prospects {digest([lineage, text])} {urlencode(sorted(lineage.items()))};"


def stamped_text(path: Path, text: str, lineage: Lineage) -> str:
    return text + _COMMENTS[path.suffix].format(stamp(lineage, text)) + "\n"


def lineage_of(path: Path) -> Lineage | None:
    """Empty if the file was edited, or is of an earlier release; None if it has no stamp.

    Raises `InputError` for a table that is damaged, foreign or newer, so that it is not lost.
    """
    if path.suffix == ".parquet":
        from pbh_prospects.analysis.tables import read_stamped  # pyarrow is slow to import

        return read_stamped(path, step_of(path))[1].get("made_from", {})
    try:
        data = path.read_bytes()
    except OSError:
        return None
    if not (found := _STAMP.findall(data)):
        return None
    lineage = dict(parse_qsl(found[-1][1].decode()))
    if path.suffix in _LAST_WORDS:
        return lineage if _LAST_WORDS[path.suffix] in data[-16:] else {}
    text = data.decode(errors="replace")
    body = text[: text.rfind("\n", 0, -1) + 1]
    return lineage if text == stamped_text(path, body, lineage) else {}


def shard_of(path: Path) -> tuple[int, int] | None:
    """(k, n), with k from 0, for shards/STEP/K-of-N.parquet."""
    found = re.fullmatch(r"(\d+)-of-(\d+)\.parquet", path.name)
    return (int(found[1]) - 1, int(found[2])) if found else None


def step_of(path: Path) -> str:
    return path.parent.name if shard_of(path) else path.stem


def holds(lineage: Lineage | None, present: Mapping[str, str], results: Path) -> bool:
    """`present` has the hash of each function's recipe in this run."""
    return bool(lineage) and all(
        hashed == (file_digest(results / key) if "/" in key else present.get(key))
        for key, hashed in (lineage or {}).items()
    )
