"""Straight lines in ln f, above and below the observed rate of each pair, and below its limits.

A line is its values at the two ends of a range of f, along the first axis of an array. It bounds
the logarithm of all of a rate but the part of `s1_factor` that depends on n and u.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import combinations
from math import ceil, exp, floor, log, log2
from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.forms import Terms
from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.physics.rates.hutsi_2021 import CLUSTERING_FROM, Hutsi2021, Neighbours
from pbh_prospects.physics.units import Array, Indices

S2_CURVATURE = 0.06
"""Of ln S2 in ln f, past its kink."""
WIDE = 1.5
"""Across a wider range of ln f, the values at its ends are the better bounds."""
RUNGS = 3.5
"""A range of f spans at least this many steps of the ladder on which its lines are worked out."""
NOTHING = -600.0
"""The logarithm of a rate that is zero."""
ANCHORS = (2.0, 5.0, 12.0, 30.0, 75.0)
"""Over the window's top. A whole search has a cut that is closest near each of these masses."""
ENDS = np.array([-1.0, 1.0])
KEPT = 192
"""So many ranges keep their lines."""


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, exp(NOTHING)))


def rung_near_middle(low: float, high: float) -> float:
    """Ranges of f are cut on a fixed ladder, so that boxes and proofs share their lines."""
    step = 2.0 ** ceil(log2(log(high / low) / 4))
    return CLUSTERING_FROM * exp(step * round(log((low * high) ** 0.5 / CLUSTERING_FROM) / step))


def _rungs_around(low: float, high: float) -> tuple[float, float]:
    """A range on that ladder that holds this one but for rounding, and is little wider."""
    step = 2.0 ** floor(log2(max(log(high / low), 1e-3) / RUNGS))
    below, above = (log(f / CLUSTERING_FROM) / step for f in (low, high))
    first = floor(below + 1e-11)
    last = max(first + 1, ceil(above - 1e-11))
    return CLUSTERING_FROM * exp(step * first), CLUSTERING_FROM * exp(step * last)


def _above(terms: Terms, low: float, high: float) -> Array:
    """Of the sums over time with S2."""
    rate, width = terms.rate, log(high / low)
    if width > WIDE or rate.all_survive(high):
        return np.array([_log(terms.surviving(low))] * 2)
    # S2 is the lesser of 1 and a log-convex curve, so either one lies above it, and a sum of
    # such terms lies below its chord. The curve is known at the ends where it is the lesser.
    middle = (low * high) ** 0.5
    at_middle = rate.s2_factor(middle, terms.epoch)
    slope = rate.s2_slope(middle, terms.epoch, at_middle) / at_middle
    rise = np.exp(slope * (middle * width / 2))
    raised = terms.value * at_middle * np.where(at_middle < 1, exp(S2_CURVATURE * width**2 / 8), 1)
    return _log(np.array([terms.summed(raised / rise), terms.summed(raised * rise)]))


def _below(terms: Terms, low: float, high: float) -> Array:
    """Of the sums over time with S2."""
    width = log(high / low)
    if width > WIDE or terms.rate.all_survive(high):
        return np.array([_log(terms.surviving(high))] * 2)
    # Each ln S2 lies above its chord but for its curvature, and Jensen's inequality joins them.
    first, last = (terms.rate.s2_factor(f, terms.epoch) for f in (low, high))
    middle = terms.value * np.sqrt(first * last)
    total = terms.summed(middle)
    fall = terms.summed(middle * np.log(first / last)) / np.where(total > 0, total, 1)
    return _log(total) - S2_CURVATURE * width**2 / 8 - np.multiply.outer(ENDS / 2, fall)


def of_suppression(rate: Hutsi2021, low: float, high: float) -> tuple[Array, Array]:
    """Above and below an `s1_factor` that depends on f alone. It is concave in log-log."""
    middle, one = (low * high) ** 0.5, np.ones(())
    at = np.log([rate.s1_factor(one, Neighbours(f, 1, 1)) for f in (low, middle, high)])
    slope = rate.s1_slopes(one, Neighbours(middle, 1, 1))[0] * middle
    return at[1] + slope * ENDS * log(high / low) / 2, at[[0, 2]]


class LimitLines(NamedTuple):
    """`window` lies below the limits for the pairs with a member in the window, and `partners`
    for those of two partners, which are numbered as in `Cuts.pair`. `cuts` is from `Cuts.under`."""

    window: Array
    partners: Array
    cuts: Array


class Cuts:
    """For some means B of the limits, the b with b_j b_k <= B_jk for all partners j and k.

    There is one for the events in each run of adjacent bands, since a pair that straddles two
    bands cannot escape their sum. A whole search is far from any one b b, so it gets more.
    """

    def __init__(self, model: LatticeModel) -> None:
        outside = np.flatnonzero(~model.in_dp)
        lighter, heavier = np.triu_indices(len(outside))
        self.terms = Terms.of(model.forms, outside[lighter], outside[heavier], limits=True)
        self.pair: Indices = np.zeros((len(outside),) * 2, int)
        self.pair[lighter, heavier] = self.pair[heavier, lighter] = np.arange(len(lighter))
        self.means, self._orders = self._plan(model)
        # For each cut, its matrix's upper triangle in the order of that cut, row by row.
        places = self.pair[self._orders[:, lighter], self._orders[:, heavier]]
        self._in_order = (places + len(lighter) * np.arange(len(places))[:, None]).T

    def _plan(self, model: LatticeModel) -> tuple[Array, Indices]:
        """Each cut's mean of the limits, and the order in which the partners take their b."""
        mass, used = model.forms.mass[~model.in_dp], self.terms.observables - 1
        rates = np.maximum(model.pair_rates, model.pair_rates.T)
        worth = rates[np.ix_(model.in_dp, ~model.in_dp)].max(axis=0)
        anchored = [np.abs(np.log(mass / (model.bins.window[1] * at))) for at in ANCHORS]
        keys: list[Array] = []
        means, start = [], 0
        for events in [(1.0,), *model.bands]:
            for low, high in combinations(range(len(events) + 1), 2):
                mean = np.zeros(model.forms.count - 1)
                mean[start + low : start + high] = np.divide(
                    events[low:high], sum(events[low:high])
                )
                if mean[used].any():
                    own = anchored if high - low == len(events) else [-worth]
                    means += [mean[used]] * len(own)
                    keys += own
            start += len(events)
        return np.array(means), np.argsort(keys, axis=1, kind="stable")

    def under(self, partners: Array) -> Array:
        """Lines of ln b², from those of the limits. Each partner in turn takes the greatest b
        that its own pair and those with the partners before it leave."""
        # A sum of lines' exponentials lies above the line of its middle value and mean slope.
        middle = np.exp((partners[0] + partners[1]) / 2)
        total = self.means @ middle
        half_fall = self.means @ (middle * (partners[0] - partners[1]) / 2) / total
        centre, half_fall = np.log(total).take(self._in_order), half_fall.take(self._in_order)
        pairs, count = np.stack([centre + half_fall, centre - half_fall], axis=1), len(self.pair)
        starts = self.pair.diagonal()
        cuts = pairs[starts] / 2
        for turn, start in enumerate(starts.tolist()[:-1]):
            # A partner with no pairs of its own in the mean gets b = 0, and binds no other.
            taken = np.where(cuts[turn] < NOTHING / 4, -np.inf, cuts[turn])
            later = cuts[turn + 1 :]
            np.minimum(later, pairs[start + 1 : start + count - turn] - taken, out=later)
        squares = np.where(cuts.min(axis=1, keepdims=True) < NOTHING / 4, NOTHING, 2 * cuts)
        return np.take_along_axis(squares.transpose(1, 2, 0), self._orders.argsort()[None], 2)


def _of_limits(window: Terms, cuts: Cuts, low: float, high: float) -> LimitLines:
    partners = _below(cuts.terms, low, high)
    return LimitLines(_below(window, low, high), partners, cuts.under(partners))


class Stretch(NamedTuple):
    """A range of f as part of one on the ladder, the `rungs`. Its ends are `shares` of theirs.

    A line that holds over a range holds over any part of it, so many boxes share one.
    """

    rungs: tuple[float, float]
    shares: Array

    @classmethod
    def of(cls, rate: Hutsi2021, low: float, high: float) -> "Stretch":
        if rate.all_survive(high):
            return cls((1e-300, 1e-300), np.eye(2))  # the sums are the same at every such f
        start, stop = _rungs_around(low, high)
        first, last = (log(f / start) / log(stop / start) for f in (low, high))
        return cls((start, stop), np.array([[1 - first, first], [1 - last, last]]))

    def part(self, lines: Array) -> Array:
        return (self.shares @ lines.reshape(2, -1)).reshape(lines.shape)


class Lines:
    """For the sums over time with S2. Each kind takes the `rungs` of a `Stretch`."""

    def __init__(self, model: LatticeModel) -> None:
        self.model = model
        self.observed: Callable[[float, float], Array] = lru_cache(KEPT)(
            partial(_above, model.window_terms[0])
        )
        self.under_observed: Callable[[float, float], Array] = lru_cache(KEPT)(
            partial(_below, model.window_terms[0])
        )

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.model)

    @cached_property
    def limits(self) -> Callable[[float, float], LimitLines]:
        return lru_cache(KEPT)(partial(_of_limits, self.model.window_terms[1], self.cuts))
