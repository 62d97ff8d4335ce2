"""The merger rate behind an answer: a built-in one, a user's function, or a sum of these."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, cast

from pbh_prospects.evaluate.quadrature import as_peaks
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.rates.own import OwnRate
from pbh_prospects.physics.rates.registry import RATES, RateEntry
from pbh_prospects.physics.shapes import coarsened, cut_at, smeared
from pbh_prospects.physics.sources import Source
from pbh_prospects.physics.units import Array, Indices

RateChoice = str | Callable[..., Any]
"""A name in the registry, or a user's function."""

STEEPEST = 3.0
"""No built-in rate grows faster than this power of f_PBH."""


@dataclass(frozen=True, eq=False)
class MergerRate:
    """A `RateModel` that knows what it can do. A built-in one has an `entry`, and a sum `parts`."""

    name: str
    model: RateModel
    entry: RateEntry | None = None
    parts: tuple["MergerRate", ...] = ()

    @classmethod
    def of(cls, physics: Model, choices: Sequence[RateChoice] = ()) -> Self:
        """The sum of `choices`. By default, the rate that the settings name."""
        if len(choices) > 1:
            parts = tuple(cls.of(physics, [choice]) for choice in choices)
            return cls(" + ".join(part.name for part in parts), _Sum(parts), None, parts)
        choice = choices[0] if choices else physics.settings.rate.model
        if isinstance(choice, str):
            return cls(choice, physics.rate_named(choice), RATES[choice])
        own = OwnRate(choice, physics.cosmology, physics.settings.rate.scale)
        return cls(own.name, own)

    def __call__(self, mass_function: MassFunction, i: Indices, j: Indices, t: Array) -> Array:
        return self.model(mass_function, i, j, t)

    @property
    def terms(self) -> tuple["MergerRate", ...]:
        return self.parts or (self,)

    @cached_property
    def is_own(self) -> bool:
        """Whether it holds a user's function, whose numbers may change between two calls."""
        return any(term.entry is None for term in self.terms)

    @cached_property
    def factored(self) -> Hutsi2021 | None:
        return cast(Hutsi2021, self.model) if self.entry and self.entry.factors else None

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        return tuple(source for term in self.terms if term.entry for source in term.entry.sources)

    @cached_property
    def lightest_neighbour(self) -> float | None:
        """Our rule, if a term follows it."""
        factored = [model for term in self.terms if (model := term.factored)]
        return factored[0].lightest_neighbour if factored else None

    @cached_property
    def steepest(self) -> float | None:
        """The fastest power of f_PBH with which it can grow. Nothing is known of a user's.

        A factored rate is f_PBH² times factors that fall as it grows.
        """
        if self.is_own:
            return None
        return 2.0 if all(term.factored for term in self.terms) else STEEPEST

    @cached_property
    def sums_on_peaks(self) -> bool:
        """Whether it is a kernel of two masses, so that a few dozen peaks can stand for a shape."""
        return all(term.entry is None or term.entry.factors for term in self.terms)

    def binned(
        self, fine: MassFunction, discontinuities: Iterable[float], resolution: float = 1.0
    ) -> MassFunction:
        """The peaks or bins on which to sum it. `resolution` multiplies their number."""
        if self.sums_on_peaks:
            return as_peaks(cut_at(fine, discontinuities), discontinuities, resolution)
        return smeared(coarsened(fine, resolution))


@dataclass(frozen=True)
class _Sum:
    parts: tuple[RateModel, ...]

    def __call__(self, mass_function: MassFunction, i: Indices, j: Indices, t: Array) -> Array:
        first, *others = (part(mass_function, i, j, t) for part in self.parts)
        return sum(others, first)


def cross_check_rates(physics: Model) -> dict[str, RateModel]:
    return {name: physics.rate_named(name) for name, entry in RATES.items() if entry.cross_check}
