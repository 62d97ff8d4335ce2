"""Lines of text as numbers: in bulk where they are regular, and one by one where they are not."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array

LONGEST_LINE = 10_000
"""In characters. Only a row of numbers may be longer."""
_FEW_LINES = 64

# Fortran's exponent, and Mathematica's two.
_EXPONENTS = ("d", "D", "*^", "*10^")
NUMBER = re.compile(
    r"[+-]?((\d+([.,]\d*)?|[.,]\d+)(([ed]|\*\^|\*10\^)[+-]?\d+)?|nan|(?-i:NA)|inf|infinity)",
    re.I | re.A,
)
# A spreadsheet's error, such as #VALUE!, is a damaged cell and no comment.
_COMMENT = re.compile(r"#(?!(?:VALUE|REF|DIV/0|NUM|NULL)!|N/A|NAME\?)|//|^\s*[%!]")
_PER_CENT = re.compile(r"(?<=[\d.])[ \u00a0\u202f]?%")
_ROW_WITH_PER_CENT = re.compile(r'^[ \t"]*[-+.\d][^#%a-cf-z\n]*%', re.M | re.I)
_PLAIN = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""}


@dataclass(frozen=True)
class Block:
    """Rows of one width, and the decimal marks that they use."""

    values: Array
    places: list[int]
    marks: dict[str, int]


def plain(text: str) -> str:
    for fancy, simple in _PLAIN.items():
        text = text.replace(fancy, simple)
    return text


def content(line: str) -> str:
    """Without its comment, and without empty cells at either end."""
    if "#" in line or "/" in line or "%" in line or "!" in line:
        line = _COMMENT.split(line, maxsplit=1)[0]
    return line.strip(" \t,;")


def without_per_cent(path: Path, text: str) -> tuple[str, tuple[int, ...]]:
    """The text without the signs of cells such as 40.5%, and the columns that have them."""
    if "%" not in text or not _ROW_WITH_PER_CENT.search(text):
        return text, ()
    lines, seen = text.split("\n"), dict[tuple[int, bool], int]()
    for place, line in enumerate(lines, start=1):
        cells = split_cells(content(plain(_PER_CENT.sub("%", line))))
        if cells and NUMBER.fullmatch(cells[0].removesuffix("%")):
            lines[place - 1] = _PER_CENT.sub("", line)
            for column, cell in enumerate(cells):
                if cell and not cell[-1].isalpha():  # nan and inf need no sign
                    seen.setdefault((column, cell[-1] == "%"), place)
    columns = tuple(column for column, signed in seen if signed)
    for column in columns:
        if (column, False) in seen:
            raise InputError(
                f"{path}, line {seen[column, False]}: column {column + 1} has no % here, but has"
                f" one in line {seen[column, True]}"
            )
    return "\n".join(lines), columns


def split_cells(line: str) -> list[str]:
    divider = _divider(line)
    if divider is None:
        return line.replace('"', " ").split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(divider)]
    try:
        cells = next(csv.reader([line], delimiter=divider, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells] if any(cells) else []


def _divider(line: str) -> str | None:
    """A comma between digits is a decimal mark wherever something else divides the cells."""
    unquoted = re.sub(r'"[^"]*("|$)', "0", line[:LONGEST_LINE])
    if ";" in unquoted:
        return ";"
    if "," in unquoted and (len(unquoted.split()) == 1 or re.search(r",\s|\s,", unquoted)):
        return ","
    return None


def not_a_number(path: Path, place: int, cells: list[str]) -> InputError:
    cell = next(cell for cell in cells if not NUMBER.fullmatch(cell))
    return InputError(
        f"{path}, line {place}: {cell[:40]!r} is not a number;"
        " cells must be numbers, and notes start with #"
    )


def parse_blocks(path: Path, lines: dict[int, str]) -> Iterator[Block]:
    """`lines` holds the `content` of each line that has any, by its number."""
    items = list(lines.items())
    if block := _in_bulk(lines):
        yield block
    elif len(items) > _FEW_LINES:
        # Halving keeps one odd row from slowing all the others.
        yield from parse_blocks(path, dict(items[: len(items) // 2]))
        yield from parse_blocks(path, dict(items[len(items) // 2 :]))
    else:
        yield from filter(None, (_one_row(path, place, line) for place, line in items))


def _in_bulk(lines: dict[int, str]) -> Block | None:
    """None unless every line is divided as the first is, and has the same decimal mark."""
    text = "\n".join(lines.values())
    if not text.strip('" \n,;') or not text.isascii():
        return None
    divider = _divider(next(iter(lines.values())))
    pieces = text.split('"')
    if divider == ",":
        if ";" in text:
            return None
        pieces[::2] = [outside.replace(",", ";") for outside in pieces[::2]]
    text = " ".join(pieces)
    if divider is None and "," in text and re.search(r",(?:\s|(?<=\s,))", text):
        return None
    marks = {mark: text.find(mark) for mark in ",." if mark in text}
    if len(marks) > 1:
        return None
    places = list(lines)
    try:
        rows = _for_float(text).split("\n")
        values = np.loadtxt(rows, delimiter=divider and ";", comments=None, ndmin=2)
    except ValueError:
        return None
    if len(values) != len(places) or (divider is None and values.shape[1] == 1 and "," in marks):
        return None
    return Block(values, places, {m: places[text.count("\n", 0, at)] for m, at in marks.items()})


def _one_row(path: Path, place: int, line: str) -> Block | None:
    cells = split_cells(line)
    if not all(map(NUMBER.fullmatch, cells)):
        raise not_a_number(path, place, cells)
    values = np.array([[as_float(cell) for cell in cells]])
    marks = {mark: place for mark in ",." if mark in "".join(cells)}
    return Block(values, [place], marks) if cells else None


def as_float(cell: str) -> float:
    return np.nan if cell == "NA" else float(_for_float(cell))  # NA is R's


def _for_float(text: str) -> str:
    for exponent in _EXPONENTS:
        text = text.replace(exponent, "e")
    return text.replace(",", ".")
