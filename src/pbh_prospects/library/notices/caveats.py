"""Where an answer rests on the count of neighbours of Hütsi et al., or on the paper's bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pbh_prospects.errors import notify
from pbh_prospects.evaluate.bound_table import BoundTable
from pbh_prospects.evaluate.merger_limits import Mergers
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.config.files import load_settings, workflow_root
from pbh_prospects.inputs.config.settings import RateSettings, Settings
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021, Neighbours
from pbh_prospects.physics.units import Array

WORTH_SHOWING = 0.1
FEW_MORE = 1e-3
"""A share of the neighbours that cannot move a rate by that much, short of an N̄ of 100."""
CROWDED = 1e-3
"""Our rule: e^-N̄ below this is outside the formula's use. At one mass it is at least 0.13."""


@dataclass(frozen=True)
class _Uncrowded(Hutsi2021):
    """Without the factor e^-N̄, the only place where n enters."""

    def s1_factor(self, total_mass: Array, near: Neighbours) -> Array:
        return super().s1_factor(total_mass, near._replace(n=0.0))


def published_rate(mergers: Mergers, f_pbh: float) -> float | None:
    """The observed rate with every black hole as a neighbour, if our rule moves it by over 10%."""
    model = rate_model_of(mergers.physics)
    if not isinstance(model, Hutsi2021) or model.lightest_neighbour is None:
        return None
    own, observable = mergers.observed_rate(f_pbh), mergers.counted.observed_rate
    if placed := mergers.on_grid:
        everyone, heavy = placed.neighbours(0.0), placed.neighbours(model.lightest_neighbour)
        if own == 0 or everyone.n < (1 + FEW_MORE) * heavy.n:
            return None
    published = mergers.value(observable, replace(model, lightest_neighbour=None), f_pbh)
    return published if abs(own - published) > WORTH_SHOWING * published else None


def crowded(mergers: Mergers, f_pbh: float) -> list[str]:
    """The observed rate if e^-N̄ all but removes it, and each limit that is passed only so."""
    rate, counted = mergers.physics.settings.rate, mergers.counted
    if rate.model not in ("hutsi_2021", "raidal_2019_all"):
        return []
    foot = rate.lightest_neighbour if rate.model == "hutsi_2021" else None
    uncrowded, names = _Uncrowded(mergers.physics.cosmology, rate.scale, foot), []
    least = mergers.observed_rate(f_pbh) / CROWDED
    without = mergers.uncrowded(counted.observed_rate, uncrowded, f_pbh, least)
    if without is not None and without[0] > least:
        names.append("the observed rate")
    for name, (observable, most) in counted.limits.items():
        value = mergers.limited[name](f_pbh)
        least_of_each = np.maximum(most, value / CROWDED)
        without = mergers.uncrowded(observable, uncrowded, f_pbh, least_of_each)
        if without is not None and ((value <= most) & (without > least_of_each)).any():
            names.append(name)
    return names


def warn_of_crowding(names: Sequence[str], rate: RateSettings, where: str = "") -> None:
    if names:
        notify(
            f"{where}light black holes make N̄, the number of a pair's neighbours, so large that"
            f" e^-N̄ cuts {' and '.join(dict.fromkeys(names))} over {1 / CROWDED:.0f} times."
            " The formula was not made for that: a low or zero number here is no prediction"
            + (
                "; see rate.lightest_neighbour"
                if rate.on_lattice and not rate.lightest_neighbour
                else ""
            )
        )


def by_todays_bounds(settings: Settings, shape: MassFunction) -> tuple[str, ...]:
    """A sentence, if the settings have the paper's bounds and today's exclude the shape."""
    if settings.bounds != Settings().bounds:
        return ()
    norm = _todays_bounds().shares(shape).norm
    return (f"Today's bounds (--config current) exclude it {norm:.3g} times over.",) * (norm > 1)


@cache
def _todays_bounds() -> BoundTable:
    return BoundTable(load_bounds(load_settings(workflow_root() / "config/current.yaml").bounds))
