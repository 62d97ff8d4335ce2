"""The checks of an answer for one mass function."""

from pbh_prospects.errors import Notice
from pbh_prospects.evaluate.evaluation import Evaluation
from pbh_prospects.evaluate.evaluator import Evaluator
from pbh_prospects.evaluate.neighbours import crowded
from pbh_prospects.evaluate.rate_sums import bulk_of
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.inputs.curves.bound_ends import deciding_ends_notices, past_all_data_notices
from pbh_prospects.library.notices.approximations import approximation_notices
from pbh_prospects.library.notices.caveats import (
    crowding_notices,
    events_left_out,
    other_pairs_notice,
)
from pbh_prospects.library.notices.coverage import search_coverage
from pbh_prospects.library.notices.own_rate import no_abundance_notice, roughness_notices

FAR_MORE = 10
"""Detections of all masses that are this many times the window's get checks of their own."""


def shape_notices(given: Evaluator, sums: ShapeObservables, f_pbh: float) -> list[Notice]:
    """Of the merger rate, the detector and the searches. `sums.fine` is scaled to `f_pbh`."""
    return [
        *crowding_notices(crowded(sums, f_pbh), given.rate),
        *roughness_notices(sums, f_pbh),
        *approximation_notices(given.physics, sums.fine, rate=given.rate),
        *search_coverage(given.physics, sums.fine, rate=given.rate),
    ]


def verdict_notices(found: Evaluation) -> list[Notice]:
    """All the notices of `rate`."""
    given, sums, f_pbh = found.given, found.sums, found.f_pbh
    notices = [*_of_bounds(found), *shape_notices(given, sums, f_pbh)]
    # The chirp-mass volume is no guide to heavy pairs, and the answer says so beside the number.
    is_physical = given.settings.detector.volume == "physical"
    if is_physical and found.total_observed_rate > FAR_MORE * sums.observed_rate(f_pbh):
        notices += approximation_notices(given.physics, sums.fine, rate=given.rate, all_masses=True)
    if found.max_f_pbh == 0:
        notices.append(no_abundance_notice(given.rate))
    if (event := found.candidate) and (more := events_left_out(sums, f_pbh, event)):
        how_many = f"about {more:.2g} events to its {event.events:.2g}"
        notices.append(other_pairs_notice(sums.fine.bins.window, how_many))
    return notices


def _of_bounds(found: Evaluation) -> list[Notice]:
    bounds, fine, shares = found.given.bounds, found.sums.fine, found.shares
    mass, weights = fine.bins.mass, fine.weights
    notices = past_all_data_notices(bounds, *bulk_of(fine), "the mass function")
    if shares.may_rest_on_ends:
        notices += deciding_ends_notices(bounds, mass, weights, shares.each, found.reached is None)
    if found.candidate and found.candidate.f_pbh_for_one:
        more, judged = found.candidate.f_pbh_for_one / found.f_pbh, "the exclusion of one event"
        notices += deciding_ends_notices(
            bounds, mass, more * weights, more * shares.each, False, judged
        )
    return notices
