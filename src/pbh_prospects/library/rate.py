"""Is this mass function allowed, and would a detector see it?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from math import exp, log

import numpy as np
from scipy.optimize import brentq

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.bound_files import warn_past_data
from pbh_prospects.inputs.settings import Settings
from pbh_prospects.inputs.shapes import Shape, require_between
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.physics.bounds import bound_matrix
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.observables import Observables
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.rate_models import OPTIMISED, rate_models
from pbh_prospects.physics.shapes import coarsened

BACKGROUND = "background"
SMALLEST_F_PBH = 1e-30
TAIL = 1e-3


@dataclass(frozen=True)
class Assessment:
    """`observed_rate` is in yr⁻¹; `merger_rate`, of all pairs today, in Gpc⁻³ yr⁻¹.

    `shares` holds each bound's C_j, whose root sum of squares is `constraint_norm`. `binding`
    is what sets `max_f_pbh`: the bound with the largest share, "background", or None if
    f_PBH = 1 is allowed.
    """

    shape: str
    model: str
    f_pbh: float
    r_dp: float
    observed_rate: float
    merger_rate: float
    omega_gw: float
    omega_gw_limit: float
    constraint_norm: float
    shares: dict[str, float]
    allowed: bool
    binding: str | None
    max_f_pbh: float
    mass_function: MassFunction = field(repr=False)

    @property
    def verdict(self) -> str:
        causes = []
        if self.constraint_norm > 1:
            worst = max(self.shares, key=self.shares.__getitem__)
            causes.append(f"the bounds (‖C‖ = {self.constraint_norm:.3g}, most of all {worst})")
        if self.omega_gw > self.omega_gw_limit:
            excess = self.omega_gw / self.omega_gw_limit
            causes.append(f"the stochastic background ({excess:.3g} times its limit)")
        if causes:
            return f"Excluded by {' and by '.join(causes)}."
        return "Allowed by the bounds and by the stochastic background."


def rate(
    shape: Shape,
    f_pbh: float | None = None,
    *,
    model: str = OPTIMISED,
    settings: Settings | None = None,
    bounds: BoundList | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
) -> Assessment:
    """Rates, bounds and verdict. A table or callable has its own f_PBH unless one is given."""
    physics = model_with(settings, noise, volume)
    models = rate_models(physics.rate)
    if model not in models:
        raise InputError(f"model: {model!r} is not one of {', '.join(models)}")
    applied = chosen_bounds(bounds, physics.settings)
    fine = shape.on(physics.bins)
    f_pbh = _abundance(shape, fine.f_pbh, f_pbh)
    fine = fine.scaled_to(f_pbh)
    bulk = np.searchsorted(np.cumsum(fine.weights) / f_pbh, [TAIL, 1 - TAIL])
    lightest, heaviest = fine.bins.mass[bulk]
    warn_past_data(applied, lightest, heaviest, "the mass function")
    shares = bound_matrix(applied, fine.bins.mass) @ fine.weights
    norm, limit = float(np.linalg.norm(shares)), physics.settings.background.limit

    binned = coarsened(fine)
    observables = physics.observables_on(binned.bins)

    omega_at = _background(binned, observables, models[model])
    # The search for the largest f_PBH runs on fewer bins, corrected to these at its first answer.
    rough = coarsened(fine, resolution=0.3)
    rough_omega_at = _background(rough, physics.observables_on(rough.bins), models[model])
    by_bounds = min(1.0, f_pbh / norm * (1 - 1e-12))
    guess = _largest_below(rough_omega_at, limit, by_bounds)
    correction = rough_omega_at(guess) / omega_at(guess) if omega_at(guess) > 0 else 1.0
    largest = _largest_below(rough_omega_at, limit * correction, by_bounds)
    worst = applied[int(np.argmax(shares))].label
    return Assessment(
        shape=shape.name,
        model=model,
        f_pbh=f_pbh,
        r_dp=fine.r_dp,
        observed_rate=observables.observed_rate.total(binned, models[model]),
        merger_rate=observables.merger_rate.total(binned, models[model]),
        omega_gw=omega_at(f_pbh),
        omega_gw_limit=limit,
        constraint_norm=norm,
        shares={each.label: float(share) for each, share in zip(applied, shares, strict=True)},
        allowed=norm <= 1 and omega_at(f_pbh) <= limit,
        binding=BACKGROUND if largest < by_bounds else worst if largest < 1 else None,
        max_f_pbh=largest,
        mass_function=fine,
    )


def _abundance(shape: Shape, own: float, stated: float | None) -> float:
    if stated is not None:
        require_between("f_PBH (--f-pbh)", stated, SMALLEST_F_PBH, 1)
        if shape.has_total and abs(own / stated - 1) > 1e-3:
            notify(f"{shape.name}: integrates to {own:.4g}, and is rescaled to f_PBH = {stated:g}")
        return float(stated)
    if not shape.has_total:
        raise InputError(f"{shape.name}: needs its abundance, f_PBH (--f-pbh)")
    # A table that is meant to hold all the dark matter may integrate to a little more.
    if not SMALLEST_F_PBH <= own <= 1.001:
        raise InputError(
            f"{shape.name}: integrates to f_PBH = {own:.4g}, which is"
            f" {'above 1' if own > 1 else 'next to nothing'}; check the density, or give --f-pbh"
        )
    return min(own, 1.0)


def _background(shape: MassFunction, on: Observables, model: RateModel) -> Callable[[float], float]:
    """f_PBH -> Ω_GW of the shape."""
    return cache(lambda f_pbh: on.omega_gw.total(shape.scaled_to(f_pbh), model))


def _largest_below(omega_at: Callable[[float], float], limit: float, top: float) -> float:
    """The largest f_PBH up to `top` whose background is within the limit."""
    if omega_at(top) <= limit:
        return top

    def surplus(log_f: float) -> float:
        return log(max(omega_at(exp(log_f)), 1e-300) / limit)

    low = high = log(top) + 1e-9
    while surplus(low) > 0:
        low, high = low - surplus(low) / 1.5 - 0.05, low
    return exp(brentq(surplus, low, high, xtol=1e-5) - 1e-4)
