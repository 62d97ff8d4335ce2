"""A user's mass function, checked: a named shape, arrays, a callable or a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.fields import HEAVIEST_MASS, LIGHTEST_MASS
from pbh_prospects.inputs.config.settings import MOST_BINS
from pbh_prospects.inputs.curves.shape_tables import DENSITIES as DENSITIES
from pbh_prospects.inputs.curves.shape_tables import Sampler, require_density, tabulated
from pbh_prospects.inputs.table.arrays import curve_columns
from pbh_prospects.inputs.table.callables import MassCallable, sample_density
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions, split_options
from pbh_prospects.inputs.table.quantities import described, plain_number
from pbh_prospects.inputs.table.reader import read_columns
from pbh_prospects.physics import shapes
from pbh_prospects.physics.mass_function import Bins, MassFunction

WIDEST_SIGMA = 4.0
MOST_OUTSIDE = 1e-3
"""The share of a power-law tail that may lie past the range of masses."""


class Slider(NamedTuple):
    """`family` is a shape's name without its `position`, the mass that `at` sets."""

    family: str
    position: str
    at: Callable[[float], "Shape"]


class Widener(NamedTuple):
    """`family` is a shape's name without its position and its `width`, which `at` sets."""

    family: str
    width: str
    at: Callable[[float], "Shape"]


@dataclass(frozen=True, repr=False)
class Shape:
    """A mass function. Make one with a constructor below; masses are in solar masses.

    `on` takes the settings' bins, for their window. If `has_total`, the weights sum to an f_PBH
    of the shape's own, and otherwise to 1.
    """

    name: str
    on: Sampler
    has_total: bool = False
    slider: Slider | None = None
    widener: Widener | None = None

    def __repr__(self) -> str:
        return f"<Shape: {self.name}>"

    def at(self, mass: float) -> "Shape":
        """The same shape, slid along the mass axis until its position is `mass`."""
        return self.require_slider().at(require_mass("the position", mass))

    def require_slider(self) -> Slider:
        if self.slider is None:
            raise InputError(f"{self.name}: has no position; make it with one of Shape's methods")
        return self.slider

    def require_widener(self) -> Widener:
        if self.widener is None:
            raise InputError(
                f"{self.name}: has no width to vary (--widths); a lognormal, by mass or by number,"
                " a skew lognormal and a power law have one"
            )
        return self.widener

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
        return cls(
            name,
            partial(_peaks, masses, np.divide(shares, sum(shares))),
            slider=Slider(
                _family_of_peaks(masses),
                "mass" if len(masses) == 1 else "mass of the first peak",
                partial(_peaks_from, masses, shares),
            ),
        )

    @classmethod
    def lognormal(cls, m0: float, sigma: float) -> "Shape":
        """The mass density, df/dln m, peaks at `m0`."""
        m0 = require_mass("the lognormal's M0", m0)
        sigma = require_between("the lognormal's SIGMA", sigma, 1e-6, WIDEST_SIGMA)
        name = f"lognormal, m0 = {m0:g} M☉, σ = {sigma:g}"
        return cls(
            name,
            partial(_smooth, partial(shapes.lognormal, m0, sigma, 1)),
            slider=Slider(f"lognormal, σ = {sigma:g}", "m0", partial(cls.lognormal, sigma=sigma)),
            widener=Widener("lognormal", "σ", partial(cls.lognormal, m0)),
        )

    @classmethod
    def lognormal_by_number(cls, m_c: float, sigma: float) -> "Shape":
        """dn/dln m peaks at `m_c`. It is the lognormal with m0 = m_c exp(σ²)."""
        m_c = require_mass("the lognormal's MC", m_c)
        sigma = require_between("the lognormal's SIGMA", sigma, 1e-6, WIDEST_SIGMA)
        m0 = require_mass("the lognormal's M0 = MC exp(SIGMA²)", m_c * np.exp(sigma**2))
        return replace(
            cls.lognormal(m0, sigma),
            name=f"lognormal by number, m_c = {m_c:g} M☉, σ = {sigma:g} (m0 = {m0:.4g} M☉)",
            slider=Slider(
                f"lognormal by number, σ = {sigma:g}",
                "m_c",
                partial(cls.lognormal_by_number, sigma=sigma),
            ),
            widener=Widener("lognormal by number", "σ", partial(cls.lognormal_by_number, m_c)),
        )

    @classmethod
    def skew_lognormal(cls, m0: float, sigma: float, alpha: float) -> "Shape":
        """The lognormal times 1 + erf(α ln(m/m0)/(√2 σ))."""
        m0 = require_mass("the skew lognormal's M0", m0)
        sigma = require_between("the skew lognormal's SIGMA", sigma, 1e-6, WIDEST_SIGMA)
        alpha = require_between("the skew lognormal's ALPHA", alpha, -100, 100)
        return cls(
            f"skew lognormal, m0 = {m0:g} M☉, σ = {sigma:g}, α = {alpha:g}",
            partial(_smooth, partial(shapes.lognormal, m0, sigma, 1, skew=alpha)),
            slider=Slider(
                f"skew lognormal, σ = {sigma:g}, α = {alpha:g}",
                "m0",
                partial(cls.skew_lognormal, sigma=sigma, alpha=alpha),
            ),
            widener=Widener(
                f"skew lognormal, α = {alpha:g}", "σ", partial(cls.skew_lognormal, m0, alpha=alpha)
            ),
        )

    @classmethod
    def critical_collapse(cls, m: float, alpha: float, beta: float) -> "Shape":
        """df/dm ∝ x^α exp(-x^β), where x is the mass over `m`."""
        m = require_mass("critical collapse's M", m)
        alpha = require_between("critical collapse's ALPHA", alpha, -0.9, 100)
        beta = require_between("critical collapse's BETA", beta, 0.1, 100)
        name = f"critical collapse, M = {m:g} M☉, α = {alpha:g}, β = {beta:g}"
        too_light, not_too_heavy = (
            shapes.critical_collapse_below(end / m, alpha, beta)
            for end in (LIGHTEST_MASS, HEAVIEST_MASS)
        )
        if (outside := 1 - not_too_heavy + too_light) > MOST_OUTSIDE:
            raise InputError(
                f"{name}: {outside:.2g} of its mass is not between {LIGHTEST_MASS:g} and"
                f" {HEAVIEST_MASS:g} solar masses"
            )
        return cls(
            name,
            partial(_smooth, partial(shapes.critical_collapse, m, alpha, beta, LIGHTEST_MASS)),
            slider=Slider(
                f"critical collapse, α = {alpha:g}, β = {beta:g}",
                "M",
                partial(cls.critical_collapse, alpha=alpha, beta=beta),
            ),
        )

    @classmethod
    def power_law(cls, gamma: float, low: float, high: float) -> "Shape":
        """ψ = df/dm ∝ m^(γ-1) from `low` to `high`."""
        gamma = require_between("the power law's GAMMA", gamma, -20, 20)
        low, high = _require_range("the power law", low, high)
        name = f"power law, γ = {gamma:g}, {low:g} to {high:g} M☉"
        return cls(
            name,
            partial(_smooth, partial(shapes.power_law, gamma, low, high, 1)),
            slider=Slider(
                f"power law, γ = {gamma:g}, over a factor of {high / low:g} in mass",
                "lightest mass",
                partial(_power_law_from, gamma, low, high),
            ),
            widener=Widener(
                f"power law, γ = {gamma:g}",
                "ln(heaviest/lightest)",
                partial(_power_law_of_width, gamma, low),
            ),
        )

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
        """`options` are those of docs/reference/inputs.md. They may also follow the name."""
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


def _smooth(
    make: Callable[..., MassFunction], bins: Bins, samples: int = shapes.SAMPLES
) -> MassFunction:
    """A partial of this pickles, as a lambda does not."""
    return make(bins.window, samples=samples)


def _peaks(masses: Any, weights: Any, bins: Bins, samples: int = 0) -> MassFunction:
    return shapes.delta_peaks(masses, weights, bins.window)


def _power_law_of_width(gamma: float, low: float, width: float) -> Shape:
    widest = np.log(HEAVIEST_MASS / LIGHTEST_MASS)
    width = require_between("the power law's ln(MAX/MIN)", width, 1e-5, widest)
    return Shape.power_law(gamma, low, low * np.exp(width))


def _peaks_from(masses: Sequence[float], shares: Sequence[float], first: float) -> Shape:
    return Shape.peaks(_with_first(masses, first), shares)


def _power_law_from(gamma: float, low: float, high: float, lightest: float) -> Shape:
    return Shape.power_law(gamma, *_with_first([low, high], lightest))


def _family_of_peaks(masses: Sequence[float]) -> str:
    ratios = " : ".join(f"{mass / masses[0]:g}" for mass in masses)
    return f"peaks at masses in the ratio {ratios}" if len(masses) > 1 else "a single mass"


def _with_first(masses: Sequence[float], first: float) -> list[float]:
    """The masses in the same ratios."""
    return shapes.rounded(np.divide(masses, masses[0]) * first).tolist()


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | dict | set) or not np.iterable(values):
        raise InputError(f"{name}: needs a list of numbers, not {described(values)}")
    # A table's column keeps its unit apart from its items.
    has_unit = getattr(values, "unit", None) is not None
    return list(getattr(values, "quantity", values) if has_unit else values)


def _from_columns(table: Columns, density: str, given: dict[str, Any]) -> Shape:
    options = FileOptions.checked(table.origin, given, but="frequency_unit")
    on, peak = tabulated(table, density, options)
    name = f"{table.origin} ({density})"
    return Shape(name, on, True, _Table(name, on, peak).slider)


@dataclass(frozen=True, eq=False)
class _Table:
    """A table as given, from which each of its positions is made."""

    name: str
    on: Sampler
    peak: float

    @property
    def slider(self) -> Slider:
        family = f"{self.name}, which peaks at {self.peak:.4g} M☉ as given"
        return Slider(family, "mass of the peak", self.at)

    def at(self, mass: float) -> Shape:
        moved = f"{self.name}, with its peak moved to {mass:g} M☉"
        return Shape(moved, partial(self.slid, mass), True, self.slider)

    def slid(self, mass: float, bins: Bins, samples: int = shapes.SAMPLES) -> MassFunction:
        return shapes.slid(_thinned(self, bins, samples), self.peak, mass)


@lru_cache(maxsize=1)
def _thinned(table: _Table, bins: Bins, samples: int) -> MassFunction:
    """Binning a long table takes seconds, so all positions share it."""
    return shapes.thinned(table.on(bins, samples))
