"""A user's mass function, checked: a named shape, arrays, a callable or a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.arrays import curve_columns
from pbh_prospects.inputs.callables import MassCallable, sample_density
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.file_options import FileOptions, split_options
from pbh_prospects.inputs.quantities import described, plain_number
from pbh_prospects.inputs.reader import read_columns
from pbh_prospects.inputs.settings import HEAVIEST_MASS, LIGHTEST_MASS, MOST_BINS
from pbh_prospects.inputs.shape_tables import DENSITIES as DENSITIES
from pbh_prospects.inputs.shape_tables import require_density, tabulated
from pbh_prospects.physics import shapes
from pbh_prospects.physics.mass_function import Bins, MassFunction

WIDEST_SIGMA = 4.0


@dataclass(frozen=True)
class Shape:
    """A mass function. Make one with a constructor below; masses are in solar masses.

    `on` takes the settings' bins, for their window. If `has_total`, the weights sum to an f_PBH
    of the shape's own, and otherwise to 1.
    """

    name: str
    on: Callable[[Bins], MassFunction]
    has_total: bool = False

    @classmethod
    def monochromatic(cls, mass: float) -> "Shape":
        return cls.peaks([mass], [1.0])

    @classmethod
    def peaks(cls, masses: Sequence[float], shares: Sequence[float]) -> "Shape":
        """Delta peaks, with relative shares of the mass."""
        masses = [require_mass("the mass of a peak", each) for each in _listed("peaks", masses)]
        shares = [
            require_between("the share of a peak", each, 1e-30, 1e30)
            for each in _listed("peaks", shares)
        ]
        if not 0 < len(masses) == len(shares) <= MOST_BINS:
            raise InputError(f"peaks: needs 1 to {MOST_BINS} masses, and a share for each")
        name = f"peak{'s' * (len(masses) > 1)} at {', '.join(f'{mass:g}' for mass in masses)} M☉"
        return cls(name, lambda bins: shapes.delta_peaks(masses, shares, bins.window).scaled_to(1))

    @classmethod
    def lognormal(cls, m0: float, sigma: float) -> "Shape":
        m0 = require_mass("the lognormal's M0", m0)
        sigma = require_between("the lognormal's SIGMA", sigma, 1e-6, WIDEST_SIGMA)
        name = f"lognormal, m0 = {m0:g} M☉, σ = {sigma:g}"
        return cls(name, lambda bins: shapes.lognormal(m0, sigma, 1, bins.window))

    @classmethod
    def power_law(cls, gamma: float, low: float, high: float) -> "Shape":
        """ψ = df/dm ∝ m^(γ-1) from `low` to `high`."""
        gamma = require_between("the power law's GAMMA", gamma, -20, 20)
        low, high = _require_range("the power law", low, high)
        name = f"power law, γ = {gamma:g}, {low:g} to {high:g} M☉"
        return cls(name, lambda bins: shapes.power_law(gamma, low, high, 1, bins.window))

    @classmethod
    def table(
        cls,
        mass: ArrayLike,
        values: ArrayLike | None = None,
        density: str = "",
        mass_unit: str | None = None,
        **options: Any,
    ) -> "Shape":
        """`density` is one of `DENSITIES`; per-log-mass is per unit of ln m.

        `mass` alone may be the whole table, such as an (N, 2) array or a pandas Series.
        """
        if isinstance(values, str) and not density:
            return cls.table(mass, None, values, mass_unit, **options)
        table = curve_columns("the table", mass, values)
        return _from_columns(table, density, {**options, "mass_unit": mass_unit})

    @classmethod
    def file(
        cls, path: str | Path, density: str, mass_unit: str | None = None, **options: Any
    ) -> "Shape":
        """`options` are those of docs/inputs.md, which may also follow the name, as in FILE:3."""
        if not isinstance(path, str | PathLike):
            raise InputError(f"the file: needs a path, not {described(path)}")
        name, own = split_options(fspath(path))
        options = {**options, "mass_unit": mass_unit, **own}
        return _from_columns(read_columns(Path(name)), density, options)

    @classmethod
    def function(
        cls,
        function: Callable[[Any], ArrayLike],
        low: float,
        high: float,
        density: str,
        spikes: Sequence[float] = (),
    ) -> "Shape":
        """`function` maps solar masses between `low` and `high` to the density there.

        `spikes` has the mass of each feature that is narrower than 1e-3 in ln m.
        """
        origin = "the function"
        low, high = _require_range(origin, low, high)
        require_density(origin, density)
        if density == "per-bin":
            raise InputError("the function: a callable has no bins, so density cannot be per-bin")
        listed = _listed("spikes", spikes) if np.iterable(spikes) else [spikes]
        spikes = [
            require_between("the mass of a spike", each, low, high, "solMass") for each in listed
        ]
        sampler = MassCallable(origin, function)
        mass, values = sample_density(sampler, low, high, spikes, density == "per-mass")
        table = replace(Columns.from_arrays(origin, mass, values), labels=("", sampler.label))
        return _from_columns(
            replace(table, places=mass, place_name="mass"), density, {"mass_unit": "solar"}
        )


def require_between(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    """The value as a float. A Quantity is first converted to `unit`."""
    number = plain_number(name, value, unit)
    if not low <= number <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {number:g}")
    return number


def require_mass(name: str, mass: Any) -> float:
    name = f"{name}, in solar masses,"
    return require_between(name, mass, LIGHTEST_MASS, HEAVIEST_MASS, "solMass")


def _require_range(name: str, low: float, high: float) -> tuple[float, float]:
    low = require_mass(f"the lightest mass of {name}", low)
    high = require_mass(f"the heaviest mass of {name}", high)
    if high < low * (1 + 1e-6):
        raise InputError(
            f"{name}: the heaviest mass, {high:g}, must be above the lightest, {low:g}"
        )
    return low, high


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | dict | set) or not np.iterable(values):
        raise InputError(f"{name}: needs a list of numbers, not {described(values)}")
    # A table's column keeps its unit apart from its items.
    has_unit = getattr(values, "unit", None) is not None
    return list(getattr(values, "quantity", values) if has_unit else values)


def _from_columns(table: Columns, density: str, given: dict[str, Any]) -> Shape:
    options = FileOptions.checked(table.origin, given, but="frequency_unit")
    return Shape(f"{table.origin} ({density})", tabulated(table, density, options), has_total=True)
