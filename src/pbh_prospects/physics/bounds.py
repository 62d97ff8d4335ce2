"""Observational bounds f_max(m), and their norm (docs/model.md, "Other bounds")."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pbh_prospects.physics.units import Array

# A steep end, continued over many decades, must not overflow when it is squared.
LOG_F_MAX_LIMIT = 100.0


@dataclass(frozen=True)
class Bound:
    """The largest f_PBH that a survey allows at one mass. `log_f_max` maps log10 to log10."""

    label: str
    source: str
    data_range: tuple[float, float]
    log_f_max: Callable[[Array], Array]

    def f_max(self, mass: ArrayLike) -> Array:
        log_f = self.log_f_max(np.log10(mass))
        return 10 ** np.clip(log_f, -LOG_F_MAX_LIMIT, LOG_F_MAX_LIMIT)


def interpolated_bound(label: str, source: str, mass: Array, f_max: Array) -> Bound:
    """A curve, with masses ascending, interpolated in log-log.

    An end that rises outwards keeps its slope. Any other end keeps its value: an optimiser
    would put all of the dark matter where a bound just stopped.
    """
    x, y = np.log10(mass), np.log10(f_max)
    rise_left = max(0.0, (y[0] - y[1]) / (x[1] - x[0]))
    rise_right = max(0.0, (y[-1] - y[-2]) / (x[-1] - x[-2]))

    def log_f_max(at: Array) -> Array:
        beyond = rise_left * np.maximum(x[0] - at, 0) + rise_right * np.maximum(at - x[-1], 0)
        return np.interp(at, x, y) + beyond

    return Bound(label, source, (float(mass[0]), float(mass[-1])), log_f_max)


def bound_matrix(bounds: Sequence[Bound], mass: Array) -> Array:
    """1/f_max, of shape (bounds, bins). Times the weights, it gives each bound's C_j."""
    return 1 / np.array([bound.f_max(mass) for bound in bounds])


def constraint_norm(matrix: Array, weights: Array) -> float:
    """‖C‖, allowed up to 1 (Carr et al. 2017, arXiv:1705.05567)."""
    return float(np.linalg.norm(matrix @ weights))
