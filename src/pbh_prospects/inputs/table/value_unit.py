"""The unit of a table's values, wherever in their label it stands."""

import re

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.header import header_lines
from pbh_prospects.inputs.table.labels import bracketed_unit
from pbh_prospects.inputs.table.units import POWER_OF_TEN, factor_to

_PER_CENT = r"(?:%|(?:per[ _]?cent(?:age)?s?|pct)(?![a-z]))"
# A number in front makes it a confidence level or a remark, as in f_90% or (10% duty).
_LEVEL = rf"(?<![\d.])(?:\d\d|(?<![a-z])\d)(?:\.\d+)?[ _-]?{_PER_CENT}"
_PARSECS = r"(?:[kmg]|(?<![a-z]))pc(?![a-z])"
# Parentheses also hold arguments and remarks, so only what is plainly a unit counts there.
_IN_PARENTHESES = rf"\(((?:in )?ppm|[x×]?\s*(?:{POWER_OF_TEN})|[^()]*{_PARSECS}[^()]*)\)"
# A factor apart from the unit may multiply or divide.
_SCALED = rf"^(?:{POWER_OF_TEN})|[x×*/]\s*(?:{POWER_OF_TEN}|10+(?![\d.]))|^10+\s*[x×*]|^1/f\w*$"
# Nothing that could be a further factor, such as h^3, 100 or "per Msun".
_WORD = r"(?!per|h\d*(?![a-z]))[<⟨]?[a-z]+(?![a-z])(?:_?\d\d)?[>⟩]?"
_ONLY_A_NAME = rf"(?:{_WORD}[ _-]*)*[\[(]*(?:1|events)?"
_SPACE_OR_TIME = r"[kmg]?pc|y(?:ea)?rs?"
_SPACE_TIME = (
    r"(?P<per>/|per)?[\s_(\[]*(?<![a-z])"
    rf"(?P<unit>(?:{_SPACE_OR_TIME})(?:{_SPACE_OR_TIME}|per|[-\s*·/_^()]|\d(?!\d))*?)"
    r"(?P<inverse>\)\s*(?:\^|\*\*)?\s*\(?-1)?(?:[\s)\]]|\([^()]*[a-z%]\)|\[[^\]]*\])*$"
)


def value_factor(table: Columns, target: str, wanted: str) -> float:
    """From the unit in the last column's label to `target`, which `wanted` puts in words."""
    label = table.label(-1)
    plainly = re.search(_IN_PARENTHESES, label, re.I)
    unit = bracketed_unit(label) or (plainly[1] if plainly else "")
    rest = label.replace(unit or "\0", "")
    factor = factor_to(target, unit) if unit else 1.0
    if _has_per_cent(rest) and not _has_per_cent(unit):
        factor = factor_to(target, "%") if factor == 1 else None
    elif factor is None or re.search(_PARSECS, rest, re.I):
        factor = _space_time_factor(label, target)
    if factor is None or re.search(_SCALED, rest):
        raise InputError(
            f"{table.origin}: the unit of {label!r} is not understood; it must be {wanted}"
        )
    spoken = re.search(rf"\b(in|as a?) ?{_PER_CENT}", "\n".join(header_lines(table.header)), re.I)
    if spoken and factor == 1 and not (unit or target):
        notify(
            f"{table.origin}: the header speaks of per cent, but the values are read as they are;"
            " a unit beside the column's name, [%] or [1], settles it"
        )
    return factor


def _has_per_cent(text: str) -> bool:
    return bool(re.search(_PER_CENT, re.sub(_LEVEL, "", text, flags=re.I), re.I))


def _space_time_factor(label: str, target: str) -> float | None:
    """Of parsecs and years that end a label, but for remarks.

    People write both VT/(Gpc³ yr) and R/(Gpc³ yr), so a slash may or may not invert the unit.
    Only one reading has the right dimension.
    """
    match = re.search(_SPACE_TIME, label, re.I)
    before = re.sub(_LEVEL, "", label[: match.start()], flags=re.I) if match else ""
    if not match or not re.fullmatch(_ONLY_A_NAME, before, re.I):
        return None
    unit = re.sub(r"[_·\s()]+|(?<=\d)(?=[a-z])", " ", match["unit"])
    unit = re.sub(r"(\^|\*\*) ", r"\1", unit).strip()
    readings = [unit] * (not match["inverse"]) + [f"1/{unit}"] * any(match.group("per", "inverse"))
    return next(filter(None, (factor_to(target, each) for each in readings)), None)
