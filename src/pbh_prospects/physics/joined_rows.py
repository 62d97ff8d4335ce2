"""A table of df/dln m as a curve between its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.physics.units import Array

UNEVEN = 10.0
"""A row whose two gaps differ by more than this factor shows noise or a step, and no curvature."""
FLANK = 30.0
"""The most that a lognormal falls beside its top, at one row for each 1.5σ."""
MOST_BEND = 18.0
"""That of a lognormal with one row for each 6σ. Its top is then 90 times its highest rows."""
_PARTS = (np.arange(4) + 0.5) / 4


@dataclass(frozen=True, eq=False)
class JoinedRows:
    """Each gap between rows is a parabola in log-log, so a lognormal or a power law is exact.

    The rule is ours. A gap bends only as far as the rows at both of its ends agree, so nothing
    overshoots at a step or a kink. Next to a zero or a floor it is a straight line in ln m.
    """

    mass: Array
    per_log_mass: Array

    def __call__(self, mass: Array) -> Array:
        """df/dln m, which is zero outside the table."""
        position = np.interp(np.log(mass), self._log_mass, np.arange(len(self.mass)))
        gap = np.minimum(position.astype(int), len(self.mass) - 2)
        inside = (mass >= self.mass[0] * (1 - 1e-12)) & (mass <= self.mass[-1] * (1 + 1e-12))
        return self._within(gap, position - gap, self._bend) * inside

    def doubt(self) -> tuple[float, int]:
        """The share of the integral that the rows leave open, and the first row of the worst gap.

        A step may lie anywhere in its gap. Any other gap might bend as either of its ends does.
        """
        total = self._weights(self._bend)
        ends = self._end_bends if np.isfinite(self._curvature).sum() > 2 else (*self._end_bends, 0)
        bent = np.max([np.abs(self._weights(self._gentle(end)) - total) for end in ends], axis=0)
        stepped = np.abs(np.diff(self.per_log_mass)) * self._width
        doubt = np.where(self._steps, stepped, bent) / 2
        return float(doubt.sum() / total.sum()), int(np.argmax(doubt))

    def _within(self, gap: NDArray[np.intp] | slice, part: Array | float, bend: Array) -> Array:
        left, right = self.per_log_mass[:-1][gap], self.per_log_mass[1:][gap]
        curved = self._log_value[:-1][gap] + part * (self._rise[gap] + (part - 1) * bend[gap])
        return np.where(self._floors[gap], left + part * (right - left), np.exp(curved))

    def _weights(self, bend: Array) -> Array:
        return sum(self._within(slice(None), part, bend) for part in _PARTS) * self._width / 4

    @cached_property
    def _log_mass(self) -> Array:
        return np.log(self.mass)

    @cached_property
    def _log_value(self) -> Array:
        return np.log(np.maximum(self.per_log_mass, np.finfo(float).tiny))

    @cached_property
    def _width(self) -> Array:
        return np.maximum(np.diff(self._log_mass), 1e-16)

    @cached_property
    def _rise(self) -> Array:
        return np.diff(self._log_value)

    @cached_property
    def _floors(self) -> NDArray[np.bool_]:
        """The gaps next to a zero, or to a tiny number that stands for zero.

        A true tail goes on falling, and a power law is not so steep. A floor is flat below a cliff.
        """
        drop, values = np.abs(self._rise), self.per_log_mass
        steep = (drop > np.log(1e6)) & (drop > 10 * self._width) | (drop > np.log(1e20))
        return (values[:-1] == 0) | (values[1:] == 0) | steep & _stands_out(self._rise)

    @cached_property
    def _steps(self) -> NDArray[np.bool_]:
        """The gaps that are far steeper than those beside them."""
        steps = _stands_out(self._rise / self._width)
        # Past the table's end nothing shows whether it goes on falling.
        steps[[0, -1]] &= (np.abs(self._rise[[0, -1]]) > np.log(FLANK)) & (len(steps) > 1)
        return steps | self._floors

    @cached_property
    def _curvature(self) -> Array:
        """The second divided difference at each row; NaN where the rows show none."""
        before, after = self._width[:-1], self._width[1:]
        shown = ~(self._steps[:-1] | self._steps[1:])
        shown &= np.maximum(before, after) < UNEVEN * np.minimum(before, after)
        inner = np.where(shown, np.diff(self._rise / self._width) / (before + after), np.nan)
        return np.concatenate([[np.nan], inner, [np.nan]])

    @cached_property
    def _end_bends(self) -> tuple[Array, Array]:
        """Each gap's curvature by its two rows. For a row with none, the next but one stands in."""
        padded = np.concatenate([[np.nan], self._curvature, [np.nan]])
        earlier, left, right, later = padded[:-3], padded[1:-2], padded[2:-1], padded[3:]
        ends = np.where(np.isnan(left), later, left), np.where(np.isnan(right), earlier, right)
        first, second = (np.where(np.isnan(end), 0, end * self._width**2) for end in ends)
        return first, second

    @cached_property
    def _bend(self) -> Array:
        """The harmonic mean, which is zero unless both ends bend the same way."""
        first, second = self._end_bends
        agree = first * second > 0
        return self._gentle(2 * first * second * agree / np.where(agree, first + second, 1))

    @cached_property
    def _most_bend(self) -> Array:
        """A gap may turn back only where the rows do, and a step does not bend."""
        way = np.sign(self._rise)
        before, after = np.append(np.nan, way[:-1]), np.append(way[1:], np.nan)
        turns = (before != after) & (before != 0) & (after != 0)
        return np.where(self._steps, 0, np.where(turns, MOST_BEND, np.abs(self._rise)))

    def _gentle(self, bend: Array | float) -> Array:
        return np.clip(bend, -self._most_bend, self._most_bend)


def _stands_out(rise: Array) -> NDArray[np.bool_]:
    """Whether neither neighbour goes the same way by a third as much. Past an end it is flat."""
    before, after = np.append(0, rise[:-1]), np.append(rise[1:], 0)
    return np.maximum(np.sign(rise) * before, np.sign(rise) * after) < np.abs(rise) / 3
