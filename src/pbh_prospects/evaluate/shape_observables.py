"""One shape against everything that counts its mergers: the detector, background and searches."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import truediv
from typing import Self

import numpy as np

from pbh_prospects.evaluate.abundance_scan import Curve, first_of
from pbh_prospects.evaluate.observable_set import ObservableSet, observables_of
from pbh_prospects.evaluate.pair_grid import Observable
from pbh_prospects.evaluate.rate_model import STEEPEST, MergerRate
from pbh_prospects.evaluate.rate_sums import Counts, RateSums
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.units import Array

ROUGH = 0.3


@dataclass(frozen=True, eq=False)
class ShapeObservables:
    """The observables of the shape `fine` as functions of f_PBH. `terms` has each rate's part."""

    physics: Model
    rate: MergerRate
    fine: MassFunction
    observables: ObservableSet
    terms: Sequence[RateSums]
    _counts: dict[Observable, Counts] = field(default_factory=dict, init=False)

    @classmethod
    def on_own_bins(cls, physics: Model, fine: MassFunction, resolution: float = 1.0) -> Self:
        """With the settings' rate and no grid: the plain sums, to which the fast ones are held."""
        rate = MergerRate.of(physics)
        sums = RateSums(physics, rate, fine, resolution)
        return cls(physics, rate, fine, observables_of(physics), [sums])

    def counts(self, observable: Observable) -> Counts:
        if observable not in self._counts:
            parts = [term.counts(observable) for term in self.terms]
            self._counts[observable] = self._added(parts, observable)
        return self._counts[observable]

    def fine_counts(self, observable: Observable) -> Counts:
        """For ranges of chirp mass that may be narrow."""
        return self._added([term.fine_counts(observable) for term in self.terms], observable)

    @staticmethod
    def _added(parts: Sequence[Counts], observable: Observable) -> Counts:
        if len(parts) == 1:
            return parts[0]
        nothing = np.zeros(len(observable.ranges))
        return lambda f_pbh: sum((part(f_pbh) for part in parts if f_pbh > 0), nothing)

    def counts_at(self, observable: Observable, f_pbh: float) -> Array:
        """Quicker than `counts` for a single f_PBH."""
        parts = [partial(term.counts_at, observable) for term in self.terms]
        return self._added(parts, observable)(f_pbh)

    def value(self, observable: Observable, f_pbh: float) -> float:
        """At one f_PBH, of an observable with one range."""
        return float(self.counts_at(observable, f_pbh)[0])

    @cached_property
    def observed_rate(self) -> Curve:
        counts = self.counts(self.observables.observed_rate)
        return lambda f_pbh: float(counts(f_pbh)[0])

    def total_observed_rate(self, f_pbh: float) -> float:
        """The detections a year of all masses."""
        return self.observed_rate(f_pbh) + self.value(self.observables.other_pairs, f_pbh)

    @cached_property
    def limited(self) -> dict[str, Counts]:
        """The background and each search, by name."""
        limits = self.observables.limits
        return {name: self.counts(each.observable) for name, each in limits.items()}

    @cached_property
    def _excess(self) -> dict[str, Curve]:
        """The same over its limit, in the band that is nearest to its own."""

        def excess(counts: Counts, most: Array) -> Curve:
            limits = most.tolist()
            return lambda f_pbh: max(map(truediv, counts(f_pbh).tolist(), limits))

        limits = self.observables.limits
        return {name: excess(self.limited[name], each.most) for name, each in limits.items()}

    @cached_property
    def _rough(self) -> "ShapeObservables | None":
        """A sum over hundreds of bins is slow, so its crossings are sought on fewer."""
        if self.rate.sums_on_peaks or not self.fine.smooth:
            return None
        terms = [t if t.rate.sums_on_peaks else t.with_resolution(ROUGH) for t in self.terms]
        return ShapeObservables(self.physics, self.rate, self.fine, self.observables, terms)

    def largest_f_pbh(self, top: float = 1.0, only: str | None = None) -> tuple[float, str | None]:
        """The first f_PBH up to `top` at which a limit is reached, and its name, if there is one.

        `only` names one search, or the background.
        """
        names = [name for name in self._excess if only in (None, name)]
        exact, rough = ([each._excess[n] for n in names] for each in (self, self._rough or self))
        largest, which = self._first_of(exact, rough, [1.0] * len(names), top)
        return largest, None if which < 0 else names[which]

    def f_pbh_for(self, observed_rate: float) -> float:
        """The first f_PBH that gives this many mergers a year; inf if none up to 1 does."""
        rough = (self._rough or self).observed_rate
        f_pbh, which = self._first_of([self.observed_rate], [rough], [observed_rate], 1.0)
        return f_pbh if which == 0 else np.inf

    def within_limits(self, f_pbh: float) -> bool:
        return all(excess(f_pbh) <= 1 for excess in self._excess.values())

    def _first_of(
        self, exact: list[Curve], rough: list[Curve], most: list[float], top: float
    ) -> tuple[float, int]:
        power = self.rate.steepest
        found, which = first_of(rough, most, top, power)
        if self._rough is None:
            return found, which
        corrected = [
            limit * guess(found) / value(found) if value(found) > 0 and guess(found) > 0 else limit
            for value, guess, limit in zip(exact, rough, most, strict=True)
        ]
        return first_of(rough, corrected, top, power and STEEPEST)
