"""The mergers of one mass function a year, cell by cell (docs/reference/population.md)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from pbh_prospects.evaluate.mass_cells import MASS_AXES, MassBins
from pbh_prospects.evaluate.redshift_profile import RedshiftProfile
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.volume import (
    REDSHIFT_NODES,
    ChirpMassVolume,
    PhysicalVolume,
    Shells,
)
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.pairs import RateModel, Response, all_pairs
from pbh_prospects.physics.units import Array, Indices

Range = tuple[float, float]
AXES = ("redshift", *MASS_AXES)
WHOLE: Range = (0.0, np.inf)
PAIRS_AT_ONCE = 500  # small enough to stay in the cache
TERMS, MOST_NODES = 100_000, 200
"""A few peaks have no spread of masses to smooth their horizons, and can afford more nodes."""


class EveryMerger(NamedTuple):
    """In place of a detector's volume: all of space up to `z_max`."""

    z_max: float

    def shells(self, lighter: Array, heavier: Array, cosmology: Cosmology, nodes: int) -> Shells:
        return Shells.out_to(np.full(len(lighter), np.log1p(self.z_max)), cosmology, nodes)


Volume = ChirpMassVolume | PhysicalVolume | EveryMerger


class Binaries(NamedTuple):
    """Source-frame masses, and redshifts."""

    lighter: Array
    heavier: Array
    redshift: Array


def filled_pairs(shape: MassFunction) -> tuple[Indices, Indices]:
    i, j = all_pairs(shape.bins)
    filled = (shape.weights[i] > 0) & (shape.weights[j] > 0)
    return i[filled], j[filled]


@dataclass(frozen=True, eq=False)
class MergerTable:
    """`per_year` has the mergers of each cell i <= j. The chirp-mass volume has no `profile`."""

    bins: MassBins
    i: Indices
    j: Indices
    per_year: Array
    profile: RedshiftProfile | None

    @classmethod
    def of(cls, bins: MassBins, rate: RateModel, volume: Volume, cosmology: Cosmology) -> Self:
        """A smooth shape is summed twice: on `bins`, and again with more where the mergers are."""
        first = cls._on(bins, rate, volume, cosmology)
        if not (bins.fine.smooth and len(first.i)):
            return first
        members = np.append(first.i, first.j)
        by_bin = np.bincount(members, np.tile(first.per_year, 2), len(bins.starts))
        return cls._on(bins.finer(by_bin.astype(float)), rate, volume, cosmology)

    @classmethod
    def _on(cls, bins: MassBins, rate: RateModel, volume: Volume, cosmology: Cosmology) -> Self:
        shape, reach = bins.shape, None
        i, j = filled_pairs(shape)
        if isinstance(volume, ChirpMassVolume):
            response = volume.response_of(shape.bins, i, j, cosmology)
        else:
            shells = _shells(volume, shape.bins.mass[i], shape.bins.mass[j], cosmology)
            response = Response.over_ordered_pairs(
                i, j, cosmology.age(shells.redshift), shells.volume
            ).select(shells.reach > 0)
            reach = shells.reach[shells.reach > 0]
        i, j, terms = response.i, response.j, response.weight
        if len(i):
            terms = terms * rate(shape, i[:, None], j[:, None], response.time)
        per_year = terms.sum(axis=1)
        kept = per_year > 1e-290
        profile = None if reach is None else RedshiftProfile.of(reach[kept], terms[kept])
        return cls(bins, i[kept], j[kept], per_year[kept], profile)

    def scaled_to(self, in_window: float, outside: float) -> Self:
        """With these totals for the pairs whose lighter member is in the window, and the rest."""
        part = self.bins.shape.bins.in_dp[self.i].astype(int)
        own = np.bincount(part, self.per_year, 2)[part]
        return replace(self, per_year=self.per_year / own * np.array([outside, in_window])[part])

    def count(self, ranges: Mapping[str, Range]) -> float:
        """A year, within the range given for each of some `AXES`."""
        return float(self._within(ranges).sum())

    def histogram(self, axis: str, edges: Array, ranges: Mapping[str, Range]) -> Array:
        others = self._within({name: ends for name, ends in ranges.items() if name != axis})
        shares = map(self._share_below(axis), np.clip(edges, *ranges.get(axis, WHOLE)).tolist())
        return np.array([others @ np.maximum(high - low, 0) for low, high in pairwise(shares)])

    def draw(self, count: int, redshift: Range, generator: np.random.Generator) -> Binaries:
        """The range must hold some mergers."""
        assert self.profile
        low, high = map(self.profile.share_below, redshift)
        chances = self.per_year * np.maximum(high - low, 0)
        # In the order of the cells, the tables are read many times faster than at random.
        rows = np.repeat(np.arange(len(low)), generator.multinomial(count, chances / chances.sum()))
        share = low[rows] + (high - low)[rows] * (1 - generator.random(count))
        z = np.clip(self.profile.redshift_at(rows, share), *redshift)
        masses = [self.bins.draw(member[rows], generator) for member in (self.i, self.j)]
        order = generator.permutation(count)
        return Binaries(np.minimum(*masses)[order], np.maximum(*masses)[order], z[order])

    def _within(self, ranges: Mapping[str, Range]) -> Array:
        per_year = self.per_year
        for axis, ends in ranges.items():
            low, high = map(self._share_below(axis), ends)
            per_year = per_year * np.maximum(high - low, 0)
        return per_year

    def _share_below(self, axis: str) -> Callable[[float], Array]:
        if axis != "redshift":
            return self.bins.share_below(axis, self.i, self.j)
        assert self.profile
        return self.profile.share_below


def _shells(
    volume: PhysicalVolume | EveryMerger, lighter: Array, heavier: Array, cosmology: Cosmology
) -> Shells:
    nodes = int(np.clip(TERMS // len(lighter), REDSHIFT_NODES, MOST_NODES))
    parts = [
        volume.shells(
            lighter[k : k + PAIRS_AT_ONCE], heavier[k : k + PAIRS_AT_ONCE], cosmology, nodes
        )
        for k in range(0, len(lighter), PAIRS_AT_ONCE)
    ]
    return Shells(*map(np.concatenate, zip(*parts, strict=True)))
