"""Bounds by name, from a PBHbounds checkout, or from a file in its format."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.masses import in_solar_masses, mass_unit_of
from pbh_prospects.inputs.reader import read_columns
from pbh_prospects.inputs.settings import BoundChoice, BoundSettings
from pbh_prospects.physics.bound_fits import BUILT_IN
from pbh_prospects.physics.bounds import Bound, interpolated_bound

PADDING = 1e10
"""PBHbounds writes this for "no bound here", and for a mass that only closes a plotted area."""
JITTER = 0.05
"""A step backwards in mass of up to this many dex is a slip of the digitiser."""


def checkout_folder(checkout: str) -> Path:
    if not Path(checkout).is_dir():
        raise InputError(f"bounds.pbhbounds: {checkout} is not a folder")
    inner = Path(checkout, "bounds")
    return inner if inner.is_dir() else Path(checkout)


def locate_bound(name: str, checkout: str | None) -> Path | None:
    """The bound's file, or None if it is built in. A checkout's curve comes before our fit."""
    folder = checkout_folder(checkout) if checkout else None
    for path in (folder / name, folder / f"{name}.txt") if folder else ():
        if path.is_file():
            return path
    if name in BUILT_IN:
        return None
    if Path(name).exists():
        return Path(name)
    known = [*BUILT_IN, *(path.stem for path in folder.glob("*.txt"))] if folder else [*BUILT_IN]
    close = get_close_matches(name, known, n=1)
    raise InputError(
        f"{name}: no such file, and no such bound built in{f' or in {folder}' if folder else ''}"
        + (f"; did you mean {close[0]}?" if close else "")
    )


def load_bound(choice: BoundChoice, checkout: str | None = None) -> Bound:
    path = locate_bound(choice.name, checkout)
    if path is None:
        if choice.column != 2 or choice.mass_unit:
            raise InputError(
                f"{choice.name}: a built-in bound has no column or mass_unit to choose"
            )
        return replace(BUILT_IN[choice.name], label=choice.label or choice.name)
    table = read_columns(path)
    if choice.column > (width := table.values.shape[1]):
        table.refuse(0, f"has {width} column(s), so there is no column {choice.column}")
    table = replace(table, values=table.values[:, [0, choice.column - 1]])
    label = choice.label or path.stem + (f":{choice.column}" if choice.column > 2 else "")
    notes = [text for line in table.header if (text := line.strip("#%! \t"))]
    source = f"{path.name}, column {choice.column}" + (f": {notes[0]}" if notes else "")
    return bound_from_columns(table, label, source, choice.mass_unit)


def load_bounds(settings: BoundSettings) -> list[Bound]:
    bounds = [load_bound(choice, settings.pbhbounds) for choice in settings.use]
    require_distinct(bounds)
    return bounds


def require_distinct(bounds: list[Bound]) -> None:
    labels = [bound.label for bound in bounds]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"bounds.use: two bounds are called {label!r}; drop one, or give it another label"
            )


def bound_from_columns(table: Columns, label: str, source: str, mass_unit: str | None) -> Bound:
    table = table.curve("the mass", "f_max")
    table = _without_jitter(
        _without_padding(in_solar_masses(table, mass_unit_of(table, mass_unit)))
    )
    return interpolated_bound(label, source, table.x, table.y)


def _without_padding(table: Columns) -> Columns:
    real = np.flatnonzero(table.y < PADDING)
    if len(real) < 2:
        raise InputError(f"{table.origin}: fewer than two rows have an f_max below {PADDING:g}")
    table = table.rows(slice(real[0], real[-1] + 1))
    closes_plot = len(table.x) > 2 and table.x[-1] == PADDING and table.x[-2] < PADDING / 1e3
    return table.rows(slice(-1)) if closes_plot else table


def _without_jitter(table: Columns) -> Columns:
    log_mass = np.log10(table.x)
    behind = np.append(-1.0, np.maximum.accumulate(log_mass)[:-1] - log_mass[1:])
    if behind.max() > JITTER:
        table.refuse(
            np.argmax(behind > JITTER),
            f"the mass turns back, by {behind.max():.2g} dex in all: this is a closed contour or"
            " an unsorted table, not an upper limit with one f_max at each mass",
        )
    # Two rows at one mass are a step in the bound, such as the wall at its end.
    step = (behind == 0) & (np.abs(np.diff(np.log10(table.y), prepend=0)) > JITTER)
    step[1:] &= behind[:-1] < 0
    values = table.values.copy()
    values[step, 0] *= 1 + 1e-9
    table = replace(table, values=values).rows((behind < 0) | step)
    if len(table.x) < 2:
        raise InputError(f"{table.origin}: needs at least two different masses")
    return table


def warn_past_data(bounds: list[Bound], lightest: float, heaviest: float, what: str) -> None:
    low = min(bound.data_range[0] for bound in bounds)
    high = max(bound.data_range[1] for bound in bounds)
    if lightest < low or heaviest > high:
        span = f"{lightest:.3g}" + f" to {heaviest:.3g}" * bool(heaviest > lightest)
        notify(
            f"{what}, {span} solar masses, reaches past every bound's data"
            f" ({low:.3g} to {high:.3g}); the bounds are continued there"
        )
