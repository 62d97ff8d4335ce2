"""The one reader of mass functions, bounds, noise curves and searches."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.cells import (
    LONGEST_LINE,
    NUMBER,
    content,
    not_a_number,
    parse_blocks,
    plain,
    split_cells,
)
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.text import read_text

MOST_ROWS = 1_000_000
MOST_TITLES = 10_000
_CHUNK = 500_000
"""Characters parsed at a time, which bounds the memory."""
_UNNAMED_COLUMNS = re.compile(r"[,;\t]0[,;\t]1([,;\t]\d+)*")
"""The header that pandas writes above an index and columns without names."""


def read_columns(path: Path) -> Columns:
    """Any text may stand above the numbers. Among them, only comments and blank rows may."""
    text = read_text(path)
    if text.count("\n") > MOST_ROWS:
        raise InputError(f"{path}: is past the limit of {MOST_ROWS:,} lines")
    header, above, start, first = _find_numbers(path, text)
    values, places, marks = [], [], dict[str, int]()
    width = 0
    for lines in _chunks(path, text, start, first):
        for block in parse_blocks(path, lines):
            found = block.values.shape[1]
            if not width and _is_damaged_row(above, found):
                raise not_a_number(path, first - 1, above)
            width = width or found
            if found != width:
                raise InputError(
                    f"{path}, line {block.places[0]}: has {found} column(s),"
                    f" but line {first} has {width}"
                )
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
    return Columns(str(path), np.concatenate(values), np.concatenate(places), header=tuple(header))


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
    raise InputError(f"{path}: holds no rows of numbers{within}")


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
