"""What an optimum rests on, and what its count leaves out."""

from dataclasses import replace

import numpy as np

from pbh_prospects.errors import Notice
from pbh_prospects.evaluate.candidate import Query
from pbh_prospects.evaluate.evaluator import Evaluator
from pbh_prospects.inputs.model import Model
from pbh_prospects.library.notices.approximations import approximation_notices
from pbh_prospects.library.notices.caveats import other_pairs_notice
from pbh_prospects.library.notices.coverage import search_coverage
from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.shapes import delta_peaks
from pbh_prospects.rounding import number

TRIED_MASSES = 12


def optimum_notices(model: Model, bins: Bins, *optima: Optimum) -> list[Notice]:
    """The checks of `rate` on the detector and the searches, at each optimum on these bins."""
    notices = []
    for found in optima:
        if found.weights is not None:
            filled, where = found.weights > 0, f"at the {found.sense}imum, "
            own = replace(bins, mass=bins.mass[filled], width=bins.width[filled])
            shape = MassFunction(own, found.weights[filled])
            notices += approximation_notices(model, shape, where)
            notices += search_coverage(model, shape, where)
    return notices


def window_notices(given: Evaluator, query: Query, events: float) -> list[Notice]:
    """If an allowed single mass outside the window gives more than `events` in the range of chirp
    mass, or gives one event with no f_DP at all. With no range, the window is the question."""
    if query.chirp_mass == (0, np.inf):
        return []
    bins = given.settings.bins
    low, high = np.multiply(query.chirp_mass, 2**0.2).clip(bins.lightest, bins.heaviest)
    # Rounded, so that the notice names a mass that can be typed.
    masses = {float(f"{m:.3g}") for m in np.geomspace(1.005 * low, 0.995 * high, TRIED_MASSES)}
    outside = [m for m in sorted(masses) if not bins.window_min <= m <= bins.window_max]
    most, mass = max(((_events_of(given, query, m), m) for m in outside), default=(0.0, 0.0))
    if not most > min(events, 1.0):
        return []
    how_many = f"events: an allowed single mass of {mass:g} solar masses gives {number(most)}"
    return [other_pairs_notice(bins.window, how_many)]


def _events_of(given: Evaluator, query: Query, mass: float) -> float:
    """At its largest allowed f_PBH."""
    shape = delta_peaks([mass], [1.0], given.settings.bins.window)
    sums = given.observe(shape)
    f_pbh, _ = sums.largest_f_pbh(min(1.0, 1 / given.shares(shape).norm))
    in_range = sums.observables.other_pairs._replace(ranges=(query.chirp_mass,))
    return query.years * sums.value(in_range, f_pbh)
