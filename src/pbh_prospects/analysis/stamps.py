"""Whether an output is current, by the hash that it carries (docs/reruns.md)."""

from pathlib import Path

from pbh_prospects.analysis.hashing import digest

_COMMENTS = {".md": "<!-- {} -->", ".html": "<!-- {} -->", ".yaml": "# {}"}
_LAST_WORDS = {".png": b"IEND", ".pdf": b"%%EOF"}


def figure_stamp(step_hash: str) -> str:
    return f"pbh-prospects {step_hash}"


def stamped_text(path: Path, text: str, step_hash: str) -> str:
    """The last line also covers the text, which is easily edited."""
    return text + _COMMENTS[path.suffix].format(f"pbh-prospects {digest([step_hash, text])}") + "\n"


def is_current(path: Path, step_hash: str) -> bool:
    """Raises `InputError` for a table that is damaged, foreign or newer, so that it is not lost."""
    if path.suffix == ".parquet":
        from pbh_prospects.analysis.tables import read_stamped  # pyarrow is slow to import

        return read_stamped(path, path.stem)[1].get("settings_hash") == step_hash
    try:
        data = path.read_bytes()
    except OSError:
        return False
    if path.suffix in _LAST_WORDS:
        return figure_stamp(step_hash).encode() in data and _LAST_WORDS[path.suffix] in data[-16:]
    text = data.decode(errors="replace")
    body = text[: text.rfind("\n", 0, -1) + 1]
    return text == stamped_text(path, body, step_hash)
