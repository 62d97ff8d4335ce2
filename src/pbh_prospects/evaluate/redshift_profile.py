"""How the mergers of each pair of masses are spread over redshift."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from pbh_prospects.physics.pairs import gauss_legendre
from pbh_prospects.physics.units import Array, Indices


@cache
def _rule(nodes: int) -> tuple[Array, Array, Array]:
    """The knots in v, and what turns Gauss's terms into a density at them and integrals between.

    The integrals are those of a cubic spline through the density. Straight lines would overstate
    the steep fall towards the horizon by a few per cent.
    """
    (node,), (step,) = gauss_legendre(np.zeros(1), np.ones(1), nodes)
    ends, to_density = np.concatenate([[0], node, [1]]), 1 / (3 * node**2 * step)
    u, du = gauss_legendre(ends[:-1], ends[1:], 3)
    spline = CubicSpline(node, np.diag(to_density), bc_type="natural")
    return ends**3, to_density, np.einsum("cq,cqn->nc", 3 * u**2 * du, spline(u))


@dataclass(frozen=True, eq=False)
class RedshiftProfile:
    """A row for each pair, in the variable v = [ln(1+z)/reach]³, which runs from 0 to 1.

    Nearby, v measures the volume, so the mergers are even in it however short a range is. `nearer`
    is the share of them below each of the `knots`. Between two knots their density is linear, from
    1 - `tilt` times its mean to 1 + `tilt` times it.
    """

    reach: Array
    knots: Array
    nearer: Array
    tilt: Array

    @classmethod
    def of(cls, reach: Array, terms: Array) -> Self:
        """From the terms of Gauss's rule in ln(1+z), from 0 to `reach`. No row may be all zero."""
        knots, to_density, to_integrals = _rule(terms.shape[1])
        terms = terms / terms.sum(axis=1, keepdims=True)
        density = np.pad(terms * to_density, ((0, 0), (1, 1)), "edge")
        both = density[:, 1:] + density[:, :-1]
        # A spline rings beside a step, so it may not stray far from the densities at the knots.
        integrals = np.clip(terms @ to_integrals, 0, both * np.diff(knots))
        nearer = np.pad(integrals.cumsum(axis=1), ((0, 0), (1, 0)))
        return cls(reach, knots, nearer / nearer[:, -1:], np.diff(density) / (both + 1e-300))

    def share_below(self, redshift: float) -> Array:
        """Of each pair's mergers."""
        u = np.log1p(redshift) / self.reach
        share, rows = np.ones(len(u)), np.flatnonzero(u < 1)
        v = u[rows] * u[rows] * u[rows]
        cell = self.knots[1:-1].searchsorted(v)
        before, within, tilt = self._cells(rows, cell)
        part = (v - self.knots[cell]) / np.diff(self.knots)[cell]
        share[rows] = before + within * part * (1 + tilt * (part - 1))
        return share

    def redshift_at(self, rows: Indices, share: Array) -> Array:
        """The inverse of `share_below`, for these pairs."""
        width = len(self.knots)
        # With each row's number added, one search serves every row.
        ascending = (self.nearer + np.arange(len(self.reach))[:, None]).ravel()
        cell = np.clip(ascending.searchsorted(rows + share) - 1 - rows * width, 0, width - 2)
        before, within, tilt = self._cells(rows, cell)
        left = np.clip((share - before) / (within + 1e-300), 1e-30, 1)
        part = 2 * left / (1 - tilt + np.sqrt(np.abs((1 - tilt) ** 2 + 4 * tilt * left)))
        v = self.knots[cell] + part * np.diff(self.knots)[cell]
        return np.expm1(self.reach[rows] * np.cbrt(v))

    def _cells(self, rows: Indices, cell: Indices) -> tuple[Array, Array, Array]:
        """The share before each cell, the share within it, and its tilt."""
        place = rows * len(self.knots) + cell
        before = self.nearer.take(place)
        return before, self.nearer.take(place + 1) - before, self.tilt.take(place - rows)
