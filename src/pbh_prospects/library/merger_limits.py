"""One smooth or peaked shape, against everything that counts its mergers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.settings import RATE_MODELS
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.abundance_scan import Curve, curve, first_of
from pbh_prospects.physics.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.observables import Observables
from pbh_prospects.physics.pairs import RateModel, Response
from pbh_prospects.physics.quadrature import as_peaks
from pbh_prospects.physics.rate_models import paper_rates
from pbh_prospects.physics.shapes import coarsened, smeared

ROUGH = 0.3
TAIL = 1e-3
PEAKS_ACROSS_BANDS = 64
"""A band's edge cuts through the pairs, so its count needs more peaks than a smooth sum does."""


def bulk_of(shape: MassFunction) -> tuple[float, float]:
    """The masses between which all but its tails lie."""
    ends = np.searchsorted(np.cumsum(shape.weights) / shape.f_pbh, [TAIL, 1 - TAIL])
    return shape.bins.mass[ends[0]], shape.bins.mass[ends[1]]


def with_rate_model(physics: Model, name: str | None) -> Model:
    if name is None:
        return physics
    if not isinstance(name, str) or name not in RATE_MODELS:
        raise InputError(f"model: {name!r} is not one of {', '.join(RATE_MODELS)}")
    return replace(physics, settings=physics.settings.changed({"rate": {"model": name}}))


@dataclass(frozen=True, eq=False)
class Mergers:
    """Observables of the shape `fine` as functions of f_PBH. `resolution` multiplies its bins."""

    physics: Model
    fine: MassFunction
    resolution: float = 1.0

    @cached_property
    def rate_model(self) -> RateModel:
        rate = self.physics.settings.rate
        return (
            self.physics.rate
            if rate.on_lattice
            else paper_rates(self.physics.chen_huang)[rate.model]
        )

    @cached_property
    def binned(self) -> MassFunction:
        if isinstance(self.rate_model, Hutsi2021):
            peaks = as_peaks(self.fine, self.physics.jumps, self.resolution)
            finer = self.resolution * PEAKS_ACROSS_BANDS / len(peaks.bins)
            if finer > self.resolution and self._straddles_bands:
                return as_peaks(self.fine, self.physics.jumps, finer)
            return peaks
        return smeared(coarsened(self.fine, self.resolution))

    @property
    def _straddles_bands(self) -> bool:
        lightest, heaviest = bulk_of(self.fine)
        bands = (band for search in self.physics.searches for band in search.bands)
        # A chirp mass is at least 0.87 of its lighter member.
        return any(0.87 * lightest < band.high < heaviest for band in bands)

    @cached_property
    def observables(self) -> Observables:
        return self.physics.observables_on(self.binned.bins)

    def curve_of(self, response: Response) -> Curve:
        return curve(response, self.binned, self.rate_model)

    @cached_property
    def observed_rate(self) -> Curve:
        return self.curve_of(self.observables.observed_rate)

    @cached_property
    def limit_curves(self) -> list[Curve]:
        """One for each of `observables.limits`."""
        return [self.curve_of(limit.response) for limit in self.observables.limits]

    @cached_property
    def _rough(self) -> "Mergers":
        """The other rates are slow on hundreds of bins, so their crossings are sought on fewer."""
        slow = self.fine.smooth and not isinstance(self.rate_model, Hutsi2021)
        return replace(self, resolution=ROUGH * self.resolution) if slow else self

    def largest_f_pbh(self, top: float = 1.0, only: str | None = None) -> tuple[float, str | None]:
        """The first f_PBH up to `top` at which a limit is reached, and its name, if there is one.

        `only` names one search, or the background.
        """
        limits = self.observables.limits
        chosen = [k for k, limit in enumerate(limits) if only in (None, limit.name)]
        largest, which = self._first_of(
            [self.limit_curves[k] for k in chosen],
            [self._rough.limit_curves[k] for k in chosen],
            [limits[k].most for k in chosen],
            top,
        )
        return largest, None if which < 0 else limits[chosen[which]].name

    def f_pbh_for(self, observed_rate: float) -> float:
        """The first f_PBH that gives this many mergers a year; inf if none up to 1 does."""
        f_pbh, which = self._first_of(
            [self.observed_rate], [self._rough.observed_rate], [observed_rate], 1.0
        )
        return f_pbh if which == 0 else np.inf

    def within_limits(self, f_pbh: float) -> bool:
        pairs = zip(self.observables.limits, self.limit_curves, strict=True)
        return all(value(f_pbh) <= limit.most for limit, value in pairs)

    def _first_of(
        self, exact: list[Curve], rough: list[Curve], most: list[float], top: float
    ) -> tuple[float, int]:
        found, which = first_of(rough, most, top)
        if self._rough is self:
            return found, which
        corrected = [
            limit * guess(found) / value(found) if value(found) > 0 and guess(found) > 0 else limit
            for value, guess, limit in zip(exact, rough, most, strict=True)
        ]
        return first_of(rough, corrected, top)
