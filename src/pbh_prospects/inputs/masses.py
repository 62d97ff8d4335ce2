"""The mass column of a file, in solar masses."""

import re
from dataclasses import replace

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.settings import HEAVIEST_MASS
from pbh_prospects.physics.units import SOLAR_MASS_IN_GRAMS

MASS_UNITS = {"solar": 1.0, "g": 1 / SOLAR_MASS_IN_GRAMS}

# Only a unit that is attached to the mass counts: comments often mention grams in passing.
_MASS = r"(?:pbh[ _]?)?(?:mass(?:es)?|m)(?:[ _]?\{?p?bh\}?)?"
_IN = r"(?<![a-z0-9])" + _MASS + r"(?:\s*[\[(/_:=]\s*|\s+)(?:(?:are |is )?in[ _]|units? of )?"
_SAYS = {
    "g": re.compile(_IN + r"(?:g|gm|grams?)(?![a-z0-9_])", re.I),
    "kg": re.compile(_IN + r"(?:kg|kilograms?)(?![a-z])", re.I),
    "solar": re.compile(_IN + r"(?:m[_ ]?\\?(?:sun|odot|☉|⊙)|solar)", re.I),
}
_LOGARITHM = re.compile(
    r"\W*(?:columns:\s*)?(?:log|ln|lg)_?(?:10)?[\s(_]*" + _MASS + r"(?![a-z])", re.I
)
_MASS_SECOND = re.compile(
    r"[\s#\"]*(?:f|f_?max|f_?pbh|psi|weights?|density)[\s,;\"]+" + _MASS + r"(?![a-z])", re.I
)


def mass_unit_of(table: Columns, given: str | None) -> float:
    """Solar masses per unit of the first column, from `given` or else from the header."""
    if given is not None and given not in MASS_UNITS:
        raise InputError(f"{table.origin}: the mass unit must be solar or g, not {given!r}")
    names = table.header[-1] if table.header else ""
    if _LOGARITHM.match(names) or _MASS_SECOND.match(names):
        raise InputError(
            f"{table.origin}: the first column must be the mass itself, but the header is {names!r}"
        )
    said = [unit for unit, pattern in _SAYS.items() if any(map(pattern.search, table.header))]
    if given is None and (len(said) > 1 or "kg" in said):
        raise InputError(
            f"{table.origin}: the header gives the mass unit as {' and '.join(said)};"
            " masses must be in solar or g: state which with --mass-unit or mass_unit"
        )
    if given is not None and said and given not in said:
        notify(f"{table.origin}: the header gives masses in {said[0]}; {given} is used, as asked")
    unit = MASS_UNITS[given or (said[0] if said else "solar")]
    if table.x[0] * unit > HEAVIEST_MASS:
        table.refuse(
            0,
            f"the lightest mass is {table.x[0] * unit:g} solar masses;"
            " for grams, put mass[g] in the header, or set --mass-unit or mass_unit to g",
        )
    return unit


def in_solar_masses(table: Columns, unit: float) -> Columns:
    return replace(table, values=table.values * np.array([unit, 1.0]))
