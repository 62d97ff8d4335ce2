"""Planes that lie above or below the rate, the background and ‖C‖ throughout a box.

A term is g(a, b)·T(S), with g = ab + min(a, b)² and a, b the d of its two bins. T is convex, so a
line in S bounds it; McCormick's inequalities (1976) bound each product. `side` is 1 for a plane
above and -1 for one below. A plane is its slopes in the weights, then its constant.
"""

from math import sqrt
from typing import NamedTuple

from pbh_prospects.physics.units import Array
from pbh_prospects.proof.box import ROUNDING, s_range, slot_of
from pbh_prospects.search.compiling import helper, inlined
from pbh_prospects.search.landscape import TABLE_ERROR, Terrain
from pbh_prospects.search.pair_table import TERMS, PairTable, cubic, locate
from pbh_prospects.search.vectors import LANES, store


class Lines(NamedTuple):
    """For one observable in one box: the line that stands in for each T_ij."""

    s_ends: Array  # [row] = (least, greatest)
    top: Array  # [row, column], at the least S
    bottom: Array  # at the greatest
    values: Array  # scratch for three rows of a table


@helper
def _read_row(table: PairTable, slot: int, s_sum: float, out: Array) -> None:
    at, place = locate(table, slot, len(out), s_sum)
    for column in range(slot & -LANES, len(out), LANES):
        store(out, column, cubic(table.coefficients, at, place))
        at += TERMS * LANES


@helper
def draw_lines(
    t: Terrain, table: PairTable, rows: int, side: float, box: Array, lines: Lines
) -> None:
    """Above: the chord. Below: a chord from beyond the range, continued back over it."""
    up, down = 1 + TABLE_ERROR, 1 - TABLE_ERROR
    for i in range(1, rows + 1):
        least, greatest = s_range(t, box, i)
        lines.s_ends[i, 0], lines.s_ends[i, 1] = least, greatest
        other = least if side > 0 else greatest + (greatest - least) / 4
        _read_row(table, slot_of(t, i), greatest, lines.values[0])
        _read_row(table, slot_of(t, i), other, lines.values[1])
        for j in range(i, box.shape[1]):
            at_greatest, at_other = lines.values[0, slot_of(t, j)], lines.values[1, slot_of(t, j)]
            if side > 0:
                lines.bottom[i, j] = up * at_greatest
                lines.top[i, j] = up * max(at_greatest, at_other)
            else:
                lines.bottom[i, j] = down * at_greatest
                lines.top[i, j] = down * at_greatest + 4 * max(
                    0.0, down * at_greatest - up * at_other
                )


@inlined
def _pair_factor(a: float, b: float) -> float:
    return min(a, b) * (a + b)


@inlined
def _factor_plane(
    side: float, a: float, a0: float, a1: float, b: float, b0: float, b1: float
) -> tuple[float, float, float]:
    """A plane (slopes, constant) on one side of g over [a0, a1] × [b0, b1], tight at (a, b)."""
    m0, m1 = min(a0, b0), min(a1, b1)
    if side > 0:
        if b1 * a + a0 * b - a0 * b1 < b0 * a + a1 * b - a1 * b0:
            da, db, constant = b1, a0, -a0 * b1
        else:
            da, db, constant = b0, a1, -a1 * b0
        # min² lies under its chord, and the minimum under either argument.
        if a < b:
            return da + m0 + m1, db, constant - m0 * m1
        return da, db + m0 + m1, constant - m0 * m1

    if b0 * a + a0 * b - a0 * b0 >= b1 * a + a1 * b - a1 * b1:
        da, db, constant = b0, a0, -a0 * b0
    else:
        da, db, constant = b1, a1, -a1 * b1
    # The minimum is concave and supermodular, so it lies above the planes through its values at
    # the lower or the upper corner and the two mixed corners. min² lies above any tangent.
    per_a, per_b = (1 / (a1 - a0) if a1 > a0 else 0.0), (1 / (b1 - b0) if b1 > b0 else 0.0)
    if (a - a0) * per_a + (b - b0) * per_b <= 1:
        ma, mb = (min(a1, b0) - m0) * per_a, (min(a0, b1) - m0) * per_b
        base = m0 - ma * a0 - mb * b0
    else:
        ma, mb = (m1 - min(a0, b1)) * per_a, (m1 - min(a1, b0)) * per_b
        base = m1 - ma * a1 - mb * b1
    touch = max(m0, base + ma * a + mb * b)
    return da + 2 * touch * ma, db + 2 * touch * mb, constant + 2 * touch * base - touch * touch


@helper
def pair_plane(
    t: Terrain,
    table: PairTable,
    rows: int,
    side: float,
    box: Array,
    lines: Lines,
    point: Array,
    plane: Array,
    blame: Array,
    blame_weight: float,
) -> None:
    """The plane on one side of an observable that is tightest at `point`.

    With a `blame_weight`, each term's error at the point is also added to the `blame` of the
    variables that cause it.
    """
    count = len(point)
    for v in range(count + 1):
        plane[v] = 0.0
    size = s_sum = 0.0
    for i in range(count - 1, 0, -1):
        s_sum += t.number[slot_of(t, i)] * point[i]
        if i > rows:
            continue
        least, greatest = lines.s_ends[i, 0], lines.s_ends[i, 1]
        per_s = 1 / (greatest - least) if greatest > least else 0.0
        along = (s_sum - least) * per_s
        if blame_weight > 0:
            _read_row(table, slot_of(t, i), min(max(s_sum, least), greatest), lines.values[2])
        unit_a = t.density[slot_of(t, i)]
        a, a0, a1 = unit_a * point[i], unit_a * box[0, i], unit_a * box[1, i]
        drop = s_blame = 0.0
        for j in range(i, count):
            unit_b = t.density[slot_of(t, j)]
            b, b0, b1 = unit_b * point[j], unit_b * box[0, j], unit_b * box[1, j]
            if i == j and side < 0:
                da, db, constant = 4 * a, 0.0, -2 * a * a
            else:
                da, db, constant = _factor_plane(side, a, a0, a1, b, b0, b1)
            factor = da * a + db * b + constant
            top, bottom = lines.top[i, j], lines.bottom[i, j]
            line = top - (top - bottom) * along
            low, high = _pair_factor(a0, b0), _pair_factor(a1, b1)
            with_top, with_bottom = (low, high) if side > 0 else (high, low)
            by_top = factor * top + with_top * (line - top)
            by_bottom = factor * bottom + with_bottom * (line - bottom)
            end, corner = (
                (top, with_top) if side * by_top < side * by_bottom else (bottom, with_bottom)
            )
            # The term's plane is end·factor + corner·(line - end).
            plane[i] += end * da * unit_a
            plane[j] += end * db * unit_b
            plane[count] += end * constant + corner * (top - end)
            drop += corner * (top - bottom) * per_s
            size += end * (abs(constant) + low) + corner * (top - end)
            if blame_weight > 0:
                exact, true_factor = lines.values[2, slot_of(t, j)], _pair_factor(a, b)
                of_factor = abs(true_factor - factor) * exact
                of_product = abs(end * factor + corner * (line - end) - factor * line)
                s_blame += of_product / 2 + true_factor * max(
                    0.0, abs(line - exact) - 2 * TABLE_ERROR * exact
                )
                wide_a, wide_b = (a1 - a0) / (a1 + 1e-300), (b1 - b0) / (b1 + 1e-300)
                if side < 0 and a0 == 0:
                    wide_a *= 10  # until the lighter bin is known to be filled, b has no slope
                share = blame_weight * (of_factor + of_product / 2) / (wide_a + wide_b + 1e-300)
                blame[i] += share * wide_a
                blame[j] += share * wide_b
        plane[count] += drop * least
        size += drop * least
        s_width = 1e-300
        for v in range(i, count):
            plane[v] -= drop * t.number[slot_of(t, v)]
            size += drop * t.number[slot_of(t, v)] * box[1, v]
            s_width += t.number[slot_of(t, v)] * (box[1, v] - box[0, v])
        if blame_weight > 0:
            for v in range(i, count):
                width = t.number[slot_of(t, v)] * (box[1, v] - box[0, v])
                blame[v] += blame_weight * s_blame * (width / s_width)
    plane[count] += side * ROUNDING * size


@helper
def norm_plane(
    columns: Array, light_columns: Array, point: Array, direction: Array, plane: Array
) -> None:
    """u·C <= ‖C‖ for any unit vector u; this takes the u of `point`.

    `columns[v]` is C of unit weight in variable v. The mass below the window is charged at its
    cheapest bin in `light_columns`, wherever it is.
    """
    length = 1e-300
    for bound in range(len(direction)):
        direction[bound] = 0.0
        for v in range(len(point)):
            direction[bound] += columns[v, bound] * point[v]
        length += direction[bound] ** 2
    for v in range(len(point)):
        choices = light_columns if v == 0 else columns[v : v + 1]
        plane[v] = 1e300
        for choice in range(len(choices)):
            charge = 0.0
            for bound in range(len(direction)):
                charge += direction[bound] * choices[choice, bound]
            plane[v] = min(plane[v], charge / sqrt(length))
    plane[len(point)] = 0.0
