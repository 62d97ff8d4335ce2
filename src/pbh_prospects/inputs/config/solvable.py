"""Which settings can be optimised. `rate` takes any."""

from math import log10

from pbh_prospects.errors import InputError, spelled
from pbh_prospects.inputs.config.settings import MOST_BINS, Settings
from pbh_prospects.physics.rates.registry import RATES, rates_for


def require_solver(settings: Settings) -> None:
    if fault := _fault(settings):
        rate = spelled("`rate`", "`pbh-prospects rate`")
        raise InputError(f"{fault}. {rate} takes these settings as they are")


def is_solvable(settings: Settings) -> bool:
    return _fault(settings) is None


def _fault(settings: Settings) -> str | None:
    rate, bins = settings.rate, settings.bins
    entry = RATES[rate.model]
    if entry.solver == "bins":
        if not settings.searches.use:
            return None
        return (
            f"searches.use: no solver takes searches with rate.model {rate.model};"
            " set rate.model to hutsi_2021, as config/current.yaml does, or drop the searches"
        )
    if not rate.on_lattice:
        solvable = ", ".join([*rates_for("bins"), *rates_for("lattice")])
        return f"rate.model: no solver optimises {rate.model}; choose one of {solvable}"
    foot = rate.lightest_neighbour
    if foot is None and not entry.counts_neighbours:
        foot = bins.window_min  # these rates feel f_PBH alone, wherever its holes are
    if foot is None or not bins.lightest < foot <= bins.window_min:
        return (
            f"rate.lightest_neighbour: to optimise {rate.model} it must be above bins.lightest and"
            f" at most bins.window_min ({bins.window_min:g}), not {foot or 'null'};"
            " otherwise holes of any lightness count as neighbours of the window's"
        )
    if bins.per_decade * log10(bins.heaviest / foot) > MOST_BINS:
        return (
            f"bins.per_decade: {bins.per_decade} masses a decade from {foot:g} to"
            f" {bins.heaviest:g} are past the limit of {MOST_BINS}"
        )
    return None
