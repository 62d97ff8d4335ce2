"""One smooth or peaked shape, against everything that counts its mergers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from operator import truediv

import numpy as np

from pbh_prospects.evaluate.abundance_scan import Curve, curve, first_of, steepest
from pbh_prospects.evaluate.counted import Counted, counted_by
from pbh_prospects.evaluate.pair_grid import Observable, PairGrid
from pbh_prospects.evaluate.pair_sums import OnGrid, PairSum
from pbh_prospects.evaluate.quadrature import as_peaks
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import RateModel, Response
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.shapes import coarsened, cut_at, smeared
from pbh_prospects.physics.units import Array

Counts = Callable[[float], Array]
"""f_PBH -> an observable of one shape, in each of its ranges of chirp mass."""

ROUGH = 0.3
TAIL = 1e-3
PEAKS_ACROSS_BANDS = 64
"""A band's edge cuts through the pairs, so its count needs more peaks than a smooth sum does."""


def bulk_of(shape: MassFunction) -> tuple[float, float]:
    """The masses between which all but its tails lie."""
    below = shape.weights.cumsum()
    ends = below.searchsorted((TAIL * below[-1], (1 - TAIL) * below[-1]))
    return shape.bins.mass[ends[0]], shape.bins.mass[ends[1]]


@dataclass(frozen=True, eq=False)
class Mergers:
    """Observables of the shape `fine` as functions of f_PBH.

    Each is summed on `grid` where that resolves it. Otherwise it is summed on bins of the shape's
    own, whose number `resolution` multiplies.
    """

    physics: Model
    fine: MassFunction
    resolution: float = 1.0
    grid: PairGrid | None = None
    _sums: dict[Observable, PairSum] = field(default_factory=dict, init=False)
    _responses: dict[object, Response] = field(default_factory=dict, init=False)

    @cached_property
    def counted(self) -> Counted:
        return counted_by(self.physics)

    @cached_property
    def on_grid(self) -> OnGrid | None:
        """None for peaks, and for a shape that reaches past the grid."""
        if not (self.grid and self.fine.smooth):
            return None
        projection = self.grid.panels.project(self.fine)
        return OnGrid(self.grid, projection) if projection else None

    @cached_property
    def binned(self) -> MassFunction:
        if isinstance(rate_model_of(self.physics), Hutsi2021):
            fine = cut_at(self.fine, self.physics.discontinuities) if self.grid else self.fine
            peaks = as_peaks(fine, self.physics.discontinuities, self.resolution)
            finer = self.resolution * PEAKS_ACROSS_BANDS / len(peaks.bins)
            if finer > self.resolution and self._straddles_bands:
                return as_peaks(fine, self.physics.discontinuities, finer)
            return peaks
        return smeared(coarsened(self.fine, self.resolution))

    @property
    def _straddles_bands(self) -> bool:
        lightest, heaviest = bulk_of(self.fine)
        bands = (band for search in self.physics.searches for band in search.bands)
        # A chirp mass is at least 0.87 of its lighter member.
        return any(0.87 * lightest < band.high < heaviest for band in bands)

    def counts(self, observable: Observable) -> Counts:
        return self.from_grid(observable) or self._on_own_bins(
            observable, rate_model_of(self.physics)
        )

    def from_grid(self, observable: Observable) -> Counts | None:
        """None if the grid does not resolve it at every f_PBH."""
        found = self._sum(observable)
        return found if found and found.is_resolved else None

    def value(self, observable: Observable, model: RateModel, f_pbh: float) -> float:
        """At one f_PBH, of an observable with one range. `model` may have other neighbours."""
        if self.on_grid and isinstance(model, Hutsi2021):
            found = self.on_grid.sum(observable, model, (f_pbh,))
            if found.is_resolved:
                return float(found(f_pbh)[0])
        return float(self._on_own_bins(observable, model)(f_pbh)[0])

    def uncrowded(
        self, observable: Observable, model: Hutsi2021, f_pbh: float, unless_below: Array | float
    ) -> Array | None:
        """Under `model`, the settings' rate without e^-N̄; or None, if surely below that much."""
        if not (found := self._sum(observable)):
            return self._on_own_bins(observable, model)(f_pbh)
        if not any((found.most_uncrowded(f_pbh) > unless_below).tolist()):
            return None
        return found.under(model, f_pbh)

    def _sum(self, observable: Observable) -> PairSum | None:
        if self.on_grid and observable not in self._sums:
            self._sums[observable] = self.on_grid.sum(observable, self.on_grid.grid.model)
        return self._sums.get(observable)

    def _on_own_bins(self, observable: Observable, model: RateModel) -> Counts:
        if observable.key not in self._responses:
            self._responses[observable.key] = observable.response(self.binned.bins)
        whole, shape = self._responses[observable.key], self.binned
        parts = [
            curve(whole.in_chirp_range(shape.bins, *ends), shape, model)
            for ends in observable.ranges
        ]
        return cache(lambda f_pbh: np.array([part(f_pbh) for part in parts]))

    @cached_property
    def observed_rate(self) -> Curve:
        counts = self.counts(self.counted.observed_rate)
        return lambda f_pbh: float(counts(f_pbh)[0])

    @cached_property
    def limited(self) -> dict[str, Counts]:
        """The background and each search, by name."""
        return {name: self.counts(each.observable) for name, each in self.counted.limits.items()}

    @cached_property
    def _excess(self) -> dict[str, Curve]:
        """The same over its limit, in the band that is nearest to its own."""

        def excess(counts: Counts, most: Array) -> Curve:
            limits = most.tolist()
            return lambda f_pbh: max(map(truediv, counts(f_pbh).tolist(), limits))

        limits = self.counted.limits
        return {name: excess(self.limited[name], each.most) for name, each in limits.items()}

    @cached_property
    def _rough(self) -> "Mergers | None":
        """The other rates are slow on hundreds of bins, so their crossings are sought on fewer."""
        slow = self.fine.smooth and not isinstance(rate_model_of(self.physics), Hutsi2021)
        return replace(self, resolution=ROUGH * self.resolution) if slow else None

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
        found, which = first_of(rough, most, top, steepest(rate_model_of(self.physics)))
        if self._rough is None:
            return found, which
        corrected = [
            limit * guess(found) / value(found) if value(found) > 0 and guess(found) > 0 else limit
            for value, guess, limit in zip(exact, rough, most, strict=True)
        ]
        return first_of(rough, corrected, top)
