"""A notice wherever a user's search counts something other than its user may think.

The count is worked out again under the advice, so the number in a notice is the one that the
advice gives. The thresholds are ours.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from pbh_prospects.errors import Notice, spelled
from pbh_prospects.evaluate.rate_model import MergerRate
from pbh_prospects.inputs.config.observatories import OBSERVATORIES
from pbh_prospects.inputs.curves.search_files import OwnSearch, load_search
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.searches import Search
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.rounding import number

MOST_MISSED = 0.1
"""Of the events, without a notice."""

Count = Callable[[Search], float]


def search_coverage(
    physics: Model, shape: MassFunction, where: str = "", rate: MergerRate | None = None
) -> list[Notice]:
    """`shape` is scaled to its f_PBH. `where` begins each notice."""
    found: list[str | None] = []
    for search in physics.searches:
        if isinstance(search, OwnSearch):
            count = partial(_events, physics, shape, rate or MergerRate.of(physics))
            found += [_other_masses(search, shape, count), _one_detector(search, physics, count)]
    return [Notice(where + text) for text in found if text]


def _events(physics: Model, shape: MassFunction, rate: MergerRate, search: Search) -> float:
    binned = rate.binned(shape, physics.discontinuities)
    (response,) = search.responses(binned.bins, physics.cosmology)
    return response.total(binned, rate)


def _other_masses(search: OwnSearch, shape: MassFunction, count: Count) -> str | None:
    """For an end of its range of masses that is our guess, and leaves out many events."""
    (low, high), lowest = search.lighter, search.reach[0]
    if search.lighter == search.reach or _roughly_missed(search, shape) < MOST_MISSED / 3:
        return None
    own, whole = count(search), count(search.covering(search.reach))
    if own >= (1 - MOST_MISSED) * whole:
        return None
    # Each end is named only if it matters.
    lighter = count(search.covering((lowest, high))) - own
    moves = [side > MOST_MISSED / 10 * whole for side in (lighter, whole - own - lighter)]
    keys = [key for key, moved in zip(("lighter_min", "lighter_max"), moves, strict=True) if moved]
    wider, kept = (
        "".join(f":{key}={ends[key == 'lighter_max']:g}" for key in keys)
        for ends in (search.reach, search.lighter)
    )
    advised = own + lighter * moves[0] + (whole - own - lighter) * moves[1]
    most, turns = search.bands[0].limit, ""
    if own <= most < advised:
        turns = f" That would change its verdict to excluded, since it allows {number(most)}."
    return (
        f"the search {search.label} is taken as a sub-solar search, which counts only pairs whose"
        f" lighter member is {low:g} to {high:g} solar masses. If it covers the other pairs too,"
        f" it expects {number(advised)} events, not {number(own)}: put {wider} after its name."
        f"{turns} Otherwise add {kept} to silence this notice"
    )


def _roughly_missed(search: OwnSearch, shape: MassFunction) -> float:
    """A screen, which spares most shapes a second count.

    A pair is missed if either member is too light, or if both are too heavy. The events of a
    pair grow as about the 0.8th power of each mass, where the volume grows fastest.
    """
    (low, high), (lowest, highest), mass = search.lighter, search.reach, shape.bins.mass
    ends = [*mass.searchsorted([lowest, low]), *mass.searchsorted([high, highest], "right")]
    light, inside, heavy = (slice(*each) for each in pairwise(ends))
    weights, loud = shape.weights, shape.weights * mass**0.8
    too_light = weights[light].sum() / (weights[light].sum() + weights[inside].sum() or 1)
    too_heavy = loud[heavy].sum() / (loud[heavy].sum() + loud[inside].sum() or 1)
    return float(2 * too_light + too_heavy**2)


def _one_detector(search: OwnSearch, physics: Model, count: Count) -> str | None:
    """For a noise curve that goes by the name of the observatory in the same answer."""
    name, choice = search.label, search.choice
    if choice.holds != "noise" or choice.name != name or name not in OBSERVATORIES:
        return None
    in_use = physics.settings.detector
    if (in_use.noise, in_use.sites, in_use.duty, in_use.snr) != OBSERVATORIES[name][:4]:
        return None
    stated = choice.model_dump(include={"name", "years", "lighter_min", "lighter_max"})
    own, whole = count(search), count(load_search(type(choice)(**stated, holds="observatory")))
    if abs(own - whole) <= MOST_MISSED * whole:
        return None
    return (
        f"the search {name} is {search.detector}, whereas"
        f" {spelled(f'detector={name!r}', f'--detector {name}')} is the whole observatory:"
        f" {OBSERVATORIES[name]}. A search of that observatory expects {number(whole)} events,"
        f" not {number(own)}: {name}:holds=observatory:years={choice.years:g}"
    )
