"""Bounds by name, from a file, from arrays or from a callable."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.files import GivenSettings, as_settings
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.bound_files import load_bound, load_bounds, require_distinct
from pbh_prospects.inputs.curves.bound_tables import bound_from_columns
from pbh_prospects.inputs.curves.shapes import require_mass
from pbh_prospects.inputs.table.arrays import curve_columns
from pbh_prospects.inputs.table.callables import MassCallable
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions
from pbh_prospects.inputs.table.quantities import described, plain_array
from pbh_prospects.physics.bounds import Bound, used_together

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
        return _named({"name": fspath(source), "label": label, **stated}, as_settings(settings))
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
    return load_bounds(as_settings(settings).bounds)


def chosen_bounds(given: BoundList | None, settings: GivenSettings) -> list[Bound]:
    if given is None:
        return bounds(settings)
    if isinstance(given, str | Bound | Mapping) or not np.iterable(given):
        given = []
    settings = as_settings(settings)
    chosen = [_as_bound(each, settings) for each in given]
    if not chosen:
        raise InputError("bounds: needs a list of at least one bound, name or file")
    require_distinct(chosen)
    return used_together(chosen)


def _as_bound(given: Any, settings: Settings) -> Bound:
    if isinstance(given, Bound):
        return given
    return (
        _named(given, settings) if isinstance(given, Mapping) else bound(given, settings=settings)
    )
