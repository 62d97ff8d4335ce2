"""Where a shape's detections lie, and whether one of them could be a candidate event."""

from dataclasses import dataclass
from math import expm1
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.evaluate.abundance_scan import first_crossing
from pbh_prospects.evaluate.pair_grid import WHOLE_AXIS
from pbh_prospects.evaluate.rate_model import STEEPEST
from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.physics.units import Array

CELLS = 256
"""The cells that suffice for a search's bands would put a narrow range tens of per cent off."""

Range = tuple[float, float]


class Query(NamedTuple):
    """Which events to count: a range of source-frame chirp mass, and the observing time."""

    chirp_mass: Range
    years: float


@dataclass(frozen=True)
class Candidate:
    """The detections that a mass function gives in one range of chirp mass.

    `rate` returns one as its `candidate` if you give it `chirp_mass` or `years`. As in the
    observed rate, a pair counts only if its lighter member is in the DP window.

    Attributes
    ----------
    chirp_mass : tuple of float
        The range of source-frame chirp mass, in solar masses. Its upper end is left out.
    years : float
        The observing time, in years.
    events : float
        The expected number of detections.
    probability : float
        The chance of at least one detection, 1 - exp(-events).
    f_pbh_for_one : float or None
        The smallest f_PBH at which one detection is expected, or None if no f_PBH up to 1
        gives one.
    one_is_allowed : bool
        Whether the constraints allow the mass function at that f_PBH.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> shape = pbh.Shape.lognormal(0.5, 0.5)
    >>> found = pbh.rate(shape, 1e-3, settings="current", chirp_mass=(0.1, 0.87), years=2)
    >>> round(found.candidate.events, 1)
    0.5
    """

    chirp_mass: Range
    years: float
    events: float
    probability: float
    f_pbh_for_one: float | None
    one_is_allowed: bool


@dataclass(frozen=True, eq=False)
class CandidateLimits:
    """The detections in one range of chirp mass, at each point of a limit curve or plane.

    `limit` returns one as its `candidate` if you give it `chirp_mass` or `years`. Each array has
    the shape of the result's `max_f_pbh`.

    Attributes
    ----------
    chirp_mass : tuple of float
        The range of source-frame chirp mass, in solar masses. Its upper end is left out.
    years : float
        The observing time, in years.
    events : numpy.ndarray
        The expected number of detections at the largest allowed f_PBH.
    f_pbh_for_one : numpy.ndarray
        The smallest f_PBH at which one detection is expected, or inf if no f_PBH up to 1 gives one.
    one_is_allowed : numpy.ndarray of bool
        Whether the constraints allow the mass function at that f_PBH.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> shape = pbh.Shape.monochromatic(1)
    >>> curve = pbh.limit(shape, 0.2, 0.8, 2, settings="current", chirp_mass=(0.1, 0.87))
    >>> curve.candidate.one_is_allowed.tolist()
    [False, True]
    """

    chirp_mass: Range
    years: float
    events: Array
    f_pbh_for_one: Array
    one_is_allowed: NDArray[np.bool_]


def candidate(sums: ShapeObservables, f_pbh: float, norm_at_one: float, query: Query) -> Candidate:
    """`norm_at_one` is ‖C‖ at an f_PBH of 1."""
    ranges = (query.chirp_mass, *WHOLE_AXIS)
    counts = sums.fine_counts(sums.observables.observed_rate._replace(ranges=ranges, cells=CELLS))
    # The two sums differ by a few parts in a thousand. Ranges must add up to the rate.
    whole = float(counts(f_pbh)[1])
    time = query.years * (sums.observed_rate(f_pbh) / whole if whole > 0 else 1)

    def events(f: float) -> float:
        return time * float(counts(f)[0])

    for_one = first_crossing(events, 1.0, power=sums.rate.steepest and STEEPEST)
    reached, expected = for_one < 1, events(f_pbh)
    allowed = reached and norm_at_one * for_one <= 1 and sums.within_limits(for_one)
    return Candidate(*query, expected, -expm1(-expected), for_one if reached else None, allowed)


def other_events(sums: ShapeObservables, f_pbh: float, found: Candidate) -> float:
    """What pairs with their lighter member outside the window would add to its events."""
    others = sums.observables.other_pairs._replace(ranges=(found.chirp_mass,))
    return found.years * sums.value(others, f_pbh)
