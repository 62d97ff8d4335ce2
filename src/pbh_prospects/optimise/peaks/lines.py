"""Straight lines in ln f, above the observed rate of each pair and below its limits."""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations
from math import ceil, exp, floor, log, log2
from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.peaks.lattice_problem import LatticeModel
from pbh_prospects.physics.rates.hutsi_2021 import CLUSTERING_FROM, Neighbours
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


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, np.exp(NOTHING)))


def rung_near_middle(low: float, high: float) -> float:
    """Ranges of f are cut on a fixed ladder, so that boxes and proofs share their `Lines`."""
    step = 2.0 ** ceil(log2(log(high / low) / 4))
    return CLUSTERING_FROM * exp(step * round(log((low * high) ** 0.5 / CLUSTERING_FROM) / step))


def _rungs_around(low: float, high: float) -> tuple[float, float]:
    """A range on that ladder that holds this one but for rounding, and is little wider."""
    step = 2.0 ** floor(log2(max(log(high / low), 1e-3) / RUNGS))
    below, above = (log(f / CLUSTERING_FROM) / step for f in (low, high))
    first = floor(below + 1e-11)
    last = max(first + 1, ceil(above - 1e-11))
    return CLUSTERING_FROM * exp(step * first), CLUSTERING_FROM * exp(step * last)


class Lines(NamedTuple):
    """Logarithms at the two ends of a range of f, for all of a rate but f^(-21/37) S1.

    `observed` lies above the window's rows of its matrix. `window` lies below those of the limits,
    and `partners` below their pairs of partners. The sum of two entries of a row of `cuts` lies
    below that row of `LinesInF.sums`, for that pair of partners.
    """

    observed: Array
    window: Array
    cuts: Array
    partners: Array


def shared_lines(model: LatticeModel) -> Callable[[float, float], Lines]:
    """For a range of f. A line that holds over a range holds over any part of it, so many boxes
    take theirs from one range of the ladder."""
    on_ladder = lru_cache(maxsize=128)(LinesInF(model).between)

    @lru_cache(maxsize=1)
    def between(low: float, high: float) -> Lines:
        start, stop = _rungs_around(low, high)
        at = np.log([low / start, high / start]) / log(stop / start)
        wide = on_ladder(start, stop)
        return Lines(*(ends[0] + np.multiply.outer(at, ends[1] - ends[0]) for ends in wide))

    return between


class LinesInF:
    """`between` takes a range of f."""

    def __init__(self, model: LatticeModel) -> None:
        self.model, forms = model, model.forms
        self.inside, self.outside = np.flatnonzero(model.in_dp), np.flatnonzero(~model.in_dp)
        self._size = len(forms.mass)
        pair = np.repeat(np.arange(self._size**2), np.diff(forms.starts))
        self._cell = forms.observable * self._size**2 + pair
        self._undisturbed = self._matrices(forms.value)
        heard = self._undisturbed[1:, self.inside].any(axis=(1, 2))
        self.window_limits = 1 + np.flatnonzero(heard)
        """The limits that pairs with a member in the window add to."""
        heard = self._undisturbed[1:, self.outside][..., self.outside].any(axis=(1, 2))
        self.partner_limits = 1 + np.flatnonzero(heard)
        self.sums, self._orders = self._plan_cuts()

    def _plan_cuts(self) -> tuple[Array, Indices]:
        """For each cut, a mean of the limits, and the order in which the partners take their b.

        There is one for the events in each run of adjacent bands, since a pair that straddles two
        bands cannot escape their sum. A whole search is far from any one b b, so it gets more.
        """
        mass, count = self.model.forms.mass[self.outside], self.model.forms.count - 1
        worth = self._undisturbed[0][np.ix_(self.inside, self.outside)].max(axis=0)
        anchored = [np.abs(np.log(mass / (self.model.bins.window[1] * at))) for at in ANCHORS]
        keys: list[Array] = []
        sums, start = [], 0
        for events in [(1.0,), *self.model.bands]:
            for low, high in combinations(range(len(events) + 1), 2):
                mean = np.zeros(count)
                mean[start + low : start + high] = np.divide(
                    events[low:high], sum(events[low:high])
                )
                if start == 0 or mean[self.partner_limits - 1].any():
                    own = anchored if high - low == len(events) else [-worth]
                    sums += [mean] * len(own)
                    keys += own
            start += len(events)
        return np.array(sums), np.argsort(keys, axis=1, kind="stable")

    def _matrices(self, terms: Array) -> Array:
        count, size = self.model.forms.count, self._size
        upper = np.bincount(self._cell, terms, count * size**2).reshape(count, size, size)
        return np.maximum(upper, upper.transpose(0, 2, 1))

    def _s2_factor(self, low: float, high: float) -> tuple[Array, Array]:
        """Lines above and below the matrices, summed over time with S2."""
        forms, width = self.model.forms, log(high / low)
        if forms.rate.all_survive(high):
            return (np.array([_log(self._undisturbed)] * 2),) * 2
        ends = np.array([forms.rate.s2_factor(f, forms.epoch) for f in (low, high)])
        if width > WIDE:
            loud, quiet = (_log(self._matrices(forms.value * end)) for end in ends)
            return np.array([loud] * 2), np.array([quiet] * 2)
        # S2 is the lesser of 1 and a log-convex curve, so either one lies above it, and a sum of
        # such terms lies below its chord. The curve is known at the ends where it is the lesser.
        middle, seen = (low * high) ** 0.5, forms.observable == 0
        above = np.ones((2, len(seen)))
        at_middle = forms.rate.s2_factor(middle, forms.epoch[seen])
        slope = forms.rate.s2_slope(middle, forms.epoch[seen], at_middle) * middle / at_middle
        curve = np.outer(ENDS * width / 2, slope) + S2_CURVATURE * width**2 / 8 * (at_middle < 1)
        above[:, seen] = at_middle * np.exp(curve)
        upper = np.array([_log(self._matrices(forms.value * end)) for end in above])
        # Each ln S2 lies above its chord but for its curvature, and Jensen's inequality joins them.
        terms = forms.value * np.sqrt(ends[0] * ends[1])
        total = self._matrices(terms)
        fall = self._matrices(terms * np.log(ends[0] / ends[1])) / np.where(total > 0, total, 1)
        centre = _log(total) - S2_CURVATURE * width**2 / 8
        return upper, np.array([centre + fall / 2, centre - fall / 2])

    def _suppression(self, low: float, high: float) -> tuple[Array, Array]:
        """The same for an `s1_factor` that depends on f alone. It is concave in log-log."""
        rate, middle, one = self.model.rate, (low * high) ** 0.5, np.ones(())
        at = np.log([rate.s1_factor(one, Neighbours(f, 1, 1)) for f in (low, middle, high)])
        slope = rate.s1_slopes(one, Neighbours(middle, 1, 1))[0] * middle
        return at[1] + slope * ENDS * log(high / low) / 2, at[[0, 2]]

    def between(self, low: float, high: float) -> Lines:
        upper, lower = self._s2_factor(low, high)
        if not self.model.feels_neighbours:
            above, below = (ends[:, None, None, None] for ends in self._suppression(low, high))
            upper, lower = upper + above, lower + below
        partners = lower[:, 1:, self.outside][..., self.outside]
        return Lines(
            upper[:, 0, self.inside],
            lower[:, self.window_limits][:, :, self.inside],
            self._cuts(partners),
            partners[:, self.partner_limits - 1],
        )

    def _cuts(self, partners: Array) -> Array:
        """ln b with b_j b_k <= B_jk, for each of the `sums` B. Each partner in turn takes the
        greatest b that its own pair and those with the partners before it leave."""
        count, each = len(self.outside), np.arange(len(self.sums))
        # A sum of lines' exponentials lies above the line of its middle value and mean slope.
        centre = np.exp(partners.mean(axis=0)).reshape(-1, count**2)
        total = self.sums @ centre
        fall = self.sums @ (centre * (partners[0] - partners[1]).reshape(-1, count**2)) / total
        matrices = (np.log(total) - np.multiply.outer(ENDS, fall) / 2).reshape(2, -1, count, count)
        cuts = np.diagonal(matrices, axis1=2, axis2=3) / 2
        waiting = np.ones(cuts.shape[1:], bool)
        for j in self._orders.T:
            waiting[each, j], taken = False, cuts[:, each, j]
            # A partner with no pairs of its own in the sum gets b = 0, and binds no other.
            room = matrices[:, each, j] - np.where(taken < NOTHING / 4, -np.inf, taken)[..., None]
            np.minimum(cuts, room, out=cuts, where=waiting)
        return np.where(cuts.min(axis=0) < NOTHING / 4, NOTHING, cuts)
