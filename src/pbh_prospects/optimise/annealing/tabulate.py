"""Fill the pair tables from the plain physics, and measure their error."""

from collections.abc import Callable

import numpy as np

from pbh_prospects.optimise.annealing.pair_table import CELLS_AN_OCTAVE, TERMS, cell_edges
from pbh_prospects.optimise.annealing.tabulated import (
    CAP_OCTAVES,
    NEGLIGIBLE,
    TABLE_ERROR,
    TableRow,
)
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.rates.chen_huang import ChenHuang
from pbh_prospects.physics.rates.torque import torque_boost
from pbh_prospects.physics.units import Array

# Chebyshev points, where the cubics are exact, and the places where they then err most.
_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
_CHECKS = np.array([0.0, 0.5, 1.0])


def _row_function(
    bins: Bins, rate: ChenHuang, response: Response, i: int
) -> Callable[[Array], Array]:
    """S -> T_ij(S) for every j, along a new last axis."""
    part = response.select(response.i == i)
    weight = part.weight * (bins.width[i] * bins.width[part.j])[:, None]

    def row(s_sum: Array) -> Array:
        kernel = rate.kernel(
            bins.mass[i], bins.mass[part.j, None], part.time, s_sum.reshape(-1, 1, 1)
        )
        result = np.zeros((s_sum.size, len(bins)))
        np.add.at(result.T, part.j, (weight * kernel).sum(axis=-1).T)
        return result.reshape(*s_sum.shape, len(bins))

    return row


def _peaks(row: Callable[[Array], Array], largest_n: float) -> Array:
    """[k, j] is an upper bound on n·T_ij(n) for n up to largest_n/2^k, given that T falls."""
    n = largest_n * 0.5 ** np.arange(0, CAP_OCTAVES, 0.5)
    on_interval = n[:, None] * row(np.append(n[1:], 0.0))
    return np.maximum.accumulate(on_interval[::-1], axis=0)[::-1][::2]


def _cubics(row: Callable[[Array], Array], largest_s: float) -> tuple[float, Array, float]:
    """The row's scale, its coefficients as (cell, term, j), and their largest relative error."""
    # Below the S at which the steepest T has lost a tenth, all are close to straight.
    trial = largest_s * 0.5 ** np.arange(200)
    flat = (row(trial) >= 0.9 * row(np.zeros(1))).all(axis=1)
    scale = 1 / trial[np.argmax(flat)]
    edges = cell_edges(CELLS_AN_OCTAVE * (int(np.log2(1 + largest_s * scale)) + 1))

    def sample(places: Array) -> Array:
        x = edges[:-1, None] + np.diff(edges)[:, None] * places
        return np.stack([row((in_cell - 1) / scale) for in_cell in x.T], axis=1)

    coefficients = np.linalg.solve(np.vander(_NODES, increasing=True), sample(_NODES))
    exact = sample(_CHECKS)
    miss = np.abs(np.vander(_CHECKS, TERMS, increasing=True) @ coefficients - exact)
    return scale, coefficients, float((miss / np.where(exact > 0, exact, 1)).max())


def tabulate(
    bins: Bins, rate: ChenHuang, observed: Response, background: Response, limit: float
) -> list[TableRow]:
    """Rows for the observed rate, and for the background in units of its `limit`.

    They hold for the paper's torque and, rescaled by `TabulatedModel`, for the other at any f_PBH.
    """
    q = rate.cosmology.q
    # f_PBH times the torque's boost is largest at f_PBH = 1.
    largest_n = q / bins.mass * max(1.0, torque_boost(rate.torque, q, 1.0))
    rows = []
    left_out = 0.0
    background = Response(background.i, background.j, background.time, background.weight / limit)
    for observable, response in (("observed_rate", observed), ("background", background)):
        for i in map(int, np.flatnonzero(bins.in_dp | (observable == "background"))):
            row = _row_function(bins, rate, response, i)
            peaks = np.zeros((0, len(bins)))
            if observable == "background":
                # min(d_i, d_j)(d_i + d_j) <= 2 d_i d_j and S >= n_i: the row is at most peaks·w.
                peaks = 2 * _peaks(row, largest_n[i]) * q / (bins.width[i] * bins.mass * bins.width)
                left_out += peaks[0].max()
            if observable == "background" and bins.below[i] and left_out <= NEGLIGIBLE:
                scale, coefficients, error = 0.0, np.zeros(0), 0.0
            else:
                # The proofs look up to half as far again as S can go.
                scale, coefficients, error = _cubics(row, 2 * largest_n[i])
            if not 2 * error <= TABLE_ERROR:
                raise ArithmeticError(f"the {observable} table of bin {i} errs by {error:.1e}")
            rows.append(
                TableRow(
                    observable, i, scale, coefficients.ravel(), largest_n[i], peaks.ravel(), error
                )
            )
    return rows
