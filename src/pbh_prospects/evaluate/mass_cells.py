"""Pairs of masses as cells: how a cell is shared between ranges, and masses drawn from it.

A smooth shape's cell is a rectangle in (ln m1, ln m2), and a pair of peaks is a point.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbh_prospects.physics.detection.waveform import chirp_mass
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.shapes import coarsened, cut_at
from pbh_prospects.physics.units import Array, Indices

MASS_AXES = ("chirp_mass", "total_mass", "mass_ratio", "lighter_mass")
FIRST_RESOLUTION, MORE_BINS = 0.4, 70
"""A first pass on few bins finds the masses that merge. That many more bins then go there."""


@dataclass(frozen=True, eq=False)
class MassBins:
    """The shape `fine`, with its bins merged into groups that begin at `starts`."""

    fine: MassFunction
    starts: Indices

    @classmethod
    def few(cls, fine: MassFunction, discontinuities: Iterable[float]) -> "MassBins":
        """No bin straddles a discontinuity or an end of the window. Peaks stay as they are."""
        if not fine.smooth:
            return cls(fine, np.arange(len(fine.bins)))
        cuts = [*discontinuities, *fine.bins.window]
        edges = [0, *cuts, *coarsened(fine, FIRST_RESOLUTION).bins.edges]
        return cls(cut_at(fine, cuts), np.zeros(1, int))._also_at(np.array(edges))

    def finer(self, mergers: Array) -> "MassBins":
        """With more bins where there are `mergers`, of which each bin has a number."""
        # A low power of their density, so that the tails of a histogram are resolved too.
        need = (mergers / mergers.sum() * self.log_width**3) ** 0.25
        parts = 1 + np.round(MORE_BINS * need / need.sum()).astype(int)
        starts = np.repeat(self.shape.bins.log_edges[:-1], parts)
        steps = np.concatenate([np.arange(count) / count for count in parts])
        return self._also_at(np.exp(starts + steps * np.repeat(self.log_width, parts)))

    def _also_at(self, edges: Array) -> "MassBins":
        starts = np.union1d(self.starts, self.fine.bins.mass.searchsorted(edges))
        return MassBins(self.fine, starts[starts < len(self.fine.bins)])

    @cached_property
    def shape(self) -> MassFunction:
        if not self.fine.smooth:
            return self.fine
        bins = self.fine.bins
        merged = Bins.from_edges(np.append(bins.edges[self.starts], bins.edges[-1]), bins.window)
        return MassFunction(merged, np.add.reduceat(self.fine.weights, self.starts), smooth=True)

    @cached_property
    def log_width(self) -> Array:
        bins = self.shape.bins
        return np.diff(bins.log_edges) if self.fine.smooth else np.zeros(len(bins))

    def draw(self, chosen: Indices, generator: np.random.Generator) -> Array:
        """A mass from each of the `chosen` bins, as the shape is spread within it."""
        fine = self.fine
        if not fine.smooth:
            return fine.bins.mass[chosen]
        # Each bin takes up one unit of this running sum, so that a tail keeps its digits.
        weights, sizes = fine.weights + 1e-300, np.diff(self.starts, append=len(fine.bins))
        shares = weights / np.repeat(np.add.reduceat(weights, self.starts), sizes)
        at = chosen + generator.random(len(chosen))
        return np.exp(np.interp(at, np.append(0, shares.cumsum()), fine.bins.log_edges))

    def share_below(self, axis: str, i: Indices, j: Indices) -> Callable[[float], Array]:
        """edge -> the share of each cell (i <= j) that lies below it on one of `MASS_AXES`.

        A point on an edge lies above it. The exceptions are a mass ratio of 1, which nothing is
        above, and a lighter mass at the top of the window, which holds both of its ends.
        """
        bins = self.shape.bins
        m1, m2, share = bins.mass[i], bins.mass[j], bins.mass[i] / (bins.mass[i] + bins.mass[j])
        one = np.ones(len(i))
        # Each quantity, with the slopes of its logarithm in ln m1 and ln m2.
        value, slope1, slope2 = {
            "chirp_mass": (chirp_mass(m1, m2), 0.6 - 0.2 * share, 0.4 + 0.2 * share),
            "total_mass": (m1 + m2, share, 1 - share),
            "mass_ratio": (m1 / m2, one, one),
            "lighter_mass": (m1, one, 0 * one),
        }[axis]
        if not self.fine.smooth:
            top = {"mass_ratio": 1.0, "lighter_mass": bins.window[1]}.get(axis)
            return lambda edge: (value <= edge if edge == top else value < edge).astype(float)

        spans = slope1 * self.log_width[i], slope2 * self.log_width[j]
        longer, shorter = np.maximum(*spans), np.minimum(*spans) + 1e-300
        start, span = np.log(value) - (longer + shorter) / 2, longer + shorter

        def below(edge: float) -> Array:
            past = np.log(max(edge, 1e-300)) - start
            # The margin keeps rounding from leaking a large cell across an edge that it ends on.
            part = (past >= span - 1e-12).astype(float)
            cut = np.flatnonzero((past > 1e-12) & (part == 0))
            own = _sum_of_uniforms_below(past[cut], longer[cut], shorter[cut])
            # Within one bin, either member may be the lighter.
            folded = {"mass_ratio": np.minimum(2 * own, 1), "lighter_mass": own * (2 - own)}
            part[cut] = np.where(i[cut] == j[cut], folded.get(axis, own), own)
            return part

        return below


def _sum_of_uniforms_below(x: Array, longer: Array, shorter: Array) -> Array:
    """The chance that two uniform numbers, from 0 to each of these spans, add up to under x."""
    rising, falling = np.minimum(x, shorter), np.clip(x - longer, 0, shorter)
    level = np.clip(x - shorter, 0, longer - shorter)
    return ((rising * rising - falling * falling) / (2 * shorter) + level + falling) / longer
