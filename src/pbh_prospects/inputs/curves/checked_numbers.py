"""A user's numbers and masses, as floats within their ranges."""

from typing import Any

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.fields import HEAVIEST_MASS, LIGHTEST_MASS
from pbh_prospects.inputs.table.quantities import described, plain_array, plain_number
from pbh_prospects.physics.units import Array

SMALLEST_F_PBH = 1e-30


def require_between(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """The value as a float. A Quantity is first converted to `unit`."""
    number = plain_number(name, value, unit)
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {number:g}")
    return number


def require_mass(name: str, mass: Any) -> float:
    name = f"{name}, in solar masses,"
    return require_between(name, mass, LIGHTEST_MASS, HEAVIEST_MASS, "solMass")


def require_mass_range(name: str, low: Any, high: Any) -> tuple[float, float]:
    low = require_mass(f"the lightest mass of {name}", low)
    high = require_mass(f"the heaviest mass of {name}", high)
    if high < low * (1 + 1e-6):
        raise InputError(
            f"{name}: the heaviest mass, {high:g}, must be above the lightest, {low:g}"
        )
    return low, high


def listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | dict | set) or not np.iterable(values):
        raise InputError(f"{name}: needs a list of numbers, not {described(values)}")
    # A table's column keeps its unit apart from its items.
    has_unit = getattr(values, "unit", None) is not None
    return list(getattr(values, "quantity", values) if has_unit else values)


def require_masses(name: str, given: Any) -> Array:
    """One mass or an array of any shape, in solar masses."""
    array = plain_array(name, given)
    unit = _unit_of(given)
    mass = array.values * (1 if unit is None else plain_number(name, 1 * unit, "solMass"))
    if not (valid := np.isfinite(mass) & (mass > 0) & ~array.masked).all():
        raise InputError(f"{name} must be finite and above zero, not {mass[~valid][0]:g}")
    return mass


def _unit_of(given: Any) -> Any:
    """That of a Quantity, or of the first in a list of them, to which the others are converted."""
    first = given[0] if isinstance(given, list | tuple) and given else given
    return getattr(getattr(first, "physical", first), "unit", None)
