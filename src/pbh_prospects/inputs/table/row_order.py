"""A curve's rows in ascending order, without a digitiser's slips."""

import numpy as np
from numpy.typing import NDArray

from pbh_prospects.errors import notify
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.physics.units import Array

STEP_WIDTH = 1e-9
"""Two values at one x are a step, which is given this relative width."""
OFF_CURVE = 2.0
"""A stray row this many times above or below both of its neighbours is no mere slip."""


def ascending(table: Columns) -> Columns:
    """Turned round if it mostly descends."""
    descends = np.sum(table.x[1:] < table.x[:-1]) > np.sum(table.x[1:] > table.x[:-1])
    return table.rows(slice(None, None, -1)) if descends else table


def repeated_rows(table: Columns) -> NDArray[np.bool_]:
    return np.append(False, (table.values[1:] == table.values[:-1]).all(axis=1))


def in_order(table: Columns, x_name: str, fault: str = "rows must ascend or descend") -> Columns:
    """Sorted, if the rows that move then lie on one curve with the rest."""
    x = table.x
    late = x < np.maximum.accumulate(x)
    if not late.any():
        return table
    early = x > np.minimum.accumulate(x[::-1])[::-1]
    stray = late if late.sum() <= early.sum() else early
    order = np.argsort(x, kind="stable")
    log_y = np.log(np.maximum(table.y, np.finfo(float).tiny))
    off = _off_curve(np.log(x[order]), log_y[order]) * stray[order]
    # The two outermost rows, if only swapped, need no curve to be judged by.
    off[[0, -1]] *= np.abs(order[[0, -1]] - [0, len(x) - 1]) > 1
    # Two branches of a contour, sorted together, zigzag. A few slips may too.
    many = stray.sum() > min(max(2, len(x) // 20), len(x) // 5)
    zigzags = many and np.abs(np.diff(log_y[order])).sum() > 1.01 * np.abs(np.diff(log_y)).sum()
    if off.max() > np.log(OFF_CURVE) or zigzags:
        row = order[np.argmax(off)] if off.any() else np.argmax(np.maximum.accumulate(x) / x)
        table.refuse(row, f"{x_name} {x[row]:g} is out of order; {fault}")
    notify(f"{table.origin}, {table.places_of(stray)}: out of order, and sorted into place")
    return table.rows(order)


def _off_curve(x: Array, y: Array) -> Array:
    """How far each y lies outside its two neighbours. An end has the next, and their trend."""

    def trend(end: int, next_one: int, third: int) -> float:
        run = x[next_one] - x[third]
        return (
            y[next_one] + (y[next_one] - y[third]) / run * (x[end] - x[next_one])
            if run
            else y[next_one]
        )

    if len(y) < 3:
        return np.zeros(len(y))
    before, after = np.append(trend(0, 1, 2), y[:-1]), np.append(y[1:], trend(-1, -2, -3))
    return np.maximum(np.maximum(y - np.maximum(before, after), np.minimum(before, after) - y), 0)


def with_steps(table: Columns) -> Columns:
    """Ordered rows with no x twice. Of several rows at one x, the first and last make a step."""
    table = table.rows(~repeated_rows(table))
    same = table.x[1:] == table.x[:-1]
    table = table.rows(~(np.append(False, same) & np.append(same, False)))
    second = np.append(False, table.x[1:] == table.x[:-1])
    if second.any():
        notify(
            f"{table.origin}, {table.places_of(second)}: a second value at one x, read as a step"
        )
    return table.with_column(0, np.where(second, table.x * (1 + STEP_WIDTH), table.x))


def between_ends(good: NDArray[np.bool_]) -> slice:
    """From the first good row to the last. All rows if under two are good, for their refusal."""
    rows = np.flatnonzero(good)
    return slice(rows[0], rows[-1] + 1) if len(rows) > 1 else slice(None)
