"""Names and numbers as a figure prints them."""

import re
from collections.abc import Collection, Sequence

from pbh_prospects.physics.constraints.bound_fits import BUILT_IN
from pbh_prospects.physics.observables import BACKGROUND
from pbh_prospects.physics.rates.registry import RATES
from pbh_prospects.rounding import number, per_cent

SEARCH_NAMES = {
    BACKGROUND: "GW background",
    "subsolar": "LIGO subsolar searches",
    "O3-subsolar": "LIGO O3 subsolar search",
    "O4-subsolar": "LIGO O4 subsolar search",
    "LVK-O4-subsolar": "LVK O4 subsolar search",
    "O3-catalogue": "LIGO O3 catalogue",
    "GWTC-5": "GWTC-5 catalogue",
    "GWTC-5-stellar": "GWTC-5 (stellar origin)",
}
SYMBOLS = {
    "M☉": r"$M_\odot$",
    "f_PBH": r"$f_\mathrm{PBH}$",
    "f_DP": r"$f_\mathrm{DP}$",
    "r_DP": r"$r_\mathrm{DP}$",
    "Ω_GW": r"$\Omega_\mathrm{GW}$",
    "m0 =": "$m_0$ =",
    "m_c =": "$m_c$ =",
    "n_s =": "$n_s$ =",
}
_LISTED = re.compile(
    r"(?:(?<=[Bb]ounds )|(?<=earches )|(?<=rate )|(?<=, )|(?<=\+ ))"
    r"[\w-]+(?=[,;] |\.?$| \+| times| \()",
    re.M,
)
_RULE = re.compile(r"our rule lightest_neighbour = ([\d.e+-]*\d)")


def as_text(label: str) -> str:
    """A user's label, safe from matplotlib's maths mode and from being hidden in a legend."""
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def typeset(text: str) -> str:
    """A sentence written for the terminal, with its symbols set as maths."""
    text = as_text(text)
    for plain, symbol in SYMBOLS.items():
        text = text.replace(plain, symbol)
    return text


def as_number(value: float, digits: int = 3) -> str:
    """As a journal prints it: 0.0123, 35,200, or a power of ten."""
    mantissa, _, exponent = number(value, digits).partition("e")
    if not exponent:
        return mantissa
    factor = "" if mantissa == "1" else rf"{mantissa}\times"
    return f"${factor}10^{{{exponent}}}$"


def constraint_name(label: str) -> str:
    """The survey's or the search's name, for a built-in label. A user's label stays as it is.

    A file named CMB.txt gets the label of a built-in bound too, so a label alone must not add a
    year or an author.
    """
    if label not in BUILT_IN:
        return SEARCH_NAMES.get(label, label)
    return BUILT_IN[label].title if "-" in label else BUILT_IN[label].title.partition(" (")[0]


def constraint_names(labels: Sequence[str]) -> list[str]:
    """Two versions of one survey's limit keep their labels, which tell them apart."""
    names = [constraint_name(label) for label in labels]
    return [a if names.count(a) == 1 else b for a, b in zip(names, labels, strict=True)]


def merger_limits_name(labels: Collection[str], confidence: float) -> str:
    """For a legend. The background's limit is a setting, and has no confidence level of ours."""
    searches = f"GW searches ({per_cent(confidence)} confidence) and background"
    return searches if set(labels) - {BACKGROUND} else "GW background"


def model_name(model: str) -> str:
    return RATES[model].label if model in RATES else model


def with_names(assumptions: str) -> str:
    """An answer's assumptions, as the terminal shows them, with names in place of the keys."""
    named = _LISTED.sub(lambda key: model_name(constraint_name(key[0])), assumptions)
    named = re.sub("^Bounds (.*); searches ", r"Bounds: \1. Searches: ", named, flags=re.M)
    return _RULE.sub(r"our rule that holes under \1 M☉ do not disrupt binaries", named)
