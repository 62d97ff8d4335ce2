"""Sums over the pairs of one shape, under one merger rate, as functions of f_PBH."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from pbh_prospects.evaluate.abundance_scan import curve, factored_curve
from pbh_prospects.evaluate.pair_grid import Observable, PairGrid
from pbh_prospects.evaluate.pair_sums import OnGrid, PairSum
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021, Neighbours
from pbh_prospects.physics.shapes import coarsened, smeared
from pbh_prospects.physics.units import Array

Counts = Callable[[float], Array]
"""f_PBH -> an observable of one shape, in each of its ranges of chirp mass."""

TAIL = 1e-3
PEAKS_ACROSS_BANDS = 64
"""A band's edge cuts through the pairs, so its count needs more peaks than a smooth sum does."""
FINER, PEAKS_FOR_A_RANGE = 2.0, 160
"""The bins that suffice for a total would put a narrow range of chirp mass tens of per cent off."""


def bulk_of(shape: MassFunction) -> tuple[float, float]:
    """The masses between which all but its tails lie."""
    below = shape.weights.cumsum()
    ends = below.searchsorted((TAIL * below[-1], (1 - TAIL) * below[-1]))
    return shape.bins.mass[ends[0]], shape.bins.mass[ends[1]]


@dataclass(frozen=True, eq=False)
class RateSums:
    """`rate` is one term, and `fine` the shape.

    Each observable is summed on `grid` where that resolves it. Otherwise it is summed on bins of
    the shape's own, whose number `resolution` multiplies.
    """

    physics: Model
    rate: MergerRate
    fine: MassFunction
    resolution: float = 1.0
    grid: PairGrid | None = None
    fewest_peaks: int = 0
    _sums: dict[Observable, PairSum] = field(default_factory=dict, init=False)
    _responses: dict[object, Response] = field(default_factory=dict, init=False)

    @cached_property
    def on_grid(self) -> OnGrid | None:
        """None for peaks, and for a shape that reaches past the grid."""
        if not (self.grid and self.fine.smooth):
            return None
        projection = self.grid.panels.project(self.fine)
        return OnGrid(self.grid, projection) if projection else None

    @cached_property
    def everyone(self) -> Neighbours:
        """All of the shape's black holes as neighbours, for an f_PBH of 1."""
        return Neighbours.of(self.fine.bins.mass, self.fine.weights).times(1 / self.fine.f_pbh)

    @cached_property
    def binned(self) -> MassFunction:
        shape = self.rate.binned(self.fine, self.physics.discontinuities, self.resolution)
        fewest = max(self.fewest_peaks, PEAKS_ACROSS_BANDS * self._straddles_bands)
        if not self.rate.sums_on_peaks or len(shape.bins) >= fewest:
            return shape
        finer = self.resolution * fewest / len(shape.bins)
        return self.rate.binned(self.fine, self.physics.discontinuities, finer)

    @property
    def _straddles_bands(self) -> bool:
        lightest, heaviest = bulk_of(self.fine)
        bands = (band for search in self.physics.searches for band in search.bands)
        # A chirp mass is at least 0.87 of its lighter member.
        return any(0.87 * lightest < band.high < heaviest for band in bands)

    def counts(self, observable: Observable) -> Counts:
        return self.from_grid(observable) or self._on_own_bins(observable, self.rate.factored)

    def fine_counts(self, observable: Observable) -> Counts:
        """For ranges of chirp mass that may be narrow."""
        if counts := self.from_grid(observable):
            return counts
        if self.rate.is_own:
            shape = replace(self, fewest_peaks=PEAKS_FOR_A_RANGE).binned
        else:
            shape = smeared(coarsened(self.fine, FINER))
        return self._by_range(
            observable, observable.response(shape.bins), shape, self.rate.factored
        )

    def from_grid(self, observable: Observable) -> Counts | None:
        """None if the grid does not resolve it at every f_PBH."""
        found = self._sum(observable)
        return found if found and found.is_resolved else None

    def value(self, observable: Observable, f_pbh: float, model: Hutsi2021 | None = None) -> float:
        """Of an observable with one range."""
        return float(self.counts_at(observable, f_pbh, model)[0])

    def counts_at(
        self, observable: Observable, f_pbh: float, model: Hutsi2021 | None = None
    ) -> Array:
        """Quicker than `counts` for a single f_PBH. `model` may have other neighbours."""
        model = model or self.rate.factored
        if self.on_grid and model:
            found = self.on_grid.sum(observable, model, (f_pbh,))
            if found.is_resolved:
                return found(f_pbh)
        return self._on_own_bins(observable, model)(f_pbh)

    def uncrowded(
        self, observable: Observable, model: Hutsi2021, f_pbh: float, unless_below: Array | float
    ) -> Array | None:
        """Under `model`, which is this rate without e^-N̄; or None, if surely below that much."""
        if not (found := self._sum(observable)):
            return self._on_own_bins(observable, model)(f_pbh)
        if not any((found.most_uncrowded(f_pbh) > unless_below).tolist()):
            return None
        return found.under(model, f_pbh)

    def with_resolution(self, factor: float) -> "RateSums":
        return replace(self, resolution=factor * self.resolution)

    def with_more_peaks(self, factor: float) -> "RateSums":
        return replace(self, fewest_peaks=round(factor * len(self.binned.bins)))

    def _sum(self, observable: Observable) -> PairSum | None:
        if self.on_grid and observable not in self._sums:
            self._sums[observable] = self.on_grid.sum(observable, self.on_grid.grid.model)
        return self._sums.get(observable)

    def _on_own_bins(self, observable: Observable, factored: Hutsi2021 | None) -> Counts:
        if observable.key not in self._responses:
            self._responses[observable.key] = observable.response(self.binned.bins)
        return self._by_range(observable, self._responses[observable.key], self.binned, factored)

    def _by_range(
        self,
        observable: Observable,
        whole: Response,
        shape: MassFunction,
        factored: Hutsi2021 | None,
    ) -> Counts:
        """Under `factored` if one is given, and otherwise under this rate."""
        responses = [whole.in_chirp_range(shape.bins, *ends) for ends in observable.ranges]
        parts = [
            factored_curve(each, shape, factored) if factored else curve(each, shape, self.rate)
            for each in responses
        ]
        return cache(lambda f_pbh: np.array([part(f_pbh) for part in parts]))
