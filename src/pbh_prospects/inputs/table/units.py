"""Units as people write them. astropy is slow to import, so only the rarer ones go to it."""

import re
from functools import reduce
from operator import truediv

from pbh_prospects.inputs.table.labels import without_tex
from pbh_prospects.physics.units import SOLAR_MASS_IN_GRAMS

POWER_OF_TEN = r"(?:[\d.]+\s*[x×*]\s*)?10\s*(?:\^|\*\*)\s*\(?[-+]?\d+\)?|[\d.]+e[-+]?\d+"
_OF_MASS = r"[ _-]?mass(?:es)?"
# Keys are astropy's names. PBHbounds' own files have Muns and Mun.
MASS_SPELLINGS = {
    "solMass": rf"(?:solar|sun|sol){_OF_MASS}|solar|m[_ ]?(?:sun|solar|sol|odot|☉|⊙)|muns?",
    "earthMass": rf"earth{_OF_MASS}|m[_ ]?(?:earth|oplus|⊕)",
    "jupiterMass": rf"(?:jupiter|jovian){_OF_MASS}|m[_ ]?jup(?:iter)?",
    "kg": r"kg|kilogram(?:me)?s?",
    "g": r"g|gm|gr|gram(?:me)?s?",
}
# These are clear only where nothing but a unit can stand.
_SHORT_SPELLINGS = {
    "solMass": r"sun|sol|odot|☉|⊙|(?-i:M_?[sSo0])",
    "earthMass": r"earths?|(?-i:M_?E)",
    "jupiterMass": r"jup|jupiters?|(?-i:M_?[jJ])",
}
_OTHER_SPELLINGS = {
    "%": r"per ?cent|pct",
    "": r"-+|none|dimensionless|unitless|fraction|strain",
    "Hz": r"hz|hertz",
    "kHz": r"khz",
    "Gpc": r"gpc",
    "Mpc": r"mpc",
    "yr": r"y|yrs?|years?",
}
_COMMON = {
    ("solMass", "solMass"): 1.0,
    ("g", "solMass"): 1 / SOLAR_MASS_IN_GRAMS,
    ("kg", "solMass"): 1e3 / SOLAR_MASS_IN_GRAMS,
    ("Hz", "Hz"): 1.0,
    ("", ""): 1.0,
    ("%", ""): 0.01,
    ("ppm", ""): 1e-6,
}


def split_scale(unit: str) -> tuple[float, str]:
    """ "10^15 g" gives 1e15 and "g"."""
    match = re.match(rf"[x×*]?\s*({POWER_OF_TEN}|[\d.]+)\s*[x×*_]?\s*", unit, re.I)
    if not match:
        return 1.0, unit
    number = re.sub(r"[\s()]", "", match[1])
    number = re.sub(r"[x×*]?10(\^|\*\*)", "e", number)
    try:
        return float(f"1{number}" if number[0] == "e" else number), unit[match.end() :]
    except ValueError:
        return 1.0, unit


def spelled_mass_unit(text: str) -> bool:
    """Whether this is one of the usual units of mass, which no name could be taken for."""
    return _standard_name(split_scale(text)[1]) in MASS_SPELLINGS and len(text) > 0


def factor_to(target: str, unit: str) -> float | None:
    """How many of `target`, as astropy spells it, make one `unit`. None if that is unknown."""
    unit = re.sub(
        r"^(?:in[ _-])?(?:units?[ _]of[ _])?(?:the )?", "", without_tex(unit).strip(), flags=re.I
    )
    # Brackets around a whole unit, or around what follows its scale, mean nothing.
    for _ in range(2):
        unit = re.sub(r"^[\[(]([^/]*)[\])]$", r"\1", unit.strip())
    scale, unit = split_scale(unit)
    name = _standard_name(re.sub(r"^[\[(](\w*)[\])]$", r"\1", unit))
    factor = _COMMON.get((name, target)) or _by_astropy(target, name)
    return scale * factor if factor and 0 < scale * factor < float("inf") else None


def _standard_name(unit: str) -> str:
    for spellings in (MASS_SPELLINGS, _SHORT_SPELLINGS, _OTHER_SPELLINGS):
        for name, pattern in spellings.items():
            if re.fullmatch(pattern, unit, re.I):
                return name
    return unit


def _by_astropy(target: str, unit: str) -> float | None:
    from astropy import units

    unit = re.sub(r"[^\W\d]+[☉⊙⊕]?", lambda word: _standard_name(word[0]), unit)
    # In 1/Gpc^3/yr, as people mean it, each slash divides.
    above, *below = re.split(r"/(?!\s*\d)|\bper\b", unit)
    if any(part.count("/") > 1 for part in (above, *below)):
        return None  # astropy would warn of it, and no unit of ours has two fractional powers
    try:
        parts = (units.Unit(part.strip()) for part in (above, *below))
        return float(reduce(truediv, parts).to(target))
    except (ValueError, TypeError, ArithmeticError):
        return None
