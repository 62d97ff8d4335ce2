"""A table of a search's limits, as solar masses and a volume-time in Gpc³ yr."""

import re

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.config.search_choice import SearchChoice
from pbh_prospects.inputs.table.column_choice import TableKind, select_columns
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.header import header_lines
from pbh_prospects.inputs.table.labels import names_a_mass, split_logarithm
from pbh_prospects.inputs.table.mass_column import in_solar_masses, likely_cause, mass_unit_of
from pbh_prospects.inputs.table.options import FileOptions
from pbh_prospects.inputs.table.row_order import between_ends
from pbh_prospects.inputs.table.value_unit import value_factor
from pbh_prospects.physics.constraints.searches import poisson_limit

QUANTITIES = {"rate90": "the 90% limit on the rate", "vt": "the volume-time"}
UNITS = {"rate90": "Gpc-3 yr-1", "vt": "Gpc3 yr"}
SEARCHED_MASSES = (1e-9, 1e6)
LIKELY_MASSES = (0.05, 10.0)
"""A search that lies wholly outside these is more often in another unit."""
LIKELY_VOLUME_TIME = 1e3
"""In Gpc³ yr at one solar mass. Cosmic Explorer would have a few hundred in a year."""
COMPONENTS_HINT = "if the first two columns are m1 and m2, set masses: components"

_IN_LABEL = {
    "rate90": r"(r_?(\d\d)?|(merger.)?rate(_?\d\d)?)(?![a-z])",
    "vt": r"[<⟨]?(vt|volume.?time|sensitive.volume)(?![a-z])",
    "f_PBH": r"f_?(pbh|max|dm)",
}
_MASS_IN_LABEL = {
    "chirp": r"chirp|ℳ|^m(ass)?[ _]?ch?(?![a-z])",
    "other": r"total|ratio|^m(ass)?[ _]?tot|^(q|eta|η)(?![a-z])",
    "member": r"component|primary|secondary|individual|equal|^m(ass)?[ _]?[12](?!\d)",
}
# The values of `masses` under which such a column may be read. None is the default.
_READ_AS = {
    "chirp": (None, "chirp"),
    "member": ("equal", "components"),
    "plain": ("chirp", "equal", "components"),
    "other": (),
}
_IF_EQUAL = "if it is the mass of each of two equal black holes, give masses=equal after its name"
_MASS_HINTS = {
    "chirp": "for a table of the chirp mass and the value, give masses=chirp",
    "member": f"{_IF_EQUAL}; {COMPONENTS_HINT}",
    "plain": f"{_IF_EQUAL}, and if it is the chirp mass, masses=chirp",
    "other": "convert the table to the chirp mass, or to m1 and m2",
}


def mass_names(choice: SearchChoice) -> list[str]:
    names = {"equal": ["the mass of each black hole"], "components": ["m1", "m2"]}
    return names.get(choice.masses or "chirp", ["the chirp mass"])


def volume_times(table: Columns, choice: SearchChoice) -> Columns:
    """The masses, then the volume-time."""
    assert choice.holds is not None
    masses = mass_names(choice)
    quantity, options = QUANTITIES[choice.holds], FileOptions.of(choice)
    kind = TableKind(
        " and ".join(masses),
        quantity,
        axes=len(masses),
        takes_first=True,
        y_label=_IN_LABEL[choice.holds],
        second_mass=COMPONENTS_HINT,
    )
    table = select_columns(table, kind, options)
    _check_value_label(table, choice)
    _check_mass_labels(table, choice)
    table = _where_sensitive(table, choice.holds)
    for column, name in enumerate([*masses, quantity]):
        values = table.values[:, column]
        table.require(column, name, np.isfinite(values) & (values > 0), "finite and above zero")
    for column, name in enumerate(masses):
        unit = mass_unit_of(table, options.mass_unit, column)
        table = in_solar_masses(table, unit, column)
        mass, (low, high) = table.values[:, column], SEARCHED_MASSES
        for row in np.flatnonzero((mass < low) | (mass > high))[:1]:
            table.refuse(row, f"{name} is {mass[row]:g} solar masses; {likely_cause(unit)}")
    target = UNITS[choice.holds]
    values = table.values[:, -1] * value_factor(
        table, target, f"{quantity}, in a unit like {target}"
    )
    table = table.with_column(-1, poisson_limit(0) / values if choice.holds == "rate90" else values)
    _require_growing(table, choice.holds)
    _warn_if_implausible(table)
    return table


def _check_mass_labels(table: Columns, choice: SearchChoice) -> None:
    """A column is not taken for a mass that its header does not name."""
    for column, needed in enumerate(mass_names(choice)):
        label = table.label(column)
        says = _kind_of_mass(label, "\n".join(table.header))
        if says is not None and choice.masses not in _READ_AS[says]:
            raise InputError(
                f"{table.origin}: needs {needed}, but has {label!r}; {_MASS_HINTS[says]}"
            )


def _kind_of_mass(label: str, header: str) -> str | None:
    name = split_logarithm(label)[1]
    # TeX's script M is the chirp mass, and a label has lost its TeX.
    if re.search(r"\\(mathcal|cal)\W*M", header) and re.match(r"M(?![a-z_\d])", name):
        return "chirp"
    says = (kind for kind, pattern in _MASS_IN_LABEL.items() if re.search(pattern, name, re.I))
    return next(says, "plain" if names_a_mass(label) else None)


def _check_value_label(table: Columns, choice: SearchChoice) -> None:
    label = table.label(-1)
    if names_a_mass(label):
        raise InputError(
            f"{table.origin}: the value's column is called {label!r}; {COMPONENTS_HINT}"
        )
    for holds, pattern in _IN_LABEL.items():
        if holds != choice.holds and re.match(pattern, label, re.I):
            raise InputError(
                f"{table.origin}: is read as {choice.holds}, but the column {label!r} holds {holds}"
            )
    text = "\n".join(header_lines(table.header))
    if "pc" not in label and "Gpc" not in text and re.search(r"Mpc\W*3", text):
        raise InputError(
            f"{table.origin}: the header speaks of Mpc³; put the unit beside the column's name,"
            " as in VT [Mpc3 yr] or R90 [Mpc-3 yr-1]"
        )
    if choice.holds == "rate90" and re.search(r"(?<![\d.])(68|95|99)(?![\d.])", label):
        notify(f"{table.origin}: the column {label!r} is read as a 90% upper limit")


def _where_sensitive(table: Columns, holds: str) -> Columns:
    """Rows with no sensitivity at the table's ends lie outside the search."""
    values = table.values[:, -1]
    deaf = np.isnan(values) | (values == (np.inf if holds == "rate90" else 0))
    kept = np.zeros(len(deaf), bool)
    kept[between_ends(~deaf)] = True
    if not kept.all():
        notify(f"{table.origin}, {table.places_of(~kept)}: no sensitivity, so outside the search")
    return table.rows(kept)


def _warn_if_implausible(table: Columns) -> None:
    lighter, volume_time = table.values[:, :-1].min(axis=1), table.values[:, -1]
    too_heavy = lighter.min() > LIKELY_MASSES[1]
    if too_heavy or lighter.max() < LIKELY_MASSES[0]:
        end = f"begins at {lighter.min():.3g}" if too_heavy else f"ends at {lighter.max():.3g}"
        notify(f"{table.origin}: {end} solar masses; is the unit right, or are these logarithms?")
    elif volume_time[lighter <= 1].max(initial=0) > LIKELY_VOLUME_TIME:
        notify(
            f"{table.origin}: has a volume-time over {LIKELY_VOLUME_TIME:g} Gpc³ yr below one solar"
            " mass; if it is in Mpc³, put the unit in the header, as in VT [Mpc3 yr]"
        )


def _require_growing(table: Columns, holds: str) -> None:
    """Rate limits fall with mass and volumes grow, so taking one for the other shows."""
    *masses, log_vt = np.log(table.values.T)
    log_mass = np.min(masses, axis=0)
    within = log_mass <= 0  # past one solar mass a real search may well grow deaf
    if (
        len(np.unique(log_mass[within])) > 1
        and np.polyfit(log_mass[within], log_vt[within], 1)[0] < -0.5
    ):
        other = "vt" if holds == "rate90" else "rate90"
        raise InputError(
            f"{table.origin}: read as {holds}, the search is less sensitive to heavier binaries;"
            f" does the file hold {other}?" + f"; {COMPONENTS_HINT}" * (len(masses) == 1)
        )
