"""Where a shape's observed mergers lie, and whether one of them could be a candidate event."""

from dataclasses import dataclass
from math import expm1
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.evaluate.abundance_scan import Curve, curve, first_crossing
from pbh_prospects.evaluate.merger_limits import Mergers
from pbh_prospects.evaluate.pair_grid import WHOLE_AXIS
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.curves.shapes import require_between
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.shapes import coarsened, smeared
from pbh_prospects.physics.units import Array

RESOLUTION, CELLS = 2.0, 256
"""The bins that suffice for a total would put a narrow range of chirp mass tens of per cent off."""
WORTH_SAYING, NEGLIGIBLE_EVENTS = 0.1, 1e-6

Range = tuple[float, float]


@dataclass(frozen=True)
class Candidate:
    """Observed mergers in `years`, from the first `chirp_mass` up to, but without, the second.

    As in the observed rate, a pair counts if its lighter member is in the window. `probability` is
    that of at least one. `f_pbh_for_one` is the first at which one is expected, or None if no
    f_PBH up to 1 gives one. `one_is_allowed` is the verdict at that f_PBH.
    """

    chirp_mass: Range
    years: float
    events: float
    probability: float
    f_pbh_for_one: float | None
    one_is_allowed: bool


def checked_query(chirp_mass: Any, years: Any) -> tuple[Range, float]:
    """By default, every chirp mass and one year."""
    name = "the chirp mass (--chirp-mass)"
    ends = (0, np.inf) if chirp_mass is None else chirp_mass
    if isinstance(ends, str | dict | set) or not np.iterable(ends) or len(ends := list(ends)) != 2:
        raise InputError(f"{name} needs a range, as (low, high), not {described(chirp_mass)}")
    low, high = (require_between(name, end, 0, np.inf, "solMass") for end in ends)
    if not low < high:
        raise InputError(f"{name}: the high end, {high:g}, must be above the low one, {low:g}")
    years = 1 if years is None else years
    return (low, high), require_between("the observing time (--years)", years, 1e-6, 1e6, "yr")


def query_in_words(chirp_mass: Range, years: float) -> str:
    low, high = chirp_mass
    return f"a source-frame chirp mass of {low:g} to {high:g} M☉, in {years:g} yr"


def candidate(
    mergers: Mergers, f_pbh: float, constraint_norm: float, chirp_mass: Range, years: float
) -> Candidate:
    """`constraint_norm` is ‖C‖ at `f_pbh`."""
    part, whole = _part_and_whole(mergers, chirp_mass)
    # The two sums differ by a few parts in a thousand. Ranges must add up to the rate.
    time = years * (mergers.observed_rate(f_pbh) / total if (total := whole(f_pbh)) > 0 else 1)
    events, for_one = time * part(f_pbh), first_crossing(lambda f: time * part(f), 1.0)
    reached = for_one < 1
    allowed = reached and constraint_norm * for_one <= f_pbh and mergers.within_limits(for_one)
    return Candidate(
        chirp_mass, years, events, -expm1(-events), for_one if reached else None, allowed
    )


def _part_and_whole(mergers: Mergers, chirp_mass: Range) -> tuple[Curve, Curve]:
    """The observed rate in the range, and in all."""
    both = mergers.counted.observed_rate._replace(ranges=(chirp_mass, *WHOLE_AXIS), cells=CELLS)
    if counts := mergers.from_grid(both):
        return lambda f_pbh: float(counts(f_pbh)[0]), lambda f_pbh: float(counts(f_pbh)[1])
    (shape, heard), model = _finely_heard(mergers), rate_model_of(mergers.physics)
    part = heard.in_chirp_range(shape.bins, *chirp_mass)
    return curve(part, shape, model), curve(heard, shape, model)


def observed_pairs(mergers: Mergers) -> tuple[MassFunction, Array]:
    """The shape on some bins, and the observed mergers a year of each [lighter, heavier] pair."""
    shape, heard = _finely_heard(mergers)
    heard = heard.select((shape.weights[heard.i] > 0) & (shape.weights[heard.j] > 0))
    rates = np.zeros((len(shape.bins),) * 2)
    if len(heard.i):
        each = rate_model_of(mergers.physics)(shape, heard.i[:, None], heard.j[:, None], heard.time)
        np.add.at(rates, (heard.i, heard.j), (heard.weight * each).sum(axis=1))
    return shape, rates


def _finely_heard(mergers: Mergers) -> tuple[MassFunction, Response]:
    shape = smeared(coarsened(mergers.fine, RESOLUTION))
    return shape, mergers.physics.observables_on(shape.bins).observed_rate


def other_events(mergers: Mergers, f_pbh: float, found: Candidate) -> float:
    """What pairs with their lighter member outside the window would add; 0 if that is little."""
    others = mergers.counted.other_pairs._replace(ranges=(found.chirp_mass,))
    more = found.years * mergers.value(others, rate_model_of(mergers.physics), f_pbh)
    return more if more > max(WORTH_SAYING * found.events, NEGLIGIBLE_EVENTS) else 0.0


def warn_of_other_pairs(window: Range, how_many: str, where: str = "") -> None:
    notify(
        f"{where}the count has only pairs whose lighter member is in the window, {window[0]:g} to"
        f" {window[1]:g} solar masses. Other pairs would add {how_many}; to count them, widen"
        " bins.window_min and bins.window_max"
    )
