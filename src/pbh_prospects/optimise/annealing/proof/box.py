"""A box of weights.

Variable 0 is all the mass below the window. The others are the bins from the window upwards, so
variable v is slot `window_start - 1 + v`. `box[0]` is the lower corner and `box[1]` the upper.
"""

from pbh_prospects.optimise.annealing.compiled.compiling import helper, inlined
from pbh_prospects.optimise.annealing.tabulated import PackedProblem
from pbh_prospects.physics.units import Array

ROUNDING = 1e-13
"""Each inequality is loosened by this share of the size of its terms, for floating point."""


@inlined
def slot_of(packed: PackedProblem, variable: int) -> int:
    return packed.layout.window_start - 1 + variable


@inlined
def group_of(packed: PackedProblem, variable: int) -> int:
    """1 in the window, 0 outside."""
    return int(0 < variable <= packed.layout.window_stop - packed.layout.window_start)


@helper
def leftover(packed: PackedProblem, corner: Array, group: int) -> tuple[float, float]:
    """The group's total less its sum at `corner`, and the rounding to allow for in that."""
    left = total = packed.window_total if group else packed.outside_total
    for v in range(len(corner)):
        if group_of(packed, v) == group:
            left -= corner[v]
    return left, ROUNDING * (total + abs(left))


@helper
def fit_totals(packed: PackedProblem, box: Array) -> bool:
    """Shrink the box to where each group can reach its total. False if one cannot."""
    for group in range(2):
        missing, low_rounding = leftover(packed, box[0], group)
        lacking, high_rounding = leftover(packed, box[1], group)
        if missing < -low_rounding or lacking > high_rounding:
            return False
        for v in range(box.shape[1]):
            if group_of(packed, v) == group:
                low, high = box[0, v], box[1, v]
                box[1, v] = min(high, low + missing + low_rounding)
                box[0, v] = min(box[1, v], max(low, high + lacking - high_rounding))
    return True


@helper
def s_range(packed: PackedProblem, box: Array, row: int) -> tuple[float, float]:
    """The least and the greatest S of a row in the box, given the groups' totals.

    n per unit weight falls with mass, so filling the bins in order is exact.
    """
    least = greatest = 0.0
    count = box.shape[1]
    for group in range(2):
        missing, rounding = leftover(packed, box[0], group)
        at_most, at_least = missing + rounding, missing - rounding
        for v in range(count):
            if group_of(packed, v) == group:
                room = box[1, v] - box[0, v]
                if v < row:
                    at_least -= room
                else:
                    greatest += packed.number[slot_of(packed, v)] * (
                        box[0, v] + max(0.0, min(room, at_most))
                    )
                    at_most -= room
        for v in range(count - 1, row - 1, -1):
            if group_of(packed, v) == group:
                room = box[1, v] - box[0, v]
                least += packed.number[slot_of(packed, v)] * (
                    box[0, v] + max(0.0, min(room, at_least))
                )
                at_least -= room
    return least, max(least, greatest)
