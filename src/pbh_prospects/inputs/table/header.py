"""Find each column's label, such as "mass [g]", in the text above the numbers."""

import re

import yaml

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.table.labels import names_an_axis, without_tex

_SEARCHED_LINES = 300
_GROUP = r"\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_WORD = re.compile(rf"(?:{_GROUP}|\S)+")
_INTRODUCTION = re.compile(
    r"^(?:col(?:umn)?s?(?: are)?|fields|format|names|variables)\s*[:=]\s*", re.I
)
_JOINS_LAST = re.compile(r"[\[(/=]|(in|of|units|masses)$", re.I)
_JOINS_NEXT = re.compile(
    r".*[/=]|(.*/d)?(ln|lg|log_?(10)?)|in|of|p?bh|chirp|characteristic|number|solar|earth|jupiter"
    r"|.*(10\^|1e)[-+]?\d+|unnamed:",
    re.I,
)
# "Column 2: ...", "2) ...", or a row of a CDS byte-by-byte description.
_NUMBERED = re.compile(
    r"(?:col(?:umn)?\.?\s*)\(?(\d+)\)?\s*[:.=-]?\s+(.*)|[(\[]?(\d+)(?:[:)\]]|\.?\s)\s*(.*)", re.I
)
_BY_AXIS = re.compile(r"([xy])(?:[ _-]?(?:label|axis|values?|data))?\s*[:=]\s*(.*)", re.I)
_BYTES = re.compile(r"\d+-\s*\d+\s+[AEFI]\d[\d.]*\s+(.*)")
_UNITS_ROW = re.compile(
    rf"{_GROUP}|-+|1|%|(\S+ )?(k?g|grams?|[km]?hz|m_?(sun|odot|earth|jup)|\w+mass)|1/.*|", re.I
)


def header_lines(header: tuple[str, ...]) -> list[str]:
    """The lines that may describe the columns, without comment marks, rules or TeX."""
    if len(header) > 2 * _SEARCHED_LINES:
        header = header[:_SEARCHED_LINES] + header[-_SEARCHED_LINES:]
    lines = (without_tex(re.sub(r"^ *(?:[#%!]+|//)", "", line[:1000])) for line in header)
    return [line.strip(" ") for line in lines if re.search(r"\w", line)]


def column_labels(origin: str, header: tuple[str, ...], width: int) -> tuple[str, ...]:
    """One label for each column, of which some may be empty; or none at all."""
    if header and "%ECSV" in header[0]:
        return _from_ecsv(origin, header)
    lines = header_lines(header)
    if labels := _one_to_a_line(lines, width):
        return labels
    lines = [_INTRODUCTION.sub("", line) for line in lines]
    rows = [_split(line, width) for line in lines]
    if len(rows) > 1 and rows[-2] and rows[-1] and all(map(_UNITS_ROW.fullmatch, rows[-1])):
        units = (unit.strip("[]()-") for unit in rows[-1])
        return tuple(
            f"{name} [{unit}]" if unit else name for name, unit in zip(rows[-2], units, strict=True)
        )
    for labels in reversed(rows):
        if any(map(names_an_axis, labels)):
            return labels
    if rows and rows[-1] and all(map(_is_short_name, rows[-1])):
        return rows[-1]
    for line in reversed(lines):
        if names_an_axis(line):
            first, *rest = _words(" ".join(_pieces(line, "[,;]")))
            return (first, " ".join(rest)) if width == 2 else (first, *[""] * (width - 1))
    return ()


def _is_short_name(label: str) -> bool:
    return len(re.sub(_GROUP, "", label).split()) <= 3 and "://" not in label and len(label) <= 50


def _split(line: str, width: int) -> tuple[str, ...]:
    """The line as `width` labels, if some divider makes it so."""
    ways = [_pieces(line, divider) for divider in (r"\t", ";", ",", r"\|", r"\s\s+")]
    ways.append(re.findall(r'"[^"]*"', line))
    ways.append(_words(line))
    for pieces in ways:
        labels = [piece.strip(" \t\"',;") for piece in pieces]
        while len(labels) > width and not labels[-1]:
            labels.pop()
        while len(labels) > width and not labels[0]:
            labels.pop(0)
        if len(labels) == width:
            return tuple(labels)
    return ()


def _pieces(line: str, divider: str) -> list[str]:
    """Split, but not inside brackets or quotes."""
    found = re.finditer(rf'{_GROUP}|"[^"]*"|({divider})', line)
    cuts = [at for match in found if match[1] for at in match.span()]
    ends = [0, *cuts, len(line)]
    return [line[start:stop] for start, stop in zip(ends[::2], ends[1::2], strict=True)]


def _words(line: str) -> list[str]:
    """Split at spaces, but keep "PBH mass in g" and "f [Hz]" whole."""
    words: list[str] = []
    last = ""
    for word in _WORD.findall(line):
        if words and (_JOINS_LAST.match(word) or _JOINS_NEXT.fullmatch(last)):
            words[-1] += f" {word}"
        else:
            words.append(word)
        last = word
    return words


def _one_to_a_line(lines: list[str], width: int) -> tuple[str, ...]:
    described = [match[1] for line in lines if (match := _BYTES.fullmatch(line))]
    if len(described) == width:
        return tuple(described)
    next_column = re.compile(r"[,;](?=\s*(?:col|y\S*\s*[:=]))", re.I)
    parts = [part.strip() for line in lines for part in next_column.split(line)]
    by_axis = {match[1].lower(): match[2] for part in parts if (match := _BY_AXIS.fullmatch(part))}
    if width == 2 and names_an_axis(by_axis.get("x", "")):
        return by_axis["x"], by_axis.get("y", "")
    matches = (match for part in parts if (match := _NUMBERED.fullmatch(part)))
    numbered = {int(match[1] or match[3]): match[2] or match[4] or "" for match in matches}
    labels = tuple(numbered[number] for number in sorted(numbered))
    counted = sorted(numbered) in (list(range(width)), list(range(1, width + 1)))
    return labels if counted and any(map(names_an_axis, labels)) else ()


def _from_ecsv(origin: str, header: tuple[str, ...]) -> tuple[str, ...]:
    text = "\n".join(line[2:] for line in header if line.startswith("#"))
    block = re.search(r"^datatype:.*(?:\n[- ].*)*", text, re.M)
    try:
        columns = yaml.load(block[0] if block else "", yaml.BaseLoader)["datatype"]
        return tuple(
            f"{column['name']} [{column['unit']}]" if column.get("unit") else column["name"]
            for column in columns
        )
    except (yaml.YAMLError, TypeError, KeyError, AttributeError):
        raise InputError(f"{origin}: the ECSV header has no readable list of columns") from None
