"""The tables of one model, and the problems that use them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.annealing.compiled.layout import FixedLayout, Layout
from pbh_prospects.optimise.annealing.compiled.vectors import LANES, aligned_zeros
from pbh_prospects.optimise.annealing.pair_table import TERMS, PairTable
from pbh_prospects.optimise.problem import Problem
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.rates.torque import torque_boost
from pbh_prospects.physics.units import Array

TABLE_ERROR = 1e-4
"""The relative error allowed for in every T_ij. `tabulate` insists on half of it."""
NEGLIGIBLE = 1e-5
"""Rows that together cannot reach this share of the background's limit are left out."""
ALLOWED = 1 - 2 * TABLE_ERROR
"""The search keeps this far inside the limits, so that the plain physics agrees."""
CAP_OCTAVES = 64


class TableRow(NamedTuple):
    """What `tabulate` finds for one lighter bin. Arrays are flat, to be stored as they are."""

    observable: str
    bin: int
    scale: float
    coefficients: Array
    largest_n: float
    peaks: Array
    error: float


class PackedProblem(NamedTuple):
    """One problem as the kernels see it. Arrays run over slots."""

    layout: Layout
    observed: PairTable
    background: PairTable
    number: Array
    density: Array
    bounds: Array  # 1/f_max, flat, with axes (vector of bounds, slot, lane)
    norm_ceiling: Array  # ‖C‖ <= norm_ceiling · w
    background_ceiling: Array  # Ω/Ω_max <= background_ceiling · w
    in_window: Array  # 1 or 0
    outside: Array
    first_background_row: int
    home: int  # the bin below the window with the least ‖C‖
    window_total: float
    outside_total: float
    sign: float  # the search lowers sign · ln R
    constrained: bool


def _whole_vectors(count: int) -> int:
    return -(-count // LANES) * LANES


@dataclass(frozen=True, eq=False)
class TabulatedModel:
    """`matrix` is 1/f_max, of shape (bounds, bins)."""

    bins: Bins
    matrix: Array
    rows: list[TableRow]
    q: float
    torque: str

    @cached_property
    def padding(self) -> int:
        return _whole_vectors(len(self.bins)) - len(self.bins)

    def padded(self, per_bin: Array) -> Array:
        slots = aligned_zeros(self.padding + len(self.bins))
        slots[self.padding :] = per_bin
        return slots

    def _pair_table(self, observable: str) -> PairTable:
        slots = self.padding + len(self.bins)
        start, scale = np.zeros(slots, np.int64), np.zeros(slots)
        parts: list[Array] = []
        for row in (row for row in self.rows if row.observable == observable):
            slot = self.padding + row.bin
            start[slot], scale[slot] = sum(map(len, parts)), row.scale
            cubics = row.coefficients.reshape(-1, TERMS, len(self.bins))
            cubics = np.pad(cubics, ((0, 0), (0, 0), (self.padding, 0)))
            vectors = cubics.reshape(-1, TERMS, slots // LANES, LANES)[:, :, slot // LANES :]
            parts.append(vectors.swapaxes(1, 2).ravel())
        return PairTable(
            np.concatenate(parts, out=aligned_zeros(sum(map(len, parts)))), start, scale
        )

    @cached_property
    def _common(self) -> PackedProblem:
        bins, empty = self.bins, np.zeros(0)
        extra_bounds = _whole_vectors(len(self.matrix)) - len(self.matrix)
        bounds = np.pad(self.matrix, ((0, extra_bounds), (self.padding, 0)))
        norms = np.linalg.norm(self.matrix, axis=0)
        ends = (0, bins.below.sum(), (~bins.above).sum(), len(bins))
        return PackedProblem(
            layout=FixedLayout(*(int(self.padding + end) for end in ends)),
            observed=self._pair_table("observed_rate"),
            background=self._pair_table("background"),
            number=empty,
            density=empty,
            bounds=bounds.reshape(-1, LANES, bounds.shape[1]).swapaxes(1, 2).ravel(),
            norm_ceiling=self.padded(norms),
            background_ceiling=empty,
            in_window=self.padded(bins.in_dp.astype(float)),
            outside=self.padded((~bins.in_dp).astype(float)),
            first_background_row=0,
            home=self.padding + int(np.argmin(norms[bins.below])),
            window_total=0.0,
            outside_total=0.0,
            sign=1.0,
            constrained=False,
        )

    @cached_property
    def _peaks(self) -> tuple[Array, Array, int]:
        rows = [row for row in self.rows if row.observable == "background"]
        peaks = np.array([row.peaks.reshape(CAP_OCTAVES, -1) for row in rows])
        untabulated = sum(len(row.coefficients) == 0 for row in rows)
        return peaks, np.array([row.largest_n for row in rows]), untabulated

    @cached_property
    def pack(self) -> Callable[[Problem], PackedProblem]:
        """The steps at one point ask for the same four again and again."""
        return lru_cache(maxsize=4)(self._pack_problem)

    def _pack_problem(self, problem: Problem) -> PackedProblem:
        bins = self.bins
        # The torque multiplies λ* by `boost`, and so acts as if S and d² were that much larger.
        boost = torque_boost(self.torque, self.q, problem.f_pbh)
        number = self.q / bins.mass
        peaks, largest_n, untabulated = self._peaks
        cap = np.where(bins.in_dp, problem.window_total, problem.outside_total)
        octave = -np.log2(np.maximum(boost * number * cap / largest_n, 2.0 ** (1 - CAP_OCTAVES)))
        row_ceilings = peaks[np.arange(len(bins)), np.maximum(octave, 0).astype(int)]
        negligible = problem.f_pbh * np.cumsum(row_ceilings.max(axis=1)[bins.below]) <= NEGLIGIBLE
        return self._common._replace(
            number=self.padded(boost * number),
            density=self.padded(np.sqrt(boost) * number / bins.width),
            background_ceiling=self.padded(row_ceilings.sum(axis=0)),
            first_background_row=self.padding + max(untabulated, int(negligible.sum())),
            window_total=float(problem.window_total),
            outside_total=float(problem.outside_total),
            sign=problem.sign,
            constrained=problem.constrained,
        )
