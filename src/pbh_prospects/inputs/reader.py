"""The one reader of mass functions, bounds and noise curves."""

import csv
import re
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.text import read_text

MOST_ROWS = 1_000_000
LONGEST_LINE = 10_000

_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
# A spreadsheet's error, such as #VALUE!, is a damaged cell and no comment.
_COMMENT = re.compile(r"#(?!(?:VALUE|REF|DIV/0|NUM|NULL)!|N/A|NAME\?)|//|^\s*[%!]")
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None})
_FOR_FLOAT = str.maketrans("dD,", "ee.")


def read_columns(path: Path) -> Columns:
    """Any text may stand above the numbers. Among them, only comments and blank rows may."""
    lines = read_text(path).translate(_PLAIN).split("\n")
    if len(lines) > MOST_ROWS + 1:
        raise InputError(f"{path}: is past the limit of {MOST_ROWS:,} lines")
    header: list[str] = []
    titles: dict[int, list[str]] = {}
    rows: dict[int, list[str]] = {}
    for place, line in enumerate(lines, start=1):
        if len(line) > LONGEST_LINE:
            raise InputError(f"{path}, line {place}: is longer than {LONGEST_LINE:,} characters")
        cells = _split_cells(_COMMENT.split(line, maxsplit=1)[0])
        if cells and all(map(_NUMBER.fullmatch, cells)):
            rows[place] = cells
        elif cells and rows:
            raise _not_a_number(path, place, cells)
        elif not rows and line.strip(" \t,;"):
            header.append(line)
            titles[place] = cells
    if not rows:
        for place, cells in titles.items():
            if cells and _NUMBER.fullmatch(cells[0]):
                raise _not_a_number(path, place, cells)
        raise InputError(f"{path}: holds no rows of numbers")

    first, width = next((place, len(cells)) for place, cells in rows.items())
    if _is_damaged_row(titles.get(first - 1, []), width):
        raise _not_a_number(path, first - 1, titles[first - 1])
    for place, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"{path}, line {place}: has {len(cells)} column(s), but line {first} has {width}"
            )
    _check_decimal_marks(path, rows, lines[first - 1])
    values = np.array(
        [[float(cell.translate(_FOR_FLOAT)) for cell in row] for row in rows.values()]
    )
    return Columns(str(path), values, np.array(list(rows)), header=tuple(header))


def _is_damaged_row(cells: list[str], width: int) -> bool:
    """Whether the line just above the numbers was meant as one of them, and not as a title."""
    words = re.split(r"[\s,;]+", " ".join(cells))
    numbers = sum(bool(_NUMBER.fullmatch(word)) for word in words)
    if numbers >= width and len(words) == numbers + 1:
        return True
    if len(cells) != width or re.fullmatch(r"[^\W\d]{4,}:?", cells[0]):
        return False
    return bool(_NUMBER.fullmatch(cells[0]) or _NUMBER.fullmatch(cells[-1]))


def _split_cells(line: str) -> list[str]:
    """A comma between digits is a decimal mark wherever something else divides the cells."""
    line = line.strip(" \t,;")
    unquoted = re.sub(r'"[^"]*"', "0", line) if '"' in line else line
    if ";" in unquoted:
        divider = ";"
    elif "," in unquoted and (len(unquoted.split()) == 1 or re.search(r",\s|\s,", unquoted)):
        divider = ","
    else:
        return line.replace('"', " ").split()
    cells = next(csv.reader([line], delimiter=divider, skipinitialspace=True))
    return [cell.strip() for cell in cells] if any(cells) else []


def _not_a_number(path: Path, place: int, cells: list[str]) -> InputError:
    cell = next(cell for cell in cells if not _NUMBER.fullmatch(cell))
    return InputError(
        f"{path}, line {place}: {cell[:40]!r} is not a number;"
        " cells must be numbers, and notes start with #"
    )


def _check_decimal_marks(path: Path, rows: dict[int, list[str]], first_line: str) -> None:
    comma, point = (
        next((place for place, cells in rows.items() if mark in "".join(cells)), 0) for mark in ",."
    )
    if comma and point:
        raise InputError(
            f"{path}, line {comma}: has a comma in a number, but line {point} has a point;"
            " use one decimal mark and no thousands separator"
        )
    first, cells = next(iter(rows.items()))
    if not comma and not point and len(cells) > 3 and re.search(r"\d,\d", first_line):
        raise InputError(
            f"{path}, line {first}: commas may be dividers or decimal marks here;"
            " divide the columns with semicolons or tabs"
        )
