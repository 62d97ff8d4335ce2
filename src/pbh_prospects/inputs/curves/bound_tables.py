"""A table of f_max as a bound: its padding, its slips and its range of masses."""

import re
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.config.fields import HEAVIEST_MASS, LIGHTEST_MASS
from pbh_prospects.inputs.table.column_choice import TableKind, select_columns
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.mass_column import (
    MassUnit,
    in_solar_masses,
    likely_cause,
    mass_unit_of,
    warn_of_unlikely_masses,
)
from pbh_prospects.inputs.table.options import FileOptions
from pbh_prospects.inputs.table.row_order import (
    STEP_WIDTH,
    ascending,
    between_ends,
    in_order,
    repeated_rows,
)
from pbh_prospects.inputs.table.value_column import (
    BETA,
    NUMBER_DENSITY,
    OMEGA,
    refuse_other_quantities,
)
from pbh_prospects.inputs.table.value_unit import value_factor
from pbh_prospects.physics.constraints.bounds import Bound, interpolated_bound

PADDING = 1e10
"""PBHbounds writes this for "no bound here", and for a mass that only closes a plotted area."""
JITTER = 0.05
"""A step backwards in mass of up to this many dex is a slip of the digitiser."""
LIKELY_BETA = 1e-5
"""A limit that is tighter than this at every mass is more often one on β."""

_KIND = TableKind("the mass", "f_max", takes_first=True, y_label=r"f(_?(pbh|max|lim)|$)")


def bound_from_columns(table: Columns, label: str, options: FileOptions) -> Bound:
    table = select_columns(table, _KIND, options)
    refuse_other_quantities(table, options, "f_max", (BETA, NUMBER_DENSITY, OMEGA))
    unit = mass_unit_of(table, options.mass_unit)
    f_max = table.y * value_factor(table, "", "a fraction of the dark matter, or per cent")
    table = ascending(table.with_column(1, np.where(f_max == np.inf, PADDING, f_max)))
    table = table.rows(between_ends((table.x != 0) & ~np.isnan(table.y)))
    table = in_solar_masses(table.curve(_KIND.x_name, _KIND.y_name), unit)
    table = _without_jitter(_without_padding(table.rows(~repeated_rows(table))))
    _check_range(table, unit)
    warn_of_unlikely_masses(table, unit, options, table.x[0])
    vouched = options.holds or re.fullmatch("f_?(pbh|max)", table.label(1), re.I)
    if table.y.max() < LIKELY_BETA and table.is_file and not vouched:
        notify(
            f"{table.origin}: is below {LIKELY_BETA:g} at every mass, as a limit on β would be;"
            " it is read as f_max, which the option holds=f_max confirms"
        )
    if table.y.min() > 1 and not vouched:
        notify(
            f"{table.origin}: is above 1 at every mass, so it excludes nothing by itself. It may be"
            " 1/f_max, which you must invert, or in per cent, which a header f_max [%] would say;"
            " it is read as f_max, which the option holds=f_max confirms"
        )
    return interpolated_bound(label, _source(table), table.x, table.y)


def _source(table: Columns) -> str:
    if not table.is_file:
        return "given by the user"
    notes = [text for line in table.header if (text := line.strip("#%! \t"))]
    place = f"{Path(table.origin).name}, column {table.numbers[-1]}"
    return f"{place}: {notes[0]}" if notes else place


def _check_range(table: Columns, unit: MassUnit) -> None:
    """A curve may reach past the range of masses, but a wrong unit puts most of it there."""
    low, high = table.x[0], table.x[-1]
    if not (unit.name and unit.in_solar_masses == 1):
        low = high = np.sqrt(low) * np.sqrt(high)
    if low > HEAVIEST_MASS or high < LIGHTEST_MASS:
        table.refuse(
            0,
            f"the masses run from {table.x[0]:g} to {table.x[-1]:g} solar masses, and must lie"
            f" between {LIGHTEST_MASS:g} and {HEAVIEST_MASS:g}; {likely_cause(unit)}",
        )


def _without_padding(table: Columns) -> Columns:
    if np.sum(table.y < PADDING) < 2:
        raise InputError(f"{table.origin}: fewer than two rows have an f_max below {PADDING:g}")
    table = table.rows(between_ends(table.y < PADDING))
    closes_plot = len(table.x) > 2 and table.x[-1] == PADDING and table.x[-2] < PADDING / 1e3
    return table.rows(slice(-1)) if closes_plot else table


def _dex_behind(table: Columns) -> np.ndarray:
    log_mass = np.log10(table.x)
    return np.append(-1.0, np.maximum.accumulate(log_mass)[:-1] - log_mass[1:])


def _without_jitter(table: Columns) -> Columns:
    if _dex_behind(table).max() > JITTER:
        table = in_order(
            table,
            _KIND.x_name,
            "even when sorted, this is a closed contour or has a slip, and is no upper limit with"
            " one f_max at each mass",
        )
    behind = _dex_behind(table)
    # Two rows at one mass are a step in the bound, such as the wall at its end.
    step = (behind == 0) & (np.abs(np.diff(np.log10(table.y), prepend=0)) > JITTER)
    step[1:] &= behind[:-1] < 0
    dropped = (behind >= 0) & ~step
    kept = table.with_column(0, np.where(step, table.x * (1 + STEP_WIDTH), table.x)).rows(~dropped)
    if len(kept.x) < 2:
        raise InputError(f"{table.origin}: needs at least two different masses")
    there = 10 ** np.interp(np.log10(table.x), np.log10(kept.x), np.log10(kept.y))
    if (tighter := dropped & (table.y < np.minimum(there, 1) / 2)).any():
        notify(
            f"{table.origin}, {table.places_of(tighter)}: steps back in mass and is left out,"
            " though it is tighter than the curve there"
        )
    return kept
