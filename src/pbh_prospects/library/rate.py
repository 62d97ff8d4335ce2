"""Is this mass function allowed, and would a detector see it?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.bound_ends import warn_of_deciding_ends, warn_past_all_data
from pbh_prospects.inputs.curves.shapes import Shape, require_between
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.candidate import Candidate, candidate, checked_query
from pbh_prospects.library.caveats import crowded, published_rate, warn_of_crowding
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.library.merger_limits import Mergers, bulk_of, with_rate_model
from pbh_prospects.physics.bounds import bound_matrix
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.searches import Band, Search

SMALLEST_F_PBH = 1e-30

BySearch = dict[str, Any]
"""For each search a number, or a list with one for each of its bands."""
SearchList = Sequence[str | Path | Mapping[str, Any]]


@dataclass(frozen=True)
class Assessment:
    """`observed_rate` is in yr⁻¹; `merger_rate`, of all pairs today, in Gpc⁻³ yr⁻¹.

    `shares` holds each bound's C_j, whose root sum of squares is `constraint_norm`. `binding`
    is what sets `max_f_pbh`: the bound with the largest share, "background", a search, or None
    if f_PBH = 1 is allowed. A search that saw `events` allows `expected` up to `event_limits`.
    `published_rate` is the observed rate without our neighbour rule, if that differs by over 10%.
    """

    shape: str
    model: str
    f_pbh: float
    r_dp: float
    observed_rate: float
    merger_rate: float
    omega_gw: float
    omega_gw_limit: float
    constraint_norm: float
    shares: dict[str, float]
    allowed: bool
    binding: str | None
    max_f_pbh: float
    mass_function: MassFunction = field(repr=False)
    expected: BySearch = field(default_factory=dict)
    events: BySearch = field(default_factory=dict)
    event_limits: BySearch = field(default_factory=dict)
    published_rate: float | None = None
    candidate: Candidate | None = None

    @property
    def verdict(self) -> str:
        causes = []
        if self.constraint_norm > 1:
            worst = max(self.shares, key=self.shares.__getitem__)
            causes.append(f"the bounds (‖C‖ = {self.constraint_norm:.3g}, most of all {worst})")
        if self.omega_gw > self.omega_gw_limit:
            excess = self.omega_gw / self.omega_gw_limit
            causes.append(f"the stochastic background ({excess:.3g} times its limit)")
        for name, expected in self.expected.items():
            if (excess := np.max(np.divide(expected, self.event_limits[name]))) > 1:
                causes.append(f"{name} ({excess:.3g} times its 90% upper limit)")
        if causes:
            return f"Excluded by {' and by '.join(causes)}."
        verdict = "Allowed by the bounds and by the stochastic background."
        if self.expected:
            verdict = "Allowed by the bounds, by the stochastic background and by the searches."
        if self.f_pbh > 1.001 * self.max_f_pbh:
            verdict += (
                f" But {self.binding} excludes less of the same shape, from f_PBH ="
                f" {self.max_f_pbh:.3g}: the rate falls again as f_PBH grows."
            )
        return verdict


def rate(
    shape: Shape,
    f_pbh: float | None = None,
    *,
    model: str | None = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    chirp_mass: Sequence[float] | None = None,
    years: float | None = None,
) -> Assessment:
    """Rates, bounds and verdict. A table or callable has its own f_PBH unless one is given.

    `chirp_mass`, as (low, high), or `years` asks for a `candidate` as well.
    """
    require_shape(shape)
    asked = None if chirp_mass is None and years is None else checked_query(chirp_mass, years)
    physics = with_searches(with_rate_model(model_with(settings, noise, volume), model), searches)
    applied = chosen_bounds(bounds, physics.settings)
    fine = shape.on(physics.bins)
    f_pbh = _abundance(shape, fine.f_pbh, f_pbh)
    fine = fine.scaled_to(f_pbh)
    warn_past_all_data(applied, *bulk_of(fine), "the mass function")
    shares = bound_matrix(applied, fine.bins.mass) @ fine.weights
    norm = float(np.linalg.norm(shares))

    mergers = Mergers(physics, fine)
    warn_of_crowding(crowded(mergers, f_pbh), physics.settings.rate)
    limits, values = mergers.observables.limits, [at(f_pbh) for at in mergers.limit_curves]
    largest, binding = mergers.largest_f_pbh(top=min(1.0, f_pbh / norm * (1 - 1e-12)))
    warn_of_deciding_ends(applied, fine.bins.mass, fine.weights, shares, binding is None)
    event = candidate(mergers, f_pbh, norm, *asked) if asked else None
    if event and event.f_pbh_for_one:
        more, judged = event.f_pbh_for_one / f_pbh, "the exclusion of one event"
        warn_of_deciding_ends(
            applied, fine.bins.mass, more * fine.weights, more * shares, False, judged
        )
    worst = applied[int(np.argmax(shares))].label
    counts = iter(values[1:])
    return Assessment(
        shape=shape.name,
        model=physics.settings.rate.model,
        f_pbh=f_pbh,
        r_dp=fine.r_dp,
        observed_rate=mergers.observed_rate(f_pbh),
        merger_rate=mergers.curve_of(mergers.observables.merger_rate)(f_pbh),
        omega_gw=values[0],
        omega_gw_limit=limits[0].most,
        constraint_norm=norm,
        shares={each.label: float(share) for each, share in zip(applied, shares, strict=True)},
        allowed=norm <= 1 and mergers.within_limits(f_pbh),
        binding=binding or (worst if largest < 1 else None),
        max_f_pbh=largest,
        mass_function=fine,
        expected=_by_search(physics.searches, lambda _: next(counts)),
        events=_by_search(physics.searches, lambda band: band.events),
        event_limits=_by_search(physics.searches, lambda band: band.limit),
        published_rate=published_rate(mergers, f_pbh),
        candidate=event,
    )


def require_shape(shape: Shape) -> None:
    if not isinstance(shape, Shape):
        raise InputError(
            f"shape: needs a Shape, such as Shape.table(...) makes, not {described(shape)}"
        )


def with_searches(physics: Model, searches: SearchList | None) -> Model:
    """Names, or entries as in `searches.use`, in place of the settings' own."""
    if searches is None:
        return physics
    if not isinstance(searches, list | tuple):
        raise InputError("searches: needs a list of names, or of entries as in searches.use")
    changes = {"searches": {"use": searches}}
    return replace(physics, settings=physics.settings.changed(changes, "searches"))


def _by_search(searches: Sequence[Search], of_band: Callable[[Band], float]) -> BySearch:
    lists = {search.label: [*map(of_band, search.bands)] for search in searches}
    return {label: values if len(values) > 1 else values[0] for label, values in lists.items()}


def _abundance(shape: Shape, own: float, stated: float | None) -> float:
    if stated is not None:
        stated = require_between("f_PBH (--f-pbh)", stated, SMALLEST_F_PBH, 1)
        if shape.has_total and abs(own / stated - 1) > 1e-3:
            notify(f"{shape.name}: integrates to {own:.4g}, and is rescaled to f_PBH = {stated:g}")
        return stated
    if not shape.has_total:
        raise InputError(f"{shape.name}: needs its abundance, f_PBH (--f-pbh)")
    # A table that is meant to hold all the dark matter may integrate to a little more.
    if not SMALLEST_F_PBH <= own <= 1.001:
        raise InputError(
            f"{shape.name}: integrates to f_PBH = {own:.4g}, which is"
            f" {'above 1' if own > 1 else 'next to nothing'}; check the density and that it is"
            " not a number density, or give --f-pbh"
        )
    return min(own, 1.0)
