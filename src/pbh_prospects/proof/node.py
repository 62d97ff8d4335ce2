"""Bound one box. The proof maximises the "value": the rate, or minus the rate."""

from typing import NamedTuple

import numpy as np

from pbh_prospects.physics.units import Array, Indices
from pbh_prospects.proof.box import ROUNDING, group_of, leftover
from pbh_prospects.proof.relaxation import Lines, draw_lines, norm_plane, pair_plane
from pbh_prospects.proof.simplex import MOST_CUTS, Programme, mix, optimise, reset
from pbh_prospects.search.compiling import helper
from pbh_prospects.search.landscape import Terrain

STEEPNESS = 1e3
"""A constraint c <= 1 enters as value <= ceiling + STEEPNESS·(1 - c), true of allowed points."""
STEEPEST = 1e7
ROUNDS = (MOST_CUTS - 5) // 3


class Bench(NamedTuple):
    """Everything that bounding a box works on, made once for a problem."""

    rate_lines: Lines
    background_lines: Lines
    programme: Programme
    columns: Array
    light_columns: Array
    direction: Array
    plane: Array
    point: Array
    blame: Array
    is_background: Indices


@helper
def _height(plane: Array, point: Array) -> float:
    height = plane[len(point)]
    for v in range(len(point)):
        height += plane[v] * point[v]
    return height


@helper
def _add_cut(b: Bench, box: Array, index: int, factor: float, offset: float) -> int:
    """Add h <= offset + factor·plane, with the box mapped to the unit cube."""
    lp, n = b.programme, len(b.point)
    constant, size, steepest = b.plane[n], abs(b.plane[n]), 1.0
    for v in range(n):
        constant += b.plane[v] * box[0, v]
        size += abs(b.plane[v]) * box[0, v]
        # Making a cut less steep downwards only raises it.
        slope = max(factor * b.plane[v] * (box[1, v] - box[0, v]), -STEEPEST)
        lp.cuts[index, v] = slope + ROUNDING * abs(slope)
        steepest = max(steepest, abs(slope))
    lp.cuts[index, n] = offset + factor * constant + ROUNDING * abs(factor) * size
    lp.size[index] = min(steepest, STEEPNESS)
    b.is_background[index] = 0
    return index + 1


@helper
def _add_totals(t: Terrain, b: Bench, box: Array, ceiling: float) -> int:
    """Each group's total, as two cuts."""
    cuts, n = 1, len(b.point)
    for group in range(2):
        width = 0.0
        for v in range(n):
            b.plane[v] = 1.0 if group_of(t, v) == group else 0.0
            width += b.plane[v] * (box[1, v] - box[0, v])
        b.plane[n] = -(t.window_total if group else t.outside_total)
        if width > 100 * leftover(t, box[0], group)[1]:
            cuts = _add_cut(b, box, cuts, STEEPNESS / width, ceiling)
            cuts = _add_cut(b, box, cuts, -STEEPNESS / width, ceiling)
    return cuts


@helper
def bound_box(t: Terrain, b: Bench, box: Array, ceiling: float, cutoff: float) -> float:
    """A ceiling on the value of every allowed point in the box; `ceiling` is one already known.

    If it is above `cutoff`, the box shrinks to where the value can be, `b.point` is the best point
    of the relaxation, and `b.blame` says which variable to split.
    """
    lp, n, side = b.programme, len(b.point), -t.sign
    window, upper = t.layout.window_stop - t.layout.window_start, n - 1
    unit = max(abs(ceiling), abs(cutoff))
    top = ceiling / unit
    draw_lines(t, t.observed, window, side, box, b.rate_lines)
    if t.constrained:
        draw_lines(t, t.background, upper, -1.0, box, b.background_lines)
    reset(lp, top)
    cuts = _add_totals(t, b, box, top)
    for done in range(ROUNDS + 1):
        optimise(lp, cuts)
        reached = mix(lp)
        if reached * unit <= cutoff:
            return reached * unit
        for v in range(n):
            y = min(max(lp.vertex[v], 0.0), 1.0) if lp.vertex[v] == lp.vertex[v] else 0.5
            b.point[v], b.blame[v] = box[0, v] + y * (box[1, v] - box[0, v]), 0.0
        if done == ROUNDS:
            break
        # A cut that is violated by much less than the distance to the cutoff cannot close it.
        before, worthwhile = cuts, 0.1 * (reached - cutoff / unit)
        pair_plane(t, t.observed, window, side, box, b.rate_lines, b.point, b.plane, b.blame, 0.0)
        if done == 0 or side * _height(b.plane, b.point) / unit < lp.vertex[n] - worthwhile:
            cuts = _add_cut(b, box, cuts, side / unit, 0.0)
        if t.constrained:
            norm_plane(b.columns, b.light_columns, b.point, b.direction, b.plane)
            if _height(b.plane, b.point) > 1 + min(0.1 * worthwhile, 1e-3):
                cuts = _add_cut(b, box, cuts, -STEEPNESS, top + STEEPNESS)
            pair_plane(
                t,
                t.background,
                upper,
                -1.0,
                box,
                b.background_lines,
                b.point,
                b.plane,
                b.blame,
                0.0,
            )
            if _height(b.plane, b.point) > 1 + min(0.1 * worthwhile, 1e-3):
                cuts = _add_cut(b, box, cuts, -STEEPNESS, top + STEEPNESS)
                b.is_background[cuts - 1] = 1
        if cuts == before:
            break

    pair_plane(t, t.observed, window, side, box, b.rate_lines, b.point, b.plane, b.blame, 1 / unit)
    if t.constrained:
        price = 0.05
        for r in range(n + 1):
            if lp.basis[r] > 2 * n and b.is_background[lp.basis[r] - 2 * n]:
                price += STEEPNESS * lp.duals[r]
        pair_plane(
            t, t.background, upper, -1.0, box, b.background_lines, b.point, b.plane, b.blame, price
        )

    if not reached < np.inf:
        return ceiling
    # Where the mixture of cuts is below the cutoff, so is the value.
    spare = (reached - cutoff / unit) * (1 + 1e-9)
    for v in range(n):
        low, width, slope = box[0, v], box[1, v] - box[0, v], lp.mixture[v]
        if slope > spare:
            box[0, v] = low + width * (1 - spare / slope)
        elif -slope > spare:
            box[1, v] = low + width * spare / -slope
        if abs(slope) > spare:
            b.blame[v] *= spare / abs(slope)
    return min(reached * unit, ceiling)
