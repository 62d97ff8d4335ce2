"""The allowed lognormal with the most detections, which shows how contrived a best case is."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import exp, log, nan
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize

from pbh_prospects.evaluate.evaluator import SAMPLES_FOR_THE_GRID, Evaluator
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.shapes import lognormal

SIGMAS = (0.05, 0.15, 0.4, 0.7, 1.0, 1.4, 2.0)
"""The rows of the first scan. No σ outside them is tried."""
BELOW_WINDOW, ABOVE_WINDOW, COLUMNS = 3.0, 300.0, 14
"""The scan's m0 reach this many times beyond each end of the window."""
CLIMBS, NO_RATE = 3, 1e-300


class BestLognormal(NamedTuple):
    """The best lognormal that a search found, at the largest f_PBH that is allowed for it.

    It is not proven to be the best. If none gives a detection, `rate` is 0 and the rest are NaN.

    Attributes
    ----------
    rate : float
        Its detections a year, of pairs whose lighter member is in the DP window.
    m0 : float
        The mass at which df/dln m peaks, in solar masses.
    sigma : float
        Its width in ln m.
    f_pbh : float
        The fraction of the dark matter that it holds.
    """

    rate: float
    m0: float
    sigma: float
    f_pbh: float


def without_neighbour_rule(model: Model) -> Model:
    """The rate as published, in which every black hole counts as a neighbour."""
    return replace(model, settings=model.settings.changed({"rate": {"lightest_neighbour": None}}))


def best_lognormal(model: Model, bounds: Sequence[Bound]) -> BestLognormal:
    """Scan a plane of m0 and σ, and climb from its highest summits. No neighbour rule applies."""
    model, window = without_neighbour_rule(model), model.settings.bins.window
    given = Evaluator.afresh(model, MergerRate.of(model), bounds)

    @cache
    def at_its_limit(log_m0: float, log_sigma: float) -> BestLognormal:
        m0, sigma = exp(log_m0), exp(log_sigma)
        shape = lognormal(m0, sigma, 1.0, window, samples=SAMPLES_FOR_THE_GRID)
        sums = given.observe(shape)
        by_bounds = (1 - 1e-12) / max(1.0, given.shares(shape).norm)
        f_pbh = sums.largest_f_pbh(top=by_bounds)[0]
        return BestLognormal(sums.observed_rate(f_pbh), m0, sigma, f_pbh)

    def depth(point: np.ndarray) -> float:
        return -log(max(at_its_limit(*point.tolist()).rate, NO_RATE))

    log_m0 = np.linspace(log(window[0] / BELOW_WINDOW), log(window[1] * ABOVE_WINDOW), COLUMNS)
    plane = np.stack(np.meshgrid(log_m0, np.log(SIGMAS)), axis=-1)
    height = -np.apply_along_axis(depth, -1, plane)
    is_summit = (height == maximum_filter(height, size=3)) & (height > log(NO_RATE))
    box = list(zip(plane[0, 0], plane[-1, -1], strict=True))
    found = [BestLognormal(0.0, nan, nan, nan)]
    for start in plane[is_summit][np.argsort(-height[is_summit])[:CLIMBS]]:
        inwards = np.copysign(0.3, plane.mean(axis=(0, 1)) - start)
        simplex = start + np.vstack([np.zeros(2), np.diag(inwards)])
        options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 1e-3}
        top = minimize(depth, start, method="Nelder-Mead", bounds=box, options=options).x
        found.append(at_its_limit(*top.tolist()))
    return max(found, key=lambda each: each.rate)
