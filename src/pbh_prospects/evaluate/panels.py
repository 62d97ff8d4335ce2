"""A fixed grid of masses, onto which any smooth shape is projected.

The axis of ln m is cut into panels, with an edge wherever an observable has a step. Within one, a
sum over pairs has a smooth kernel, which is a polynomial through the panel's Gauss nodes. So a
shape, however narrow, acts as one weight on each node: its integral with that node's Lagrange
polynomial. Such a weight may be negative.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil, log
from typing import Self

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.shapes import with_cuts
from pbh_prospects.physics.units import Array, Indices

NODES = 6
SPAN, DETECTED = (1e-30, 1e13), (0.02, 3e3)
"""All of the grid, and the part with narrower panels, where ground-based detectors work."""
WIDTH, WIDTH_WHERE_DETECTED = 2.2, 1.2  # in ln m
MOST_OUTSIDE = 1e-5
"""Of a shape, by number or weighted as a volume weighs it, that may lie past the grid's ends."""

_AT, _GAUSS = leggauss(NODES)


def _lagrange(degree: int) -> Array:
    """From a panel's moments of 1, t, t², … to its nodes' weights, exact up to this degree."""
    legendre = legvander(_AT, NODES - 1)[:, : degree + 1]
    in_powers = np.linalg.solve(np.vander(_AT, increasing=True), legendre)
    return in_powers @ (legendre * (np.arange(degree + 1) + 0.5) * _GAUSS[:, None]).T


_EXACT, _ROUGHER, _ROUGHEST = (_lagrange(NODES - lost) for lost in (1, 2, 3))
# What the last degree adds, and an eighth of what the one before it adds, stand for the error.
_TO_WEIGHTS = np.array([_EXACT, _EXACT - _ROUGHER, (_ROUGHER - _ROUGHEST) / 8])


@dataclass(frozen=True, eq=False)
class Panels:
    """`edges` are in ln m, as are the `steps` among them, which no bin may straddle."""

    edges: Array
    steps: tuple[float, ...]

    @classmethod
    def between(cls, discontinuities: Iterable[float]) -> Self:
        steps, parts = {mass for mass in discontinuities if SPAN[0] < mass < SPAN[1]}, []
        for low, high in pairwise(sorted({*SPAN, *DETECTED, *steps})):
            width = WIDTH_WHERE_DETECTED if DETECTED[0] <= low < DETECTED[1] else WIDTH
            parts.append(np.linspace(log(low), log(high), ceil(log(high / low) / width) + 1))
        return cls(np.unique(np.concatenate(parts)), tuple(map(log, steps)))

    @cached_property
    def centres(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def half_widths(self) -> Array:
        return np.diff(self.edges) / 2

    @cached_property
    def mass(self) -> Array:
        """Of every node."""
        return np.exp(self.centres[:, None] + np.outer(self.half_widths, _AT)).ravel()

    def project(self, fine: MassFunction) -> "Projection | None":
        """Scaled to a total of 1. None if too much of the shape lies outside."""
        edges, weights = with_cuts(fine.bins.log_edges, fine.weights / fine.f_pbh, self.steps)
        x, width = (edges[1:] + edges[:-1]) / 2, edges[1:] - edges[:-1]
        mass = np.exp(x)
        if mass[0] < SPAN[0] or mass[-1] > SPAN[1]:
            inside = slice(*mass.searchsorted(SPAN).tolist())
            for tilted in (weights / mass, weights * mass * np.sqrt(mass)):
                if tilted[inside].sum() < (1 - MOST_OUTSIDE) * tilted.sum():
                    return None
            x, width, mass, weights = x[inside], width[inside], mass[inside], weights[inside]
        panel = self.edges[1:-1].searchsorted(x)
        t = (x - self.centres[panel]) / self.half_widths[panel]
        moments = np.empty((NODES, len(x)))
        moments[0] = weights
        for power in range(1, NODES):
            np.multiply(moments[power - 1], t, out=moments[power])
        return Projection(self, mass, x, width, panel, moments)


@dataclass(frozen=True, eq=False)
class Projection:
    """For each fine bin of a shape: m, ln m, its width in that, its panel and its moments there."""

    panels: Panels
    mass: Array
    log_mass: Array
    log_width: Array
    panel: Indices
    moments: Array

    @cached_property
    def nodes(self) -> range:
        """Those that the shape reaches."""
        return range(NODES * int(self.panel[0]), NODES * int(self.panel[-1] + 1))

    @cached_property
    def weights(self) -> Array:
        """Three rows over all nodes: their weights, and two changes that gauge a sum's error."""
        starts = _run_starts(self.panel)
        weights = np.zeros((len(_TO_WEIGHTS), len(self.panels.centres), NODES))
        moments = np.add.reduceat(self.moments, starts, axis=1)
        weights[:, self.panel[starts]] = moments.T @ _TO_WEIGHTS
        return weights.reshape(len(_TO_WEIGHTS), -1)

    def cells(self, nodes: range, count: int) -> tuple[Array, Array, Array]:
        """The shape on the panels of `nodes`, as about `count` cells that narrow where it is high.

        Each has a mass, a smear as in `Bins`, and a row of weights on those nodes.
        """
        first, last = nodes.start // NODES, nodes.stop // NODES
        part = slice(*self.panel.searchsorted((first, last)).tolist())
        moments, panel = self.moments[:, part], self.panel[part]
        x, width = self.log_mass[part], self.log_width[part] + 1e-300
        need = (moments[0] / width + 1e-300) ** 0.12 * width
        reached = need.cumsum()
        starts = _run_starts(panel + (count / reached[-1] * (reached - need / 2)).astype(int))
        summed = np.add.reduceat(moments, starts, axis=1)
        # Empty cells keep a place of their own.
        weight = moments[0] + 1e-300
        total = np.add.reduceat(weight, starts)
        offset = x - x[0]
        mean = np.add.reduceat(weight * offset, starts) / total
        square = np.add.reduceat(weight * (offset * offset + width * width / 12), starts) / total
        rows = np.zeros((len(starts), last - first, NODES))
        rows[np.arange(len(starts)), panel[starts] - first] = summed.T @ _EXACT
        smear = np.sqrt(12 * np.abs(square - mean * mean))
        return np.exp(x[0] + mean), smear, rows.reshape(len(starts), -1)


def _run_starts(labels: Indices) -> Indices:
    starts = np.empty(len(labels), bool)
    starts[0] = True
    np.not_equal(labels[1:], labels[:-1], out=starts[1:])
    return starts.nonzero()[0]
