"""Linear programmes whose bounds do not rest on their solver (docs/methods/proofs.md)."""

from typing import NamedTuple, Self

import highspy
import numpy as np

from pbh_prospects.errors import notify
from pbh_prospects.physics.units import Array

ROUNDING = 1e-9
STEEPEST = 1e4
"""No coefficient of a row is greater, and it is the price of violating one. Lowering is safe."""
PLANES = 24


class Solved(NamedTuple):
    """Nothing that meets the rows costs less than `least`. The rest is where HiGHS ended."""

    least: float
    point: Array
    prices: Array
    basis: object


class Programmes:
    """Use it in a `with` block, for one proof."""

    def __init__(self) -> None:
        self._quick, self._careful = highspy.Highs(), highspy.Highs()
        for highs in (self._quick, self._careful):
            highs.setOptionValue("output_flag", False)
        self._quick.setOptionValue("presolve", "off")
        # The rows come scaled, and a warm start is too short to repay steepest-edge weights.
        self._quick.setOptionValue("simplex_scale_strategy", 0)
        self._quick.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A solve fixes HiGHS's number of threads, and a user's own would fail with another.
        highspy.Highs.resetGlobalScheduler(True)

    def solve(self, cost: Array, rows: Array, basis: object = None, equalities: int = 0) -> Solved:
        """Minimise over unknowns from 0 to 1. A row is its coefficients, and then the value that
        their sum may not pass, or must equal in the first few rows.

        Any prices on the rows give a bound, which is worked out here from those of HiGHS.
        """
        matrix, most = rows[:, :-1], rows[:, -1]
        unbounded = Solved(-np.inf, np.full(len(cost), 0.5), np.zeros(len(rows)), None)
        if not np.isfinite(rows.sum() + cost.sum()):
            notify("a programme holds a number that is not finite, so a proof may stay open")
            return unbounded
        for highs, start in ((self._quick, basis), (self._careful, None)):
            if _run(highs, cost, rows, equalities, start):
                break
        else:
            status = highs.modelStatusToString(highs.getModelStatus())
            notify(f"HiGHS failed on a programme ({status}), so a proof may stay open")
            return unbounded
        solution = highs.getSolution()
        prices = -np.array(solution.row_dual)
        prices[equalities:] = prices[equalities:].clip(min=0.0)
        used = np.flatnonzero(prices)
        least = np.minimum(cost + prices[used] @ matrix[used], 0.0).sum() - prices @ most
        size = (np.abs(prices[used]) @ np.abs(rows[used])).sum() + np.abs(cost).sum()
        least -= 1e-13 * size + ROUNDING * abs(least)
        point = np.clip(solution.col_value[:-1], 0, 1)
        return Solved(float(least), point, prices, highs.getBasis())


def _run(highs: highspy.Highs, cost: Array, rows: Array, equalities: int, basis: object) -> bool:
    """Whether HiGHS reports an optimum."""
    most, is_equality = rows[:, -1].copy(), np.arange(len(rows)) < equalities
    # One more unknown loosens every inequality at a price, so that there is always a solution.
    loosened = rows.copy()
    loosened[:, -1] = is_equality - 1.0
    height, width = loosened.shape
    entries = np.flatnonzero(np.abs(loosened) > 1e-9)
    passed = highs.passModel(
        *(width, height, len(entries), int(highspy.MatrixFormat.kRowwise)),
        *(int(highspy.ObjSense.kMinimize), 0.0, np.append(cost, STEEPEST)),
        *(np.zeros(width), np.append(np.ones(width - 1), np.inf)),
        *(np.where(is_equality, most, -np.inf), most),
        np.searchsorted(entries, np.arange(height) * width).astype(np.int32),
        (entries % width).astype(np.int32),
        loosened.ravel()[entries],
        np.zeros(width, np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        return False
    if basis is not None and highs.setBasis(basis) == highspy.HighsStatus.kError:
        return False
    return (
        highs.run() != highspy.HighsStatus.kError
        and highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    )


class Planes:
    """u·C <= ‖C‖ for any unit vector u. Unused `rows` are zero, and keep a programme's shape."""

    def __init__(self, matrix: Array, count: int = PLANES) -> None:
        self._matrix = matrix
        self.rows, self._idle = np.zeros((count, matrix.shape[1])), np.zeros(count, int)

    def cut_off(self, weights: Array) -> bool:
        """If ‖C‖ forbids these weights and no plane does, the idlest plane gives way to one."""
        heights, shares = self.rows @ weights, self._matrix @ weights
        self._idle = np.where(heights > 0.999, 0, self._idle + 1)
        norm = np.linalg.norm(shares)
        if is_new := bool(norm > 1.001 * max(1.0, heights.max())):
            idlest = np.argmax(self._idle)
            self.rows[idlest], self._idle[idlest] = shares / norm @ self._matrix, 0
        return is_new
