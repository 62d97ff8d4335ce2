"""What the figure of a best case shows: its pairs, and the limits that it passes under."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pbh_prospects.evaluate.shape_observables import ShapeObservables
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.shapes import delta_peaks

BELOW_WINDOW, ABOVE_WINDOW = 10.0, 1e3
"""The limits reach this many times beyond each end of the window."""
BOUND_POINTS, SEARCH_POINTS = 400, 100


def detected_pairs(model: Model, masses: ArrayLike, weights: ArrayLike) -> pd.DataFrame:
    """`lighter_mass`, `heavier_mass` and `rate`, a year, of each pair of peaks that is detected."""
    if not (filled := np.asarray(weights) > 0).any():
        return pd.DataFrame(columns=["lighter_mass", "heavier_mass", "rate"], dtype=float)
    window = model.settings.bins.window
    mass, weight = (np.asarray(each)[filled].tolist() for each in (masses, weights))
    shape = delta_peaks(mass, weight, window)
    response = model.observables_on(shape.bins).observed_rate
    pairs = sorted(set(zip(response.i.tolist(), response.j.tolist(), strict=True)))
    rates = [
        response.select((response.i == i) & (response.j == j)).total(shape, model.rate)
        for i, j in pairs
    ]
    lighter, heavier = shape.bins.mass[np.array(pairs, int).reshape(-1, 2).T]
    table = pd.DataFrame({"lighter_mass": lighter, "heavier_mass": heavier, "rate": rates})
    return table[table["rate"] > 0].sort_values("rate", ascending=False, ignore_index=True)


def single_mass_limits(model: Model, bounds: Sequence[Bound]) -> pd.DataFrame:
    """`f_max` against `mass` for each `bound`: the bounds, and then the limits from mergers.

    Those are the background and the searches, and have `from_mergers` set. inf is no limit.
    """
    window = model.settings.bins.window
    ends = (window[0] / BELOW_WINDOW, window[1] * ABOVE_WINDOW)
    mass = np.geomspace(*ends, BOUND_POINTS)
    curves = [
        {"bound": bound.label, "mass": mass, "f_max": bound.f_max(mass), "from_mergers": False}
        for bound in bounds
    ]
    steps = np.outer([*window, *model.discontinuities], [1 - 1e-4, 1 + 1e-4])
    mass = np.union1d(np.geomspace(*ends, SEARCH_POINTS), steps.clip(*ends))
    limits = [_merger_limits(model, delta_peaks([each], [1.0], window)) for each in mass]
    curves += [
        {"bound": name, "mass": mass, "f_max": [at[name] for at in limits], "from_mergers": True}
        for name in limits[0]
    ]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def _merger_limits(model: Model, shape: MassFunction) -> dict[str, float]:
    sums = ShapeObservables.on_own_bins(model, shape)
    found = {name: sums.largest_f_pbh(only=name) for name in sums.observables.limits}
    return {name: f_pbh if reached else np.inf for name, (f_pbh, reached) in found.items()}
