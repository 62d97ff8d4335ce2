"""Observational bounds f_max(m), and their norm (docs/methods/model.md, "Other bounds")."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pbh_prospects.errors import InputError
from pbh_prospects.physics.units import Array

# A steep end, continued over many decades, must not overflow when it is squared.
LOG_F_MAX_LIMIT = 100.0
FLAT_SLOPE = 0.01
"""An end that rises by fewer dex than this in a decade is flat, but for the digitiser's hand."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Bound:
    """The largest f_PBH that a survey allows at one mass. `log_f_max` maps log10 to log10.

    `silent` marks the ends, light and heavy, past which it says nothing: see `used_together`.
    `knots` has the masses of a table's rows, where it has kinks.
    """

    label: str
    source: str
    data_range: tuple[float, float]
    log_f_max: Callable[[Array], Array]
    silent: tuple[bool, bool] = (False, False)
    knots: tuple[float, ...] = field(default=(), repr=False, compare=False)

    def f_max(self, mass: ArrayLike) -> Array:
        mass = _solar_masses(mass)
        log_f = self.log_f_max(np.log10(mass))
        for is_silent, past in zip(self.silent, self.past_ends(mass), strict=True):
            log_f = np.where(past, LOG_F_MAX_LIMIT, log_f) if is_silent else log_f
        return 10 ** np.clip(log_f, -LOG_F_MAX_LIMIT, LOG_F_MAX_LIMIT)

    def past_ends(self, mass: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        low, high = self.data_range
        return mass < low * (1 - _ROUNDING), mass > high * (1 + _ROUNDING)

    def rises_outwards(self) -> NDArray[np.bool_]:
        """At the light end and at the heavy one."""
        low, high = np.log10(self.data_range)
        y = self.log_f_max(np.array([low - 1, high + 1, low, high]))
        return y[:2] - y[2:] > FLAT_SLOPE


def _solar_masses(mass: Any) -> Array:
    try:
        mass = getattr(mass, "quantity", mass) if getattr(mass, "unit", None) else mass
        values = np.asarray(mass.to_value("solMass") if hasattr(mass, "to_value") else mass, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"f_max: needs masses: {error}") from None
    if not (values > 0).all():
        raise InputError("f_max: needs masses above zero")
    return values


def used_together(bounds: Sequence[Bound]) -> list[Bound]:
    """Past a flat or falling end a bound says nothing, if another has data further out.

    The outermost keeps its value: an optimiser would put all of the dark matter in such a hole.
    """
    reach = np.array([bound.data_range for bound in bounds])
    outermost = np.array([reach[:, 0].min(), reach[:, 1].max()])
    joined = []
    for bound in bounds:
        below, above = bound.past_ends(outermost)
        light, heavy = np.array([below[0], above[1]]) & ~bound.rises_outwards()
        joined.append(replace(bound, silent=(bool(light), bool(heavy))))
    return joined


def interpolated_bound(label: str, source: str, mass: Array, f_max: Array) -> Bound:
    """A curve, with masses ascending, interpolated in log-log.

    An end that rises outwards keeps its slope. Any other end keeps its value.
    """
    curve = partial(_continued, np.log10(mass), np.log10(f_max))
    return Bound(
        label, source, (float(mass[0]), float(mass[-1])), curve, knots=tuple(mass.tolist())
    )


def _continued(x: Array, y: Array, at: Array) -> Array:
    rise_left = max(0.0, (y[0] - y[1]) / (x[1] - x[0]))
    rise_right = max(0.0, (y[-1] - y[-2]) / (x[-1] - x[-2]))
    beyond = rise_left * np.maximum(x[0] - at, 0) + rise_right * np.maximum(at - x[-1], 0)
    return np.interp(at, x, y) + beyond


def bound_matrix(bounds: Sequence[Bound], mass: Array) -> Array:
    """1/f_max, of shape (bounds, bins). Times the weights, it gives each bound's C_j."""
    return 1 / np.array([bound.f_max(mass) for bound in bounds])


def constraint_norm(matrix: Array, weights: Array) -> float:
    """‖C‖, allowed up to 1 (Carr et al. 2017, arXiv:1705.05567)."""
    return float(np.linalg.norm(matrix @ weights))
