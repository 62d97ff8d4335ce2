"""The value column of a table: whether it is the quantity that is wanted."""

import re
from dataclasses import dataclass

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.header import header_lines
from pbh_prospects.inputs.table.options import FileOptions


@dataclass(frozen=True)
class OtherQuantity:
    """One that is often published in place of a fraction of the dark matter."""

    name: str
    in_label: str
    in_text: str | None = None


BETA = OtherQuantity(
    "β, the share of the density at formation",
    r"^(\w+ )?d?(beta|β)(p?bh|max|prime)?(?![a-z])(?!\s*=\s*[\d.])",
    r"(?<![a-z])(beta|β)(?![a-z])(?!\w*\s*[=~<>]\s*[\d.])(?![ -](version|release|distrib))",
)
_PER_VOLUME = r"(cm|pc)\s*(\^|\*\*)?\s*\(?-3|/\s*\(?[kmg]?(cm|pc)\s*(\^|\*\*)?3"
NUMBER_DENSITY = OtherQuantity(
    "a number density",
    rf"^(dn(_?p?bh)?[/_ ]*d|n(_?p?bh)?($|\s*[(\[])|number|counts?$)|{_PER_VOLUME}",
    r"number[ _]densit|number of .* per (unit |comoving )*volume|(?<![a-z])dn/d",
)
OMEGA = OtherQuantity("Ω, a share of the critical density", r"^d?(omega|Ω)(?!.*(omega|Ω))")
_FRACTION_IN_LABEL = re.compile(
    r"(f|df|psi|ψ|w|weights?|fraction)(_?(p?bh|max|lim))?(?![a-z])", re.I
)
_FRACTION_IN_TEXT = re.compile(r"(?<![a-z])(f_?(pbh|max|dm)|df/d)", re.I)


def refuse_other_quantities(
    table: Columns, options: FileOptions, wanted: str, others: tuple[OtherQuantity, ...]
) -> None:
    """The column's own label comes before the text around it. `holds` overrides both."""
    if options.holds not in (None, wanted):
        raise InputError(f"{table.origin}: holds can only be {wanted}, not {options.holds!r}")
    label, text = table.label(-1), "\n".join(header_lines(table.header))
    vouched = _FRACTION_IN_LABEL.match(label) or _FRACTION_IN_TEXT.search(text)
    for other in () if options.holds else others:
        said = re.search(other.in_label, label, re.I)
        if said or (other.in_text and not vouched and re.search(other.in_text, text, re.I)):
            raise InputError(
                f"{table.origin}: the header says that this is {other.name}, and not a fraction of"
                f" today's dark matter; convert it, or overrule the header with holds={wanted}"
            )
