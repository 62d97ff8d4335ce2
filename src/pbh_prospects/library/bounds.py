"""Bounds by name, from a file, from arrays or from a callable."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.bound_files import (
    bound_from_columns,
    load_bound,
    load_bounds,
    require_distinct,
)
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.settings import Settings
from pbh_prospects.physics.bounds import Bound
from pbh_prospects.physics.units import Array

BoundList = Sequence[Bound | str | Path]


def bound(
    source: str | Path | ArrayLike,
    f_max: ArrayLike | Callable[[Array], ArrayLike] | None = None,
    *,
    label: str | None = None,
    column: int = 2,
    mass_unit: str | None = None,
    settings: Settings | None = None,
) -> Bound:
    """`bound(name or file)`, `bound(masses, f_max)` or `bound((lightest, heaviest), callable)`."""
    if isinstance(source, str | Path):
        choice = {"name": str(source), "column": column, "label": label, "mass_unit": mass_unit}
        chosen = (settings or Settings()).changed({"bounds": {"use": [choice]}}, "bound").bounds
        return load_bound(chosen.use[0], chosen.pbhbounds)
    if f_max is None:
        raise InputError("bound: masses need their f_max, as an array or a callable")
    mass = np.asarray(source, float)
    if callable(f_max):
        if mass.shape != (2,) or not 0 < mass[0] < mass[1] < np.inf:
            raise InputError("bound: a callable needs its range, as (lightest, heaviest)")
        mass = np.geomspace(mass[0], mass[1], 10_000)
        f_max = np.broadcast_to(f_max(mass), mass.shape)
    label = label or "own"
    columns = Columns.from_arrays(f"the bound {label}", mass, f_max)
    return bound_from_columns(columns, label, "given by the user", mass_unit)


def bounds(settings: Settings | None = None) -> list[Bound]:
    """The bounds that the settings apply. Each has `label`, `source` and `f_max(mass)`."""
    return load_bounds((settings or Settings()).bounds)


def chosen_bounds(given: BoundList | None, settings: Settings) -> list[Bound]:
    if given is None:
        return bounds(settings)
    if isinstance(given, str | Path | Bound) or not given:
        raise InputError("bounds: needs a list of at least one bound, name or file")
    chosen = [each if isinstance(each, Bound) else bound(each, settings=settings) for each in given]
    require_distinct(chosen)
    return chosen
