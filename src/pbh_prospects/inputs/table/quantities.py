"""Python's numbers and arrays, with or without astropy's units and masks, as plain floats."""

import sys
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array


@dataclass(frozen=True)
class PlainArray:
    """`label` is the name and unit that the array came with, as a header would give them."""

    values: Array
    masked: NDArray[np.bool_]
    label: str


def described(value: Any) -> str:
    """A wrong argument, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"a {type(value).__name__}"


def plain_array(origin: str, given: Any, name: str | None = None) -> PlainArray:
    try:
        array = _one_quantity(given)
        array = getattr(array, "physical", array)  # astropy's dex
        if hasattr(array, "units") and hasattr(array, "magnitude"):
            raise InputError(f"{origin}: only astropy's units are understood, not pint's")
        bare = np.asarray(getattr(array, "unmasked", array))
        if bare.dtype.kind in "cmMV" or given is None:
            raise TypeError
        values = bare.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{origin}: needs arrays of real numbers, not {described(given)}"
        ) from None
    mask = getattr(array, "mask", False)
    masked = np.broadcast_to(False if callable(mask) else mask, values.shape)
    return PlainArray(values, masked, _label(array, name or getattr(array, "name", None)))


def _label(array: Any, name: Any) -> str:
    """An HDF5 dataset is named by its path, and keeps its unit among its attributes."""
    name = name if isinstance(name, str) else ""
    name = name.rpartition("/")[2] if name.startswith("/") else name
    attributes = getattr(array, "attrs", {})
    unit = getattr(array, "unit", None) or attributes.get("unit") or attributes.get("units") or ""
    unit = unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)
    return f"{name} [{unit}]".strip() if unit else name


def _one_quantity(given: Any) -> Any:
    """NumPy would drop the units of a list of Quantities, or fail."""
    if isinstance(given, list | tuple) and any(hasattr(each, "unit") for each in given):
        return sys.modules["astropy.units"].Quantity(given)
    return given


def plain_number(name: str, given: Any, unit: str = "") -> float:
    """A real number. A Quantity is converted to `unit`, which by default is none."""
    value = getattr(given, "physical", given)
    if hasattr(value, "to_value") and not np.any(getattr(value, "mask", False)):
        try:
            value = value.to_value(unit)
        except (TypeError, ValueError):
            wanted = {"solMass": "a mass", "yr": "a time", "": "a pure number"}[unit]
            raise InputError(f"{name} must be {wanted}, not in {given.unit}") from None
    if type(value) is np.ndarray and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{name} must be a number, not {described(given)}")
    try:
        return float(value)
    except OverflowError:
        return np.inf
