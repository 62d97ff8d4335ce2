"""Bounds by name, from a file, from arrays or from a callable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.config.files import GivenSettings, load_settings
from pbh_prospects.inputs.config.settings import BoundSettings, Settings
from pbh_prospects.inputs.curves.bound_files import combined, load_bound, load_bounds
from pbh_prospects.inputs.curves.bound_tables import bound_from_columns
from pbh_prospects.inputs.curves.shapes import require_mass
from pbh_prospects.inputs.table.arrays import curve_columns
from pbh_prospects.inputs.table.callables import MassCallable
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions
from pbh_prospects.inputs.table.quantities import described, plain_array
from pbh_prospects.physics.constraints.bound_fits import BUILT_IN
from pbh_prospects.physics.constraints.bounds import Bound

BoundList = Sequence[Bound | str | Path | Mapping[str, Any]]


def bound(
    source: str | Path | ArrayLike,
    f_max: ArrayLike | Callable[[Any], ArrayLike] | None = None,
    *,
    label: str | None = None,
    column: int | str | None = None,
    mass_unit: str | None = None,
    settings: GivenSettings = None,
    **options: Any,
) -> Bound:
    """`bound(name or file)`, `bound(masses, f_max)` or `bound((lightest, heaviest), callable)`.

    Masses and f_max may also come in one object, such as an (N, 2) array or a pandas Series.
    """
    if not isinstance(label, str | None):
        raise InputError(f"bound: the label must be text, not {described(label)}")
    given = {**options, "column": column, "mass_unit": mass_unit}
    checked = FileOptions.checked("bound", given, but="frequency_unit")
    if isinstance(source, str | PathLike):
        if f_max is not None:
            raise InputError(f"{source}: a name or file takes no f_max; for a column, use column=")
        stated = {key: value for key, value in vars(checked).items() if value is not None}
        return _named({"name": fspath(source), "label": label, **stated}, load_settings(settings))
    label = label or "own"
    origin = f"the bound {label}"
    if callable(f_max):
        table = _sampled(MassCallable(origin, f_max), source)
    else:
        table = curve_columns(origin, source, f_max)
    return bound_from_columns(table, label, checked)


def _named(choice: Any, settings: Settings) -> Bound:
    chosen = settings.changed({"bounds": {"use": [choice]}}, "bound").bounds
    return load_bound(chosen.use[0], chosen.pbhbounds)


def _sampled(function: MassCallable, ends: Any) -> Columns:
    has_units = np.iterable(ends) and any(hasattr(end, "unit") for end in ends)
    if has_units:
        ends = [require_mass(f"each end of {function.origin}", end) for end in ends]
    span = plain_array(function.origin, ends).values
    if span.shape != (2,) or not 0 < span[0] < span[1] < np.inf:
        raise InputError("bound: a callable needs its range, as (lightest, heaviest)")
    mass = np.geomspace(span[0], span[1], 10_000)
    table = Columns.from_arrays(function.origin, mass, function(mass))
    return replace(table, labels=("[solar]" * has_units, function.label))


def bounds(settings: GivenSettings = None) -> list[Bound]:
    """The bounds that the settings apply. Each has `label`, `source` and `f_max(mass)`."""
    return load_bounds(load_settings(settings).bounds)


def chosen_bounds(
    given: BoundList | None, settings: GivenSettings, added: BoundList | None = None
) -> list[Bound]:
    """`given` in place of the settings' bounds, and `added` as well."""
    settings = load_settings(settings)
    if given is None and added is None:
        return bounds(settings)
    chosen = bounds(settings) if given is None else _listed("bounds", given, settings)
    if not chosen:
        raise InputError("bounds: needs a list of at least one bound, name or file")
    _warn_of_papers_bounds(chosen, settings)
    chosen += [] if added is None else _listed("add_bounds", added, settings)
    return combined(chosen)


def _listed(argument: str, given: BoundList, settings: Settings) -> list[Bound]:
    if isinstance(given, str | Bound | Mapping) or not np.iterable(given):
        raise InputError(f"{argument}: needs a list of at least one bound, name or file")
    return [_as_bound(each, settings) for each in given]


def _warn_of_papers_bounds(chosen: list[Bound], settings: Settings) -> None:
    """`bounds()` with no settings gives the paper's, whatever settings they are then used with."""
    papers, labels = {choice.name for choice in BoundSettings().use}, {b.label for b in chosen}
    own = [choice.label or choice.name for choice in settings.bounds.use]
    lost = [name for name in own if name in BUILT_IN and name not in labels]
    if lost and papers <= labels and not papers <= set(own):
        notify(
            f"bounds= holds the paper's bounds, of 2019, and replaces those of the settings, so"
            f" {', '.join(lost)} are not applied. To keep them and add your own, use add_bounds="
        )


def _as_bound(given: Any, settings: Settings) -> Bound:
    if isinstance(given, Bound):
        return given
    return (
        _named(given, settings) if isinstance(given, Mapping) else bound(given, settings=settings)
    )
