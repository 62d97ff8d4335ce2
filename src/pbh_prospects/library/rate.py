"""Is this mass function allowed, and would a detector see it?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.evaluate.merger_limits import bulk_of
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.bound_ends import warn_of_deciding_ends, warn_past_all_data
from pbh_prospects.inputs.curves.search_files import warn_of_uncounted_masses
from pbh_prospects.inputs.curves.shapes import Shape, require_between
from pbh_prospects.library.bounds import BoundList
from pbh_prospects.library.candidate import (
    candidate,
    checked_query,
    other_events,
    warn_of_other_pairs,
)
from pbh_prospects.library.detector import Noise
from pbh_prospects.library.notices.approximations import warn_of_approximations
from pbh_prospects.library.notices.caveats import (
    by_todays_bounds,
    crowded,
    published_rate,
    warn_of_crowding,
)
from pbh_prospects.library.prepared import SearchList, prepared, require_shape
from pbh_prospects.library.results.assessment import Assessment, BySearch, Setting
from pbh_prospects.physics.observables import BACKGROUND

SMALLEST_F_PBH = 1e-30


def rate(
    shape: Shape,
    f_pbh: float | None = None,
    *,
    model: str | None = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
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
    given = prepared(model, settings, bounds, add_bounds, detector, noise, volume, searches)
    physics, applied = given.physics, given.bounds
    fine = given.sampled(shape)
    f_pbh = _abundance(shape, fine.f_pbh, f_pbh)
    fine = fine.scaled_to(f_pbh)
    warn_past_all_data(applied, *bulk_of(fine), "the mass function")
    shares, norm, _ = summed = given.table.shares(fine)

    mergers = given.mergers(fine)
    warn_of_crowding(crowded(mergers, f_pbh), physics.settings.rate)
    warn_of_approximations(physics, fine)
    warn_of_uncounted_masses(physics.searches, fine)
    largest, binding = mergers.largest_f_pbh(top=min(1.0, f_pbh / norm * (1 - 1e-12)))
    if summed.may_rest_on_ends:
        warn_of_deciding_ends(applied, fine.bins.mass, fine.weights, shares, binding is None)
    event = candidate(mergers, f_pbh, norm, *asked) if asked else None
    if event and (more := other_events(mergers, f_pbh, event)):
        warn_of_other_pairs(fine.bins.window, f"about {more:.2g} events to its {event.events:.2g}")
    if event and event.f_pbh_for_one:
        more, judged = event.f_pbh_for_one / f_pbh, "the exclusion of one event"
        warn_of_deciding_ends(
            applied, fine.bins.mass, more * fine.weights, more * shares, False, judged
        )
    by_default = given.assumptions.config is None and bounds is None
    worst = applied[int(np.argmax(shares))].label
    bands = {search.label: search.bands for search in physics.searches}
    return Assessment(
        shape=shape.name,
        model=physics.settings.rate.model,
        f_pbh=f_pbh,
        r_dp=fine.r_dp,
        observed_rate=mergers.observed_rate(f_pbh),
        merger_rate=mergers.value(mergers.counted.merger_rate, rate_model_of(physics), f_pbh),
        omega_gw=float(mergers.limited[BACKGROUND](f_pbh)[0]),
        omega_gw_limit=physics.settings.background.limit,
        constraint_norm=norm,
        shares={each.label: share for each, share in zip(applied, shares.tolist(), strict=True)},
        allowed=norm <= 1 and mergers.within_limits(f_pbh),
        binding=binding or (worst if largest < 1 else None),
        max_f_pbh=largest,
        mass_function=fine,
        expected=_by_search({name: mergers.limited[name](f_pbh).tolist() for name in bands}),
        events=_by_search({name: [band.events for band in own] for name, own in bands.items()}),
        event_limits=_by_search(
            {name: mergers.counted.limits[name].most.tolist() for name in bands}
        ),
        published_rate=published_rate(mergers, f_pbh),
        candidate=event,
        notes=by_todays_bounds(physics.settings, fine) if by_default and norm <= 1 else (),
        assumptions=given.assumptions,
        _setting=Setting(physics.settings, physics.noise, tuple(applied), bands),
    )


def _by_search(lists: dict[str, list[Any]]) -> BySearch:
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
