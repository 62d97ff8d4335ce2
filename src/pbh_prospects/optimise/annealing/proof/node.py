"""The ceiling of one box. The proof maximises the "value": the rate, or minus the rate."""

from typing import NamedTuple

import numpy as np

from pbh_prospects.optimise.annealing.compiled.compiling import helper
from pbh_prospects.optimise.annealing.proof.box import ROUNDING, group_of, leftover
from pbh_prospects.optimise.annealing.proof.relaxation import (
    Lines,
    add_blame,
    draw_lines,
    norm_plane,
    pair_plane,
)
from pbh_prospects.optimise.annealing.proof.simplex import (
    MOST_CUTS,
    Programme,
    mix,
    optimise,
    reset,
)
from pbh_prospects.optimise.annealing.tabulated import PackedProblem
from pbh_prospects.physics.units import Array, Indices

STEEPNESS = 1e3
"""A constraint c <= 1 enters as value <= ceiling + STEEPNESS·(1 - c), true of allowed points."""
STEEPEST = 1e7
ROUNDS = (MOST_CUTS - 5) // 3


class Workspace(NamedTuple):
    """Everything that a box's ceiling is worked out on, made once for a problem."""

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
def _add_cut(work: Workspace, box: Array, index: int, factor: float, offset: float) -> int:
    """Add h <= offset + factor·plane, with the box mapped to the unit cube."""
    lp, n = work.programme, len(work.point)
    constant, size, steepest = work.plane[n], abs(work.plane[n]), 1.0
    for v in range(n):
        constant += work.plane[v] * box[0, v]
        size += abs(work.plane[v]) * box[0, v]
        # Making a cut less steep downwards only raises it.
        slope = max(factor * work.plane[v] * (box[1, v] - box[0, v]), -STEEPEST)
        lp.cuts[index, v] = slope + ROUNDING * abs(slope)
        steepest = max(steepest, abs(slope))
    lp.cuts[index, n] = offset + factor * constant + ROUNDING * abs(factor) * size
    lp.size[index] = min(steepest, STEEPNESS)
    work.is_background[index] = 0
    return index + 1


@helper
def _add_totals(packed: PackedProblem, work: Workspace, box: Array, ceiling: float) -> int:
    """Each group's total, as two cuts."""
    cuts, n = 1, len(work.point)
    for group in range(2):
        width = 0.0
        for v in range(n):
            work.plane[v] = 1.0 if group_of(packed, v) == group else 0.0
            width += work.plane[v] * (box[1, v] - box[0, v])
        work.plane[n] = -(packed.window_total if group else packed.outside_total)
        if width > 100 * leftover(packed, box[0], group)[1]:
            cuts = _add_cut(work, box, cuts, STEEPNESS / width, ceiling)
            cuts = _add_cut(work, box, cuts, -STEEPNESS / width, ceiling)
    return cuts


@helper
def box_ceiling(
    packed: PackedProblem, work: Workspace, box: Array, ceiling: float, cutoff: float
) -> float:
    """A ceiling on the value of every allowed point in the box; `ceiling` is one already known.

    If it is above `cutoff`, the box shrinks to where the value can be, `work.point` is the best
    point of the relaxation, and `work.blame` says which variable to split.
    """
    lp, n, side = work.programme, len(work.point), -packed.sign
    unit = max(abs(ceiling), abs(cutoff))
    top = ceiling / unit
    draw_lines(packed, work.rate_lines, box)
    if packed.constrained:
        draw_lines(packed, work.background_lines, box)
    reset(lp, top)
    cuts = _add_totals(packed, work, box, top)
    for done in range(ROUNDS + 1):
        optimise(lp, cuts)
        reached = mix(lp)
        if reached * unit <= cutoff:
            return reached * unit
        for v in range(n):
            y = min(max(lp.vertex[v], 0.0), 1.0) if lp.vertex[v] == lp.vertex[v] else 0.5
            work.point[v], work.blame[v] = box[0, v] + y * (box[1, v] - box[0, v]), 0.0
        if done == ROUNDS:
            break
        # A cut that is violated by much less than the distance to the cutoff cannot close it.
        before, worthwhile = cuts, 0.1 * (reached - cutoff / unit)
        pair_plane(packed, work.rate_lines, box, work.point, work.plane)
        if done == 0 or side * _height(work.plane, work.point) / unit < lp.vertex[n] - worthwhile:
            cuts = _add_cut(work, box, cuts, side / unit, 0.0)
        if packed.constrained:
            norm_plane(work.columns, work.light_columns, work.point, work.direction, work.plane)
            if _height(work.plane, work.point) > 1 + min(0.1 * worthwhile, 1e-3):
                cuts = _add_cut(work, box, cuts, -STEEPNESS, top + STEEPNESS)
            pair_plane(packed, work.background_lines, box, work.point, work.plane)
            if _height(work.plane, work.point) > 1 + min(0.1 * worthwhile, 1e-3):
                cuts = _add_cut(work, box, cuts, -STEEPNESS, top + STEEPNESS)
                work.is_background[cuts - 1] = 1
        if cuts == before:
            break

    add_blame(packed, work.rate_lines, box, work.point, work.blame, 1 / unit)
    if packed.constrained:
        price = 0.05
        for r in range(n + 1):
            if lp.basis[r] > 2 * n and work.is_background[lp.basis[r] - 2 * n]:
                price += STEEPNESS * lp.duals[r]
        add_blame(packed, work.background_lines, box, work.point, work.blame, price)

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
            work.blame[v] *= spare / abs(slope)
    return min(reached * unit, ceiling)
