"""A table on an even grid. SciPy's general interpolators are several times slower on one."""

from dataclasses import dataclass

import numpy as np

from pbh_prospects.physics.units import Array, Indices


def _cell(axis: Array, at: Array) -> tuple[Indices, Array]:
    position = np.clip((at - axis[0]) * (1 / (axis[1] - axis[0])), 0, len(axis) - 1 - 1e-9)
    cell = position.astype(np.int64)
    return cell, position - cell


@dataclass(frozen=True, eq=False)
class Surface:
    """Bilinear in `values[row, column]`. Past an end of either axis it keeps the value there."""

    rows: Array
    columns: Array
    values: Array

    def __call__(self, row_at: Array, column_at: Array) -> Array:
        (row, down), (column, across) = _cell(self.rows, row_at), _cell(self.columns, column_at)
        flat, width = self.values.ravel(), len(self.columns)
        corner = row * width + column
        left = flat[corner] * (1 - down) + flat[width:][corner] * down
        right = flat[1:][corner] * (1 - down) + flat[width + 1 :][corner] * down
        return left + across * (right - left)
