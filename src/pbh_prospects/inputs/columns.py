"""Columns of numbers that remember where they came from, and the checks on them."""

from dataclasses import dataclass, replace
from typing import NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array, Indices


@dataclass(frozen=True, eq=False)
class Columns:
    """`values` has shape (rows, columns). `header` is the text above them, comments included."""

    origin: str
    values: Array
    places: Indices
    place_name: str = "line"
    header: tuple[str, ...] = ()

    @classmethod
    def from_arrays(cls, origin: str, x: ArrayLike, y: ArrayLike) -> Self:
        try:
            values = np.stack([np.asarray(x, float), np.asarray(y, float)], axis=-1)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.ndim != 2:
            raise InputError(f"{origin}: needs two flat arrays of numbers, of the same length")
        return cls(origin, values, np.arange(len(values)), "index")

    @property
    def x(self) -> Array:
        return self.values[:, 0]

    @property
    def y(self) -> Array:
        return self.values[:, 1]

    def rows(self, keep: slice | NDArray[np.bool_]) -> Self:
        return replace(self, values=self.values[keep], places=self.places[keep])

    def refuse(self, row: int | np.integer, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}, {self.place_name} {self.places[row]}: {cause}")

    def require(self, column: int, name: str, good: NDArray[np.bool_], demand: str) -> None:
        if not good.all():
            row = np.argmin(good)
            self.refuse(row, f"{name} must be {demand}, not {self.values[row, column]:g}")

    def curve(self, x_name: str, y_name: str, y_may_be_zero: bool = False) -> Self:
        """Two columns of positive numbers, turned round if they are in descending order."""
        if self.values.shape[1] != 2:
            found = self.values.shape[1]
            self.refuse(0, f"has {found} column(s), where two are needed: {x_name} and {y_name}")
        if len(self.values) < 2:
            raise InputError(f"{self.origin}: needs at least two rows, and has {len(self.values)}")
        for column, name in enumerate((x_name, y_name)):
            values = self.values[:, column]
            self.require(column, name, np.isfinite(values), "a finite number")
            if column == 1 and y_may_be_zero:
                self.require(column, name, values >= 0, "zero or more")
            else:
                self.require(column, name, values > 0, "above zero")
        return self.rows(slice(None, None, -1)) if np.sign(np.diff(self.x)).sum() < 0 else self

    def require_order(self, x_name: str) -> None:
        for row in np.flatnonzero(np.diff(self.x) <= 0)[:1] + 1:
            fault = "is repeated" if self.x[row] == self.x[row - 1] else "is out of order"
            self.refuse(row, f"{x_name} {self.x[row]:g} {fault}; rows must ascend or descend")
