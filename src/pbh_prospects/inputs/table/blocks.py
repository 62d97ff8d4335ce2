"""Several curves in one table, such as one for each value of a parameter."""

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.physics.units import Array, Indices

MOST_BLOCKS = 1000
MOST_LISTED = 6


def chosen_block(table: Columns, axis: int, block: int | None, hint: str = "") -> Columns:
    """The rows of one curve. `axis` is the column of x, and `block` counts from 1."""
    x, others = table.values[:, axis], np.delete(table.values, axis, axis=1)
    blocks = _one_after_another(x) or _interleaved(x, others)
    if not blocks and block in (None, 1):
        return table
    if block is not None and 1 <= block <= len(blocks):
        return table.rows(blocks[block - 1])
    if not blocks:
        raise InputError(f"{table.origin}: holds one curve, so there is no block {block}")
    listed = [_described(table, axis, blocks, at) for at in range(min(len(blocks), MOST_LISTED))]
    raise InputError(
        f"{table.origin}: holds {len(blocks)} curves, in blocks: {'; '.join(listed)}"
        f"{'; and so on' * (len(blocks) > MOST_LISTED)}. Choose one with the option block=1 to"
        f" block={len(blocks)}" + f"; {hint}" * bool(hint)
    )


def _one_after_another(x: Array) -> list[Indices]:
    """Runs that go the same way over much the same range. A stray row makes no such run."""
    rises, falls = x[1:] > x[:-1], x[1:] < x[:-1]
    starts = np.flatnonzero(falls if rises.sum() >= falls.sum() else rises) + 1
    if not 0 < len(starts) < MOST_BLOCKS:
        return []
    runs = np.split(np.arange(len(x)), starts)
    starts = np.append(0, starts)
    low, high = np.fmin.reduceat(x, starts).max(), np.fmax.reduceat(x, starts).min()
    shared = (x >= low) & (x <= high)
    return runs if low < high and all(shared[run].mean() > 0.5 for run in runs) else []


def _interleaved(x: Array, others: Array) -> list[Indices]:
    """Each x in turn, with each value of a parameter that has a column of its own."""
    count = int(np.argmax(x != x[0]))
    if not 1 < count < MOST_BLOCKS or len(x) % count or others.shape[1] < 2:
        return []
    xs, rest = x.reshape(-1, count), others.reshape(len(x) // count, count, -1)
    is_parameter = (rest == rest[0]).all(axis=(0, 1)) & (rest[0, 0] != rest[0, 1])
    if (xs == xs[:, :1]).all() and is_parameter.any():
        return [np.arange(first, len(x), count) for first in range(count)]
    return []


def _described(table: Columns, axis: int, blocks: list[Indices], at: int) -> str:
    """Such as "2 from line 5, Lambda = 300", by the columns that tell the blocks apart."""
    rows, firsts = table.rows(blocks[at]), table.values[[block[0] for block in blocks]]
    tells = (rows.values == rows.values[0]).all(axis=0) & (firsts != firsts[0]).any(axis=0)
    marks = [
        f", {table.label(column) or f'column {column + 1}'} = {rows.values[0, column]:g}"
        for column in np.flatnonzero(tells).tolist()
        if column != axis
    ]
    return f"{at + 1} from {table.place_name} {rows.places[0]:.7g}{''.join(marks[:2])}"
