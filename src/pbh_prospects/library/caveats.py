"""Where an answer under the rate of Hütsi et al. rests on its count of neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pbh_prospects.errors import notify
from pbh_prospects.inputs.config.settings import RateSettings
from pbh_prospects.library.merger_limits import Mergers
from pbh_prospects.physics.hutsi_2021 import Hutsi2021, Population
from pbh_prospects.physics.units import Array

WORTH_SHOWING = 0.1
CROWDED = 1e-3
"""Our rule: e^-N̄ below this is outside the formula's use. At one mass it is at least 0.13."""


@dataclass(frozen=True)
class _Uncrowded(Hutsi2021):
    """Without the factor e^-N̄, the only place where n enters."""

    def environment(self, total_mass: Array, near: Population) -> Array:
        return super().environment(total_mass, near._replace(n=0.0))


def published_rate(mergers: Mergers, f_pbh: float) -> float | None:
    """The observed rate with every black hole as a neighbour, if our rule moves it by over 10%."""
    model = mergers.rate_model
    if not isinstance(model, Hutsi2021) or model.lightest_neighbour is None:
        return None
    published = mergers.observables.observed_rate.total(
        mergers.binned.scaled_to(f_pbh), replace(model, lightest_neighbour=None)
    )
    moved = abs(mergers.observed_rate(f_pbh) - published) > WORTH_SHOWING * published
    return published if moved else None


def crowded(mergers: Mergers, f_pbh: float) -> list[str]:
    """The observed rate if e^-N̄ all but removes it, and each limit that is passed only so."""
    rate, observables = mergers.physics.settings.rate, mergers.observables
    if rate.model not in ("hutsi_2021", "raidal_2019_all"):
        return []
    foot = rate.lightest_neighbour if rate.model == "hutsi_2021" else None
    uncrowded = _Uncrowded(mergers.physics.cosmology, rate.scale, foot)
    shape, names = mergers.binned.scaled_to(f_pbh), []
    if mergers.observed_rate(f_pbh) < CROWDED * observables.observed_rate.total(shape, uncrowded):
        names.append("the observed rate")
    for limit, value in zip(observables.limits, mergers.limit_curves, strict=True):
        if value(f_pbh) <= limit.most:
            without = limit.response.total(shape, uncrowded)
            if without > limit.most and value(f_pbh) < CROWDED * without:
                names.append(limit.name)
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
