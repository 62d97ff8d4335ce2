"""The checks of what a population is asked."""

from numbers import Integral
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, spelled
from pbh_prospects.evaluate.merger_table import AXES, Range
from pbh_prospects.inputs.table.quantities import described, plain_array
from pbh_prospects.physics.units import Array

UNITS = {"chirp_mass": "solMass", "total_mass": "solMass", "lighter_mass": "solMass"}
MOST_DRAWS = 10**8


def checked_numbers(name: str, given: Any, low: float, high: float, unit: str = "") -> Array:
    """Any shape of array. A Quantity is converted to `unit`."""
    plain = plain_array(name, given)
    values = plain.values
    own_unit = getattr(
        next(iter(given), None) if type(given) in (list, tuple) else given, "unit", None
    )
    if own_unit is not None:
        try:
            values = values * getattr(own_unit, "physical_unit", own_unit).to(unit)
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"{name} cannot be in {own_unit}") from None
    if plain.masked.any():
        raise InputError(f"{name} has masked entries; leave them out")
    for value in values[~((values >= low) & (values <= high))][:1]:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")
    return values


def checked_ranges(**given: Any) -> dict[str, Range]:
    """Those that are not None, by their axis."""
    ranges = {}
    for axis, ends in given.items():
        if ends is None:
            continue
        name = spelled(axis, "--" + axis.replace("_", "-"))
        if isinstance(ends, list | tuple) and any(end is None for end in ends):
            raise InputError(f"{name}: for a range with no end, give 0 or math.inf, and not None")
        values = checked_numbers(name, ends, 0, np.inf, UNITS.get(axis, ""))
        if values.shape != (2,):
            raise InputError(f"{name} needs a range, as (low, high), not {described(ends)}")
        low, high = values.tolist()
        if not low < high:
            raise InputError(f"{name}: the high end, {high:g}, must be above the low one, {low:g}")
        ranges[axis] = (low, high)
    return ranges


def checked_axis(by: Any) -> str:
    if not isinstance(by, str) or by not in AXES:
        name = spelled("histogram", "--histogram")
        raise InputError(f"{name}: {described(by)} is not one of {', '.join(AXES)}")
    return by


def checked_edges(by: str, edges: Any) -> Array:
    name = f"the edges of {by}"
    if by == "mass_ratio":
        name += ", which is the lighter mass over the heavier,"
    values = checked_numbers(name, edges, 0, np.inf, UNITS.get(by, ""))
    if values.ndim != 1 or len(values) < 2 or not (values[1:] > values[:-1]).all():
        raise InputError(f"{name} must be two or more numbers that ascend, not {described(edges)}")
    if by == "mass_ratio" and values[0] >= 1:
        raise InputError(f"{name} must begin below 1")
    return values


def checked_draws(count: Any) -> int:
    is_whole = isinstance(count, Integral) or (isinstance(count, float) and count.is_integer())
    if isinstance(count, bool) or not is_whole or not 0 <= count <= MOST_DRAWS:
        raise InputError(
            f"{spelled('sample: n', '--draws')} must be a whole number from 0 to {MOST_DRAWS:,},"
            f" not {described(count)}"
        )
    return int(count)


def generator_from(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"{spelled('seed', '--seed')} must be a whole number that is not negative"
            f"{spelled(', or a NumPy generator', '')}, not {described(seed)}"
        ) from None
