"""The one reader of mass functions, bounds, noise curves and searches."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.table.cells import (
    LONGEST_LINE,
    NUMBER,
    as_float,
    content,
    not_a_number,
    parse_blocks,
    plain,
    split_cells,
    without_per_cent,
)
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.labels import without_tex
from pbh_prospects.inputs.table.text import read_text

MOST_ROWS = 1_000_000
MOST_TITLES = 10_000
MOST_NAMED_ROWS = 50
_CHUNK = 500_000
"""Characters parsed at a time, which bounds the memory."""
_UNNAMED_COLUMNS = re.compile(r"[,;\t]0[,;\t]1([,;\t]\d+)*")
"""The header that pandas writes above an index and columns without names."""

_NAMED_ROW = re.compile(r'"?(?P<name>[^\W\d][^\t,;"]{0,50}?)"?[\s,;]+(?P<cells>[-+.\d].*)')


def read_columns(path: Path) -> Columns:
    """Any text may stand above the numbers. Among them, only comments and blank rows may."""
    text = read_text(path)
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path}: is past the limit of {MOST_ROWS:,} lines")
    text, per_cent = without_per_cent(path, text)
    if named := _named_rows(path, text):
        return named
    header, above, start, first = _find_numbers(path, text)
    values, places, marks = [], list[np.ndarray](), dict[str, int]()
    width, open_ended = 0, dict[int, int]()
    for lines in _chunks(path, text, start, first):
        for block in parse_blocks(path, lines):
            found = block.values.shape[1]
            if not width and _is_damaged_row(above, found):
                raise not_a_number(path, first - 1, above)
            width = width or found
            if found != width:
                open_ended = open_ended or _open_ended_rows(text)
                # Only the shorter rows need an excuse: these, or all that came before.
                short = block.places if found < width else np.concatenate(places).tolist()
                if any(open_ended.get(at, 0) < max(found, width) for at in short):
                    odd, usual = (block.places[0], found), (first, width)
                    if found > width and len(short) == 1:  # a lone first row sets no standard
                        odd, usual = usual, odd
                    raise InputError(
                        "{}, line {}: has {} column(s), but line {} has {}".format(
                            path, *odd, *usual
                        )
                    )
                width = max(found, width)
            values.append(block.values)
            places.append(np.array(block.places))
            marks = block.marks | marks
            if len(marks) > 1:
                raise InputError(
                    f"{path}, line {marks[',']}: has a comma in a number, but line {marks['.']}"
                    " has a point; use one decimal mark and no thousands separator"
                )
    first_line = text[start : start + LONGEST_LINE].partition("\n")[0]
    if not marks and width > 3 and re.search(r"\d,\d", first_line):
        raise InputError(
            f"{path}, line {first}: commas may be dividers or decimal marks here;"
            " divide the columns with semicolons or tabs"
        )
    del text
    if open_ended:
        values = [
            np.pad(part, [(0, 0), (0, width - part.shape[1])], constant_values=np.nan)
            for part in values
        ]
    return Columns(
        str(path),
        np.concatenate(values),
        np.concatenate(places),
        header=tuple(header),
        per_cent=per_cent,
    )


def _open_ended_rows(text: str) -> dict[int, int]:
    """The number of cells in each line whose last is empty, as pandas saves a missing value."""
    rows, place, counted = {}, 1, 0
    for match in re.finditer(r"^[^,;\t\n].*([,;\t]) *$", text, re.M):
        place, counted = place + text.count("\n", counted, match.start()), match.start()
        rows[place] = match[0].count(match[1]) + 1
    return rows


def _named_rows(path: Path, text: str) -> Columns | None:
    """A table on its side, with a name in front of each of its few long rows."""
    if text.count("\n") > MOST_NAMED_ROWS or len(text) > _CHUNK:
        return None
    lines = [line for line in plain(text).split("\n") if not _UNNAMED_COLUMNS.fullmatch(line)]
    named = [_NAMED_ROW.fullmatch(kept) for line in lines if (kept := content(line))]
    rows = [split_cells(match["cells"]) for match in named if match]
    if not 2 <= len(rows) == len(named) or len({len(row) for row in rows}) > 1:
        return None
    if len(rows[0]) < 3 or not all(NUMBER.fullmatch(cell) for row in rows for cell in row):
        return None
    values = np.array([[as_float(cell) for cell in row] for row in rows]).T
    header = tuple(line for line in lines if line.strip() and not content(line))
    labels = tuple(without_tex(match["name"]) for match in named if match)
    return Columns(str(path), values, np.arange(len(values)) + 2, "column", header, labels)


def _find_numbers(path: Path, text: str) -> tuple[list[str], list[str], int, int]:
    """The header, the cells just above the first row of numbers, and that row's offset and line."""
    header: list[str] = []
    titles: dict[int, list[str]] = {}
    for place, match in enumerate(re.finditer(r"^.*", text, re.M), start=1):
        line = plain(text[match.start() : min(match.end(), match.start() + LONGEST_LINE)])
        is_long = match.end() - match.start() > LONGEST_LINE
        cells = split_cells(content(line))[: -1 if is_long else None] if content(line) else []
        if cells and all(map(NUMBER.fullmatch, cells)) and not _UNNAMED_COLUMNS.fullmatch(line):
            above = titles.get(place - 1, [])
            return header, above * (not all(map(NUMBER.fullmatch, above))), match.start(), place
        if is_long:
            raise InputError(f"{path}, line {place}: is longer than {LONGEST_LINE:,} characters")
        if line.strip(" \t,;"):
            header.append(line)
        if cells:
            titles[place] = cells
        if len(titles) > MOST_TITLES:
            break
    for place, cells in titles.items():
        if NUMBER.fullmatch(cells[0]) and not all(map(NUMBER.fullmatch, cells)):
            raise not_a_number(path, place, cells)
    within = f" in its first {MOST_TITLES:,} lines" * (len(titles) > MOST_TITLES)
    nested = "; save it as columns, without brackets" * bool(re.match(r"\s*[{\[(]", text))
    raise InputError(f"{path}: holds no rows of numbers{within}{nested}")


def _chunks(path: Path, text: str, start: int, place: int) -> Iterator[dict[int, str]]:
    while start < len(text):
        stop = text.find("\n", start + _CHUNK)
        stop = len(text) if stop < 0 else stop
        lines = plain(text[start:stop]).split("\n")
        # Only the last line of a chunk can be longer than the chunk.
        if len(lines[-1]) > MOST_ROWS and _has_too_many_cells(lines[-1]):
            raise InputError(
                f"{path}, line {place + len(lines) - 1}: is past the limit of {MOST_ROWS:,} cells"
            )
        yield {at: kept for at, line in enumerate(lines, place) if (kept := content(line))}
        start, place = stop + 1, place + len(lines)


def _has_too_many_cells(line: str) -> bool:
    dividers = max(line.count(","), line.count(";"))
    return dividers > MOST_ROWS or len(line.split(maxsplit=MOST_ROWS)) > MOST_ROWS


def _is_damaged_row(cells: list[str], width: int) -> bool:
    """Whether the line just above the numbers was meant as one of them, and not as a title."""
    words = re.split(r"[\s,;]+", " ".join(cells))
    numbers = sum(bool(NUMBER.fullmatch(word)) for word in words)
    if numbers >= width and len(words) == numbers + 1:
        return True
    if len(cells) != width or re.fullmatch(r"[^\W\d]{4,}([/\\][^\W\d]+)?:?", cells[0]):
        return False
    return bool(NUMBER.fullmatch(cells[0]) or NUMBER.fullmatch(cells[-1]))
