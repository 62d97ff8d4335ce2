"""Linear programmes whose bounds do not rest on their solver (docs/methods/proofs.md)."""

from math import inf, isfinite
from threading import Lock
from typing import NamedTuple, Self

import highspy
import numpy as np

from pbh_prospects.errors import notify
from pbh_prospects.physics.units import Array

ROUNDING = 1e-13
"""A bound is loosened by this share of the size of its terms."""
STEEPEST = 1e4
"""No coefficient of a row is greater, and it is the price of violating one. Lowering is safe."""
PLANES = 24
_ROWWISE, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_ERROR = highspy.HighsStatus.kError
_FINISHED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kObjectiveBound)


class Solved(NamedTuple):
    """Nothing that meets the rows costs less than `least`. The rest is where HiGHS ended."""

    least: float
    point: Array
    prices: Array
    basis: object


class _Scheduler:
    """HiGHS's pool of threads, which its first solve in a process starts.

    Left alone, that takes half of the machine's cores, whatever a job was given. A later solve
    that asks for another number fails, until the pool is reset, which is unsafe while any runs.
    """

    def __init__(self) -> None:
        self._lock, self._proofs, self._is_ours = Lock(), 0, False

    def join(self, highs: highspy.Highs) -> int:
        """The `threads` to ask for: 1, or 0 to accept a pool that the user has started."""
        with self._lock:
            highs.setOptionValue("threads", 1)
            threads = int(highs.run() != _ERROR)
            self._proofs, self._is_ours = self._proofs + 1, self._is_ours or threads == 1
        return threads

    def leave(self) -> None:
        with self._lock:
            self._proofs -= 1
            if self._is_ours and not self._proofs:
                highspy.Highs.resetGlobalScheduler(True)
                self._is_ours = False


_SCHEDULER = _Scheduler()


class Programmes:
    """Use it in a `with` block, for one proof. It starts no thread, and leaves no trace."""

    def __enter__(self) -> Self:
        self._quick, self._careful = highspy.Highs(), highspy.Highs()
        for highs in (self._quick, self._careful):
            highs.setOptionValue("output_flag", False)
        threads = _SCHEDULER.join(self._careful)
        for highs in (self._quick, self._careful):
            highs.setOptionValue("threads", threads)
        self._quick.setOptionValue("presolve", "off")
        # The rows come scaled, and a warm start is too short to repay steepest-edge weights.
        self._quick.setOptionValue("simplex_scale_strategy", 0)
        self._quick.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        return self

    def __exit__(self, *_: object) -> None:
        _SCHEDULER.leave()

    def solve(
        self,
        cost: Array,
        rows: Array,
        basis: object = None,
        equalities: int = 0,
        enough: float = inf,
    ) -> Solved:
        """Minimise over unknowns from 0 to 1. A row is its coefficients, and then the value that
        their sum may not pass, or must equal in the first few rows.

        Any prices on the rows give a bound, which is worked out here from those of HiGHS. It may
        stop once the bound is `enough`. Where there is no finite bound, `least` is -inf.
        """
        passed = _as_passed(cost, rows, equalities)
        if passed is None:
            return _unbounded(rows, "a programme holds a number that is not finite")
        self._quick.setOptionValue("objective_bound", enough)
        for highs, start in ((self._quick, basis), (self._careful, None)):
            if _run(highs, passed, start):
                break
        else:
            status = highs.modelStatusToString(highs.getModelStatus())
            return _unbounded(rows, f"HiGHS failed on a programme ({status})")
        solution = highs.getSolution()
        prices = -np.array(solution.row_dual)
        np.maximum(prices[equalities:], 0.0, out=prices[equalities:])
        least = _least_cost(cost, rows, prices)
        if not isfinite(least):
            return _unbounded(rows, "HiGHS gave a price that is not finite")
        point = np.array(solution.col_value)[:-1].clip(0.0, 1.0)
        return Solved(least, point, prices, highs.getBasis())


def _unbounded(rows: Array, why: str) -> Solved:
    notify(f"{why}, so a proof may stay open")
    return Solved(-inf, np.full(rows.shape[1] - 1, 0.5), np.zeros(len(rows)), None)


def _least_cost(cost: Array, rows: Array, prices: Array) -> float:
    """By weak duality. A row counts as at least 1 in size, as its own terms may have cancelled."""
    used = prices.nonzero()[0]
    prices, rows = prices[used], rows[used]
    mixed = prices @ rows
    least = np.minimum(cost + mixed[:-1], 0.0).sum() - mixed[-1]
    size = np.abs(prices) @ (np.abs(rows).sum(axis=1) + 1) + np.abs(cost).sum()
    return float(least - ROUNDING * size - 1e-9 * abs(least))


def _as_passed(cost: Array, rows: Array, equalities: int) -> tuple | None:
    """The arguments of `Highs.passModel`, if every number is finite."""
    (height, width), most = rows.shape, rows[:, -1].copy()
    # Written so, a NaN counts as an entry.
    kept = ~(np.abs(rows) < 1e-9)
    # One more unknown loosens every inequality at a price, so that there is always a solution.
    kept[:equalities, -1], kept[equalities:, -1] = False, True
    entries = kept.ravel().nonzero()[0]
    values, starts = rows.take(entries), entries.searchsorted(np.arange(height + 1) * width)
    values[starts[equalities + 1 :] - 1] = -1.0
    if not isfinite(values.sum() + most.sum() + cost.sum()):
        return None
    least, upper = np.full(height, -inf), np.ones(width)
    least[:equalities], upper[-1] = most[:equalities], inf
    return (
        *(width, height, len(entries), _ROWWISE, _MINIMISE, 0.0),
        *(np.concatenate([cost, [STEEPEST]]), np.zeros(width), upper, least, most),
        *(starts[:-1].astype(np.int32), entries.astype(np.int32) % width, values),
        np.zeros(width, np.int32),
    )


def _run(highs: highspy.Highs, passed: tuple, basis: object) -> bool:
    if highs.passModel(*passed) == _ERROR:
        return False
    if basis is not None and highs.setBasis(basis) == _ERROR:
        return False
    return highs.run() != _ERROR and highs.getModelStatus() in _FINISHED


class Planes:
    """u·C <= ‖C‖ for any unit vector u. Unused `rows` are zero, and keep a programme's shape."""

    def __init__(self, matrix: Array, count: int = PLANES) -> None:
        self._matrix = matrix
        self.rows, self._idle = np.zeros((count, matrix.shape[1])), np.zeros(count, int)

    def cut_off(self, weights: Array) -> bool:
        """If ‖C‖ forbids these weights and no plane does, the idlest plane gives way to one."""
        heights, shares = self.rows @ weights, self._matrix @ weights
        self._idle = np.where(heights > 0.999, 0, self._idle + 1)
        norm = (shares @ shares) ** 0.5
        if is_new := bool(norm > 1.001 * max(1.0, heights.max())):
            idlest = np.argmax(self._idle)
            self.rows[idlest], self._idle[idlest] = shares / norm @ self._matrix, 0
        return is_new
