"""A user's mass function, checked: a named shape, arrays, a callable or a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.masses import in_solar_masses, mass_unit_of
from pbh_prospects.inputs.reader import read_columns
from pbh_prospects.inputs.settings import HEAVIEST_MASS, LIGHTEST_MASS, MOST_BINS
from pbh_prospects.physics import shapes
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array

DENSITIES = ("per-mass", "per-log-mass", "per-log10-mass", "per-bin")
WIDEST_SIGMA = 4.0
FINE_BINS = 0.25
"""Bins narrower than this in ln m sample a smooth shape. Wider ones are the model itself."""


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
        if not 0 < len(masses) == len(shares) <= MOST_BINS:
            raise InputError(f"peaks: needs 1 to {MOST_BINS} masses, and a share for each")
        for mass, share in zip(masses, shares, strict=True):
            require_mass("the mass of a peak", mass)
            require_between("the share of a peak", share, 1e-30, 1e30)
        name = f"peak{'s' * (len(masses) > 1)} at {', '.join(f'{mass:g}' for mass in masses)} M☉"
        return cls(name, lambda bins: shapes.delta_peaks(masses, shares, bins.window).scaled_to(1))

    @classmethod
    def lognormal(cls, m0: float, sigma: float) -> "Shape":
        require_mass("the lognormal's M0", m0)
        require_between("the lognormal's SIGMA", sigma, 1e-6, WIDEST_SIGMA)
        name = f"lognormal, m0 = {m0:g} M☉, σ = {sigma:g}"
        return cls(name, lambda bins: shapes.lognormal(m0, sigma, 1, bins.window))

    @classmethod
    def power_law(cls, gamma: float, low: float, high: float) -> "Shape":
        """ψ = df/dm ∝ m^(γ-1) from `low` to `high`."""
        require_between("the power law's GAMMA", gamma, -20, 20)
        _require_range("the power law", low, high)
        name = f"power law, γ = {gamma:g}, {low:g} to {high:g} M☉"
        return cls(name, lambda bins: shapes.power_law(gamma, low, high, 1, bins.window))

    @classmethod
    def table(
        cls, mass: ArrayLike, values: ArrayLike, density: str, mass_unit: str | None = None
    ) -> "Shape":
        """`density` is one of `DENSITIES`; per-log-mass is per unit of ln m."""
        return _from_columns(Columns.from_arrays("the table", mass, values), density, mass_unit)

    @classmethod
    def file(cls, path: str | Path, density: str, mass_unit: str | None = None) -> "Shape":
        return _from_columns(read_columns(Path(path)), density, mass_unit)

    @classmethod
    def function(
        cls, function: Callable[[Array], ArrayLike], low: float, high: float, density: str
    ) -> "Shape":
        """`function` maps an array of masses between `low` and `high` to the density there."""
        _require_range("the function", low, high)
        if density == "per-bin":
            raise InputError("the function: a callable has no bins, so density cannot be per-bin")
        mass = np.geomspace(low, high, shapes.SAMPLES)
        values = function(mass)
        values = np.full_like(mass, values) if np.ndim(values) == 0 else values
        return _from_columns(Columns.from_arrays("the function", mass, values), density, "solar")


def require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {value:g}")


def require_mass(name: str, mass: float) -> None:
    require_between(f"{name}, in solar masses,", mass, LIGHTEST_MASS, HEAVIEST_MASS)


def _require_range(name: str, low: float, high: float) -> None:
    require_mass(f"the lightest mass of {name}", low)
    require_mass(f"the heaviest mass of {name}", high)
    if high < low * (1 + 1e-6):
        raise InputError(
            f"{name}: the heaviest mass, {high:g}, must be above the lightest, {low:g}"
        )


def _from_columns(table: Columns, density: str, mass_unit: str | None) -> Shape:
    if density not in DENSITIES:
        raise InputError(f"{table.origin}: the density must be one of {', '.join(DENSITIES)}")
    table = table.curve("the mass", "the mass function", y_may_be_zero=True)
    table.require_order("the mass")
    per_log_mass = {"per-mass": table.x, "per-log10-mass": 1 / np.log(10)}.get(density, 1.0)
    table = in_solar_masses(table, mass_unit_of(table, mass_unit))
    within = (table.x >= LIGHTEST_MASS) & (table.x <= HEAVIEST_MASS)
    demand = f"between {LIGHTEST_MASS:g} and {HEAVIEST_MASS:g} solar masses"
    table.require(0, "the mass", within, demand)
    table.require(1, "the mass function", table.y < 1e200, "below 1e200")
    if not table.y.any():
        raise InputError(f"{table.origin}: the mass function is zero everywhere")

    def on(bins: Bins) -> MassFunction:
        if density == "per-bin":
            return _binned(table, bins)
        return shapes.interpolated(table.x, table.y * per_log_mass, bins.window)

    return Shape(f"{table.origin} ({density})", on, has_total=True)


def _binned(table: Columns, bins: Bins) -> MassFunction:
    mass, weights = table.x, table.y
    if len(mass) == len(bins) and np.allclose(mass, bins.mass, rtol=1e-2, atol=0):
        return MassFunction(bins, weights)
    between = np.sqrt(mass[1:] * mass[:-1])
    edges = np.concatenate([[mass[0] ** 2 / between[0]], between, [mass[-1] ** 2 / between[-1]]])
    if len(mass) >= MOST_BINS or np.diff(np.log(edges)).max() < FINE_BINS:
        return shapes.histogram(edges, weights, bins.window)
    notify(
        f"{table.origin}: the bins are wide, so each acts as one mass;"
        " their edges are taken midway between the masses, in the logarithm"
    )
    return MassFunction(Bins(mass, np.diff(edges), bins.window), weights)
