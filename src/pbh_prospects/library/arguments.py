"""The arguments that `rate`, `limit`, `population` and `extremes` share, checked and settled."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, announce, spelled
from pbh_prospects.evaluate.cache import evaluator_for
from pbh_prospects.evaluate.candidate import Query
from pbh_prospects.evaluate.evaluator import Evaluator
from pbh_prospects.evaluate.rate_model import MergerRate, RateChoice
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.checked_numbers import SMALLEST_F_PBH, require_between
from pbh_prospects.inputs.curves.shapes import Shape, form_of
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.quantities import described, plain_number
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.rates.own import require_signature
from pbh_prospects.physics.rates.registry import RATES

Rates = str | Callable[..., Any] | Sequence[str | Callable[..., Any]] | None
Numbers = Sequence[float] | None
SearchList = Sequence[str | Path | Mapping[str, Any]]

_MODEL, _F_PBH = spelled("model", "--model"), f"f_PBH ({spelled('f_pbh=', '--f-pbh')})"


def settle(
    *,
    model: Rates = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    confidence: float | None = None,
) -> Evaluator:
    """Each argument is laid over `settings`. The notices of reading files are announced."""
    physics, rates = model_with(settings, noise, volume, detector), _rates(model)
    chosen = physics.settings
    if len(rates) == 1 and isinstance(rates[0], str):
        chosen, rates = chosen.changed({"rate": {"model": rates[0]}}), []
    if searches is not None:
        if not isinstance(searches, list | tuple):
            raise InputError("searches: needs a list of names, or of entries as in searches.use")
        chosen = chosen.changed({"searches": {"use": searches}}, "searches")
    if confidence is not None:
        chosen = chosen.changed({"searches": {"confidence": _level(confidence)}}, "confidence")
    of_settings = bounds is None and add_bounds is None
    applied = None if of_settings else chosen_bounds(bounds, chosen, add_bounds)
    return evaluator_for(Model(chosen, physics.noise), rates, applied)


def _rates(given: Any) -> list[RateChoice]:
    """Empty for the rate of the settings."""
    if given is None:
        return []
    rates = list(given) if isinstance(given, list | tuple) else [given]
    if not rates:
        raise InputError("model: the list of merger rates is empty")
    for at, each in enumerate(rates):
        if callable(each):
            require_signature(each)
        elif not isinstance(each, str) or each not in RATES:
            function = spelled(", and is no function of (m1, m2, z, holes)", "")
            raise InputError(f"{_MODEL}: {each!r:.60} is not one of {', '.join(RATES)}{function}")
        elif each in rates[:at]:
            raise InputError(
                f"{_MODEL}: {each} is named twice, and several rates are added up; to multiply"
                " a rate, set rate.scale"
            )
    return rates


def _level(confidence: Any) -> float:
    level = plain_number("confidence", confidence)
    if 50 <= level < 100:
        raise InputError(f"confidence: needs a fraction, such as {level / 100:g} for {level:g}%")
    return level


def require_one_built_in(rate: MergerRate) -> None:
    """For a search over all mass functions."""
    if rate.entry is None:
        what = "a sum of merger rates" if rate.parts else "a function as its merger rate"
        solvable = ", ".join(name for name, entry in RATES.items() if entry.solver)
        raise InputError(
            f"{_MODEL}: extremes cannot take {what}. Its proofs rest on the form of the rate,"
            f" which is known only for {solvable}. rate, limit and population take any rate"
        )


def require_shape(shape: Shape) -> None:
    if not isinstance(shape, Shape):
        raise InputError(
            f"shape: needs a Shape, such as Shape.table(...) makes, not {described(shape)}"
        )


def at_abundance(given: Evaluator, shape: Shape, f_pbh: float | None) -> tuple[MassFunction, float]:
    """The shape on fine bins, scaled to `f_pbh` or else to its own integral, and that f_PBH."""
    fine, form = given.sampled(shape), form_of(shape)
    own = fine.f_pbh
    if f_pbh is not None:
        f_pbh = require_between(_F_PBH, f_pbh, SMALLEST_F_PBH, 1)
        announce(form.rescaled(own, f_pbh))
    elif not form.has_total:
        raise InputError(f"{shape.name}: needs its abundance, {_F_PBH}")
    # A table that is meant to hold all the dark matter may integrate to a little more.
    elif SMALLEST_F_PBH <= own <= 1.001:
        f_pbh = min(own, 1.0)
    else:
        size = "next to nothing;"
        if own > 1:
            size = "above 1. If that is right, the model overproduces black holes and is excluded."
            size += " Otherwise"
        raise InputError(
            f"{shape.name}: integrates to f_PBH = {own:.4g}, which is {size} check the density and"
            f" that it is not a number density, or give {spelled('f_pbh=', '--f-pbh')}"
        )
    return fine.scaled_to(f_pbh), f_pbh


def checked_query(chirp_mass: Any, years: Any) -> Query:
    """By default, every chirp mass and one year."""
    name = f"the chirp mass ({spelled('chirp_mass=', '--chirp-mass')})"
    ends = (0, np.inf) if chirp_mass is None else chirp_mass
    if isinstance(ends, str | dict | set) or not np.iterable(ends) or len(ends := list(ends)) != 2:
        raise InputError(f"{name} needs a range, as (low, high), not {described(chirp_mass)}")
    low, high = (require_between(name, end, 0, np.inf, "solMass") for end in ends)
    if not low < high:
        raise InputError(f"{name}: the high end, {high:g}, must be above the low one, {low:g}")
    name = f"the observing time ({spelled('years=', '--years')})"
    return Query((low, high), require_between(name, 1 if years is None else years, 1e-6, 1e6, "yr"))


def optional_query(chirp_mass: Any, years: Any) -> Query | None:
    return None if chirp_mass is None and years is None else checked_query(chirp_mass, years)
