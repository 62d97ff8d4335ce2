"""The first column of a table: whether its label names another quantity than the one wanted."""

import re

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.labels import bare_name, split_logarithm

# Whole names only, and single letters in their usual case: a title can look like two labels.
_QUANTITIES = {
    "a wavenumber": r"(?-i:k)(_?(p|peak|star|\*))?|wave[ _]?numbers?",
    "a redshift": r"(?-i:z)|redshifts?",
    "a temperature": r"(?-i:T)(_?(h|bh|form))?|temp(erature)?",
    "a time": r"(?-i:t)|tau|τ|(life[ _]?)?time|gps([ _]?time)?",
    "a radius": r"r_?s|radius",
    "a width": r"sigma|σ|width",
    "a mass ratio": r"(?-i:q)|mass[ _]ratio",
    "a total mass": r"m_?tot(al)?|total[ _]mass|mass[ _]total",
    "a chirp mass": r"m_?chirp|chirp([ _]?mass)?(_source)?|mass[ _]chirp",
    "a frequency": r"freq(uency|uencies|s)?",
    "a mass": r"m(_?p?bh)?|mass(es)?",
}
_HORIZON_MASS = r"m_?h(or(izon)?)?|horizon[ _]mass"


def check_axis(table: Columns, wanted: str) -> None:
    """`wanted` is such as "the mass". A label that says nothing known passes."""
    label = table.label(0)
    name = re.split(r"/|[ _]in[ _]", bare_name(split_logarithm(label)[1]))[0].strip()
    option = f"x_column={table.numbers[0]}"
    said = next((key for key, text in _QUANTITIES.items() if re.fullmatch(text, name, re.I)), None)
    if said and not _may_be(said, wanted):
        raise InputError(
            f"{table.origin}: needs {wanted}, but the header calls that column {label!r}, {said};"
            f" convert it, or overrule the header with the option {option}"
        )
    if re.fullmatch(_HORIZON_MASS, name, re.I):
        notify(
            f"{table.origin}: {label!r} may be the horizon mass, of which a black hole has only a"
            f" part; it is read as {wanted}, which the option {option} confirms"
        )


def _may_be(said: str, wanted: str) -> bool:
    """A search's own reader tells the kinds of mass apart."""
    if "frequency" in wanted:
        return said == "a frequency"
    return said == "a mass" or (said == "a chirp mass" and wanted != "the mass")
