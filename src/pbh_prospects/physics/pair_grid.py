"""Sums over the pairs of a smooth shape, from kernels that are worked out once on `Panels`.

It serves the rates that factor as `Hutsi2021` does. `bare` goes into the kernel, `survival` is
taken at fixed times, and `environment` is worked out for each pair that matters.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.physics.hutsi_2021 import Hutsi2021, Population
from pbh_prospects.physics.mass_function import Bins, MassFunction, Window
from pbh_prospects.physics.pairs import Response, chirp_smear
from pbh_prospects.physics.panels import NODES, Panels, Projection
from pbh_prospects.physics.shapes import cut_at
from pbh_prospects.physics.units import Array, Indices
from pbh_prospects.physics.waveform import chirp_mass

EPOCHS = 0.0025 * np.arange(50) ** 2
"""Less `Hutsi2021.epoch`: from today to before equality."""
SURVIVAL_POWER = 0.8
"""S2 goes about as exp(-0.8 epoch), so it is nearly linear in that."""
NEGLIGIBLE = 1e-6
"""A pair with less than this share of a sum is left out of it."""
MOST_DOUBT = 0.01
"""What the last degree of the polynomials may add to a sum. Its error is several times less."""
ANY_F_PBH = (1e-4, 1.0)
"""Below the first, neighbours hardly change one pair's rate against another's."""
WORTH_SIFTING = 1000  # pairs
CELLS = 64

Counts = Callable[[float], Array]
"""f_PBH -> an observable of one shape, in each of its ranges of chirp mass."""
WHOLE_AXIS = ((0.0, np.inf),)


class Observable(NamedTuple):
    """`key` tells one `response` from another. An error below `floor` is of no interest."""

    key: Hashable
    response: Callable[[Bins], Response]
    floor: float
    ranges: tuple[tuple[float, float], ...] = WHOLE_AXIS
    cells: int = CELLS


@dataclass(frozen=True, eq=False)
class _Kernel:
    """A response times the bare rate, for the nodes in `lighter` and in `heavier`.

    `whole` is summed over time. `timed` has a row of shares of `EPOCHS` at each pair's `place`.
    """

    made_for: range
    lighter: range
    heavier: range
    whole: Array
    place: Indices
    timed: Array

    @classmethod
    def of(cls, response: Response, bins: Bins, nodes: range, model: Hutsi2021) -> Self:
        i, j = response.i, response.j
        if not len(i):
            return cls(nodes, range(0), range(0), np.zeros((0, 0)), i, np.zeros((0, 0)))
        bare = response.weight * model.bare(bins.mass[i, None], bins.mass[j, None], response.time)
        lighter, heavier = (_whole_panels(nodes.start + each) for each in (i, j))
        size = (len(lighter), len(heavier))
        flat = (i + nodes.start - lighter.start) * size[1] + j + nodes.start - heavier.start
        whole = np.bincount(flat, bare.sum(axis=1), size[0] * size[1])
        place = np.cumsum(np.bincount(flat, minlength=len(whole)) > 0) - 1

        axis = np.exp(SURVIVAL_POWER * EPOCHS)
        at = np.exp(-SURVIVAL_POWER * model.epoch(response.time))
        position = np.interp(at, axis, np.arange(len(axis)))
        earlier = position.astype(int)
        count, later = min(int(earlier.max()) + 2, len(axis) + 1), bare * (position - earlier)
        slot, slots = (place[flat, None] * count + earlier).ravel(), (place[-1] + 1) * count
        timed = np.bincount(slot, (bare - later).ravel(), slots)
        timed += np.bincount(slot + 1, later.ravel(), slots)
        timed = timed.reshape(-1, count)[:, : len(axis)]
        return cls(nodes, lighter, heavier, whole.reshape(size), place, timed)

    def block(self, lighter: range, heavier: range) -> Array:
        return self.whole[_slice(lighter, self.lighter.start), _slice(heavier, self.heavier.start)]


def _whole_panels(nodes: Indices) -> range:
    return range(int(nodes.min()) // NODES * NODES, (int(nodes.max()) // NODES + 1) * NODES)


def _common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _slice(nodes: range, origin: int = 0) -> slice:
    return slice(nodes.start - origin, nodes.stop - origin)


class PairGrid:
    """The kernels of one set of settings. `model` gives the bare rate."""

    def __init__(self, model: Hutsi2021, window: Window, jumps: Iterable[float]) -> None:
        self.model, self.window, self.jumps = model, window, sorted({*window, *jumps})
        self.panels = Panels.between(self.jumps)
        self._kernels: dict[Hashable, _Kernel] = {}

    def place(self, fine: MassFunction) -> "OnGrid | None":
        """None for peaks, and for a shape that reaches too far."""
        if not fine.smooth:
            return None
        unit = cut_at(fine, self.jumps).scaled_to(1.0)
        projection = self.panels.project(unit)
        return projection and OnGrid(self, unit, projection)

    def kernel(self, observable: Observable, needed: range) -> _Kernel:
        """One question pays only for its own masses. The first that needs others gets all."""
        known = self._kernels.get(observable.key)
        if known is not None and _common(known.made_for, needed) == needed:
            return known
        nodes = needed if known is None else range(len(self.panels.mass))
        bins = Bins.of_peaks(self.panels.mass[_slice(nodes)], self.window)
        made = _Kernel.of(observable.response(bins), bins, nodes, self.model)
        self._kernels[observable.key] = made
        return made


@dataclass(eq=False)
class _Pairs:
    """Those of one sum that feel the same neighbours.

    `weights` has a row for each range, and `gauges` those of `Projection.weights` for them all.
    """

    near: Population
    total_mass: Array
    weights: Array
    gauges: Array
    kernel: _Kernel
    own: Indices
    whole: Array

    @cached_property
    def timed(self) -> Array:
        return self.kernel.timed.take(self.kernel.place.take(self.own), axis=0)

    def counts(self, f_pbh: float, model: Hutsi2021) -> Array:
        near, rate = self.near.times(f_pbh), self.whole
        if not model.all_survive(near.f):
            rate = self.timed @ model.survival(near.f, -EPOCHS[: self.timed.shape[1]])
        return self.weights @ (rate * model.environment(self.total_mass, near))


@dataclass(frozen=True, eq=False)
class PairSum:
    """One observable of one shape, with the pairs that matter between the f_PBH of `ends`."""

    observable: Observable
    model: Hutsi2021
    ends: tuple[float, ...]
    parts: list[_Pairs]
    _known: dict[float, Array] = field(default_factory=dict)

    def __call__(self, f_pbh: float) -> Array:
        if f_pbh not in self._known:
            self._known[f_pbh] = self.counts(f_pbh, self.model)
        return self._known[f_pbh]

    def counts(self, f_pbh: float, model: Hutsi2021) -> Array:
        total = np.zeros(len(self.observable.ranges))
        for part in self.parts:
            total += part.counts(f_pbh, model)
        return np.maximum(f_pbh**2 * total, 0.0)

    def is_resolved(self) -> bool:
        """Whether the polynomials' last degrees add little to the sum, at each of `ends`."""
        for f_pbh in self.ends:
            gauged = np.zeros(3)
            for part in self.parts:
                felt = self.model.environment(part.total_mass, part.near.times(f_pbh))
                gauged += part.gauges @ (part.whole * felt)
            total, *changes = (f_pbh**2 * gauged).tolist()
            if max(map(abs, changes)) > MOST_DOUBT * total + self.observable.floor:
                return False
        return True


@dataclass(frozen=True, eq=False)
class OnGrid:
    """One shape, whose weights sum to 1."""

    grid: PairGrid
    unit: MassFunction
    projection: Projection
    _by_foot: dict[float, list[tuple[range, Population]]] = field(default_factory=dict)
    _felt: dict[Hashable, tuple[Array, Array]] = field(default_factory=dict)

    def sum(
        self, observable: Observable, model: Hutsi2021, ends: tuple[float, ...] = ANY_F_PBH
    ) -> PairSum:
        """`model` may differ from the grid's in anything but its bare rate."""
        reached = self.projection.nodes
        kernel = self.grid.kernel(observable, reached)
        heavier, parts = _common(kernel.heavier, reached), []
        for nodes, near in self._populations(model):
            lighter = _common(_common(kernel.lighter, reached), nodes)
            columns = range(max(heavier.start, lighter.start), heavier.stop)
            if lighter and columns:
                block = kernel.block(lighter, columns)
                kept = block > 0
                if observable.ranges == WHOLE_AXIS and block.size > WORTH_SIFTING:
                    kept = self._mattering(block, lighter, columns, model, near, ends)
                parts.append(self._pairs(observable, kernel, lighter, columns, kept, near))
        return PairSum(observable, model, ends, parts)

    def _populations(self, model: Hutsi2021) -> list[tuple[range, Population]]:
        """The nodes that may be a pair's lighter member, with the neighbours that it feels."""
        foot = model.lightest_neighbour or 0.0
        if foot not in self._by_foot:
            nodes, ends = self.grid.panels.mass, np.array([0, len(self.unit.bins) - 1])
            split = int(np.searchsorted(nodes, foot))
            heavy = self.unit.bins.mass[ends] >= foot
            self._by_foot[foot] = [
                (range(split, len(nodes)) if heavy[places[0]] else range(split), near)
                for places, near in model.populations(self.unit, ends)
            ]
        return self._by_foot[foot]

    def _mattering(
        self,
        block: Array,
        lighter: range,
        heavier: range,
        model: Hutsi2021,
        near: Population,
        ends: tuple[float, ...],
    ) -> NDArray[np.bool_]:
        """The pairs with more than a negligible share of the sum, at any of `ends`."""
        if (key := (type(model), near, ends)) not in self._felt:
            size, mass = np.abs(self.projection.weights[0]), self.grid.panels.mass
            self._felt[key] = size, size * [model.environment(mass, near.times(f)) for f in ends]
        size, felt = self._felt[key]
        rows, columns = size[_slice(lighter)], felt[:, _slice(heavier)]
        totals = columns @ (rows @ block)
        shares = (columns / (totals[:, None] + 1e-300)).max(axis=0)
        return block * shares > (NEGLIGIBLE / (rows + 1e-300))[:, None]

    def _pairs(
        self,
        observable: Observable,
        kernel: _Kernel,
        lighter: range,
        heavier: range,
        kept: NDArray[np.bool_],
        near: Population,
    ) -> _Pairs:
        mass, weights = self.grid.panels.mass, self.projection.weights
        flat = np.flatnonzero(kept)
        row = flat // len(heavier)
        i, j = row + lighter.start, flat - row * len(heavier) + heavier.start
        first, second = weights.take(i, axis=1), weights.take(j, axis=1)
        gauges = first[0] * second
        gauges[1:] += first[1:] * second[0]
        by_range = gauges[:1]
        if observable.ranges != WHOLE_AXIS:
            by_range = self._by_range(observable, lighter, heavier, flat, gauges[0])
        own = (i - kernel.lighter.start) * len(kernel.heavier) + (j - kernel.heavier.start)
        return _Pairs(
            near, mass[i] + mass[j], by_range, gauges, kernel, own, kernel.whole.take(own)
        )

    def _by_range(
        self, observable: Observable, lighter: range, heavier: range, flat: Indices, whole: Array
    ) -> Array:
        """The weight of each pair of nodes in each range of chirp mass.

        A range's end cuts through the panels, so the shape's own cells are shared out first.
        """
        by_range = np.zeros((len(observable.ranges), len(flat)))
        m1, smear1, rows1 = cells = self.projection.cells(lighter, observable.cells)
        if heavier != lighter:
            cells = self.projection.cells(heavier, observable.cells)
        m2, smear2, rows2 = cells
        width = chirp_smear(m1[:, None], m2, smear1[:, None], smear2)
        start = np.log(chirp_mass(m1[:, None], m2)) - width / 2
        ends = np.log(np.maximum(observable.ranges, 1e-200))
        lowest, highest = start.min(), (start + width).max()
        touched = np.flatnonzero((ends[:, 1] > lowest) & (ends[:, 0] < highest))
        if len(touched) == 1 and ends[touched[0], 0] <= lowest and highest <= ends[touched[0], 1]:
            by_range[touched] = whole
            return by_range
        slope, below = 1 / width, {}
        for end in set(ends[touched].ravel().tolist()):
            below[end] = ((end - start) * slope).clip(0.0, 1.0)
        for k, (low, high) in zip(touched, ends[touched].tolist(), strict=True):
            by_range[k] = (rows1.T @ (below[high] - below[low]) @ rows2).take(flat)
        return by_range
