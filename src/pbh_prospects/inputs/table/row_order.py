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
    """Put a few stray rows in their places, if they lie on the curve there."""
    x = table.x
    late = x < np.maximum.accumulate(x)
    if not late.any():
        return table
    early = x > np.minimum.accumulate(x[::-1])[::-1]
    stray = late if late.sum() <= early.sum() else early
    order = np.argsort(x, kind="stable")
    few = stray.sum() <= min(max(2, len(x) // 20), len(x) // 5)
    off = _off_curve(table.y[order]) & stray[order]
    # The two outermost rows, if swapped, have no neighbour beyond them to be judged by.
    off[[0, -1]] = stray[order[[0, -1]]] & (np.abs(order[[0, -1]] - [0, len(x) - 1]) > 1)
    if not few or off.any():
        row = order[np.argmax(off)] if few else np.argmax(late)
        table.refuse(row, f"{x_name} {x[row]:g} is out of order; {fault}")
    notify(f"{table.origin}, {table.places_of(stray)}: out of order, and sorted into place")
    return table.rows(order)


def _off_curve(y: Array) -> NDArray[np.bool_]:
    before, after = np.roll(y, 1), np.roll(y, -1)
    return (y > OFF_CURVE * np.maximum(before, after)) | (y < np.minimum(before, after) / OFF_CURVE)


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
