"""How much of the dark matter may a shape be, wherever on the mass axis it lies?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.shapes import Shape, Widener, require_between, require_mass
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.bounds import BoundList
from pbh_prospects.library.candidate import checked_query
from pbh_prospects.library.detector import Noise
from pbh_prospects.library.prepared import SearchList, prepared, require_shape
from pbh_prospects.library.results.limit_results import LimitCurve, LimitPlane
from pbh_prospects.library.scan import CandidateLimits, Progress, Scan
from pbh_prospects.physics.shapes import rounded
from pbh_prospects.physics.units import Array

USUAL_POINTS, MOST_POINTS, MOST_WIDTHS = 50, 10_000, 1000


def limit(
    shape: Shape,
    low: float,
    high: float,
    points: int | None = None,
    *,
    model: str | None = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    widths: Sequence[float] | None = None,
    chirp_mass: Sequence[float] | None = None,
    years: float | None = None,
    progress: Progress | None = None,
) -> LimitCurve:
    """`shape.at(mass)` for `points` masses from `low` to `high`, even in the logarithm.

    `widths`, as (low, high, how many), makes it a `LimitPlane`, with a row for each width.
    `chirp_mass`, as (low, high), or `years` asks for a `candidate` as well.
    `progress` is called after each point, with the number done and the number in all.
    """
    require_shape(shape)
    if progress is not None and not callable(progress):
        raise InputError(f"progress: needs a callable, not {described(progress)}")
    slider, mass = shape.require_slider(), _positions(low, high, points)
    asked = None if chirp_mass is None and years is None else checked_query(chirp_mass, years)
    shapes, in_words = [shape], [""]
    if widths is not None:
        widener, width = shape.require_widener(), _widths(widths)
        shapes = [_widened(widener, each) for each in width]
        in_words = [f" and {widener.width} = {each:.3g}" for each in width]
    given = prepared(model, settings, bounds, add_bounds, detector, noise, volume, searches)
    scan = Scan(given, shapes, mass, asked, in_words)
    scan.run(progress)

    rows = 0 if widths is None else slice(None)
    rate, event = given.physics.settings.rate, scan.candidate
    if event:
        arrays = (event.events[rows], event.f_pbh_for_one[rows], event.one_is_allowed[rows])
        event = CandidateLimits(event.chirp_mass, event.years, *arrays)
    binding = {name for row in scan.binding for name in row}
    fields: dict[str, Any] = {
        "position": slider.position,
        "model": rate.model,
        "lightest_neighbour": rate.lightest_neighbour if rate.on_lattice else None,
        "mass": mass,
        "max_f_pbh": scan.max_f_pbh[rows],
        "binding": scan.binding[rows],
        "observed_rate": scan.observed_rate[rows],
        "f_pbh_one_a_year": scan.f_pbh_one_a_year[rows],
        "bound_limits": {name: own[rows] for name, own in scan.bound_limits.items()},
        "merger_limits": {name: own[rows] for name, own in scan.merger_limits.items()},
        "candidate": event,
        "notes": tuple(
            _of_teeth(search.label)
            for search in given.physics.searches
            if len(search.bands) > 1 and search.label in binding
        ),
        "assumptions": given.assumptions,
    }
    if widths is None:
        return LimitCurve(slider.family, **fields)
    return LimitPlane(widener.family, **fields, width_name=widener.width, width=width)


def _of_teeth(search: str) -> str:
    return (
        f"{search} counts events in fixed bands of chirp mass, which put teeth in its limit where"
        " masses cross a band's edge."
    )


def _positions(low: float, high: float, points: int | None) -> Array:
    low, high = (require_mass("each end of the range (--masses)", end) for end in (low, high))
    if high < low:
        raise InputError(f"the range (--masses) must ascend, but runs from {low:g} to {high:g}")
    name, is_one = "the number of positions (--points)", high < low * (1 + 1e-6)
    count = require_between(name, USUAL_POINTS if points is None else points, 1, MOST_POINTS)
    if count % 1 or (count == 1 and not is_one):
        raise InputError(f"{name} must be a whole number, and 2 or more for a range, not {count:g}")
    return rounded(np.geomspace(low, high, 1 if is_one else int(count)))


def _widths(given: Any) -> Array:
    name = "the widths (--widths)"
    if isinstance(given, str | dict | set) or not np.iterable(given) or len(three := [*given]) != 3:
        raise InputError(f"{name} need (low, high, how many), not {described(given)}")
    low, high = (require_between(f"each end of {name}", end, 0, 1e3) for end in three[:2])
    if high <= low:
        raise InputError(f"{name} must ascend, but run from {low:g} to {high:g}")
    count = require_between(f"the number of {name}", three[2], 2, MOST_WIDTHS)
    if count % 1:
        raise InputError(f"the number of {name} must be a whole number, not {count:g}")
    return rounded(np.linspace(low, high, int(count)))


def _widened(widener: Widener, width: float) -> Shape:
    try:
        return widener.at(width)
    except InputError as error:
        raise InputError(f"at a width of {width:g} (--widths): {error}") from None
