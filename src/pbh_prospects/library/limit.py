"""How much of the dark matter may a shape be, wherever on the mass axis it lies?"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError, Notice, announce, collected, spelled
from pbh_prospects.evaluate.limit_scan import LimitScan
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.checked_numbers import require_between, require_mass
from pbh_prospects.inputs.curves.shape_form import Form, Widener
from pbh_prospects.inputs.curves.shapes import Shape, form_of
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.arguments import (
    Numbers,
    Rates,
    SearchList,
    optional_query,
    require_shape,
    settle,
)
from pbh_prospects.library.bounds import BoundList
from pbh_prospects.library.detector import Noise
from pbh_prospects.library.notices.scan import ScanChecks
from pbh_prospects.library.results.assumptions import assumptions_of
from pbh_prospects.library.results.limit_results import LimitCurve, LimitPlane
from pbh_prospects.physics.shapes import rounded
from pbh_prospects.physics.units import Array

Progress = Callable[[int, int], object] | None

USUAL_POINTS, MOST_POINTS, MOST_WIDTHS = 50, 10_000, 1000
_RANGE = f"the range ({spelled('low and high', '--masses')})"
_WIDTHS = spelled("widths=", "--widths")


def limit(
    shape: Shape,
    low: float,
    high: float,
    points: int | None = None,
    *,
    model: Rates = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    add_bounds: BoundList | None = None,
    detector: str | None = None,
    noise: Noise = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    confidence: float | None = None,
    widths: Numbers = None,
    chirp_mass: Numbers = None,
    years: float | None = None,
    progress: Progress = None,
) -> LimitCurve:
    """Find the largest allowed f_PBH of a mass function as it slides along the mass axis.

    This is the usual constraint curve, for any shape. Each point is what `rate` would give as
    ``max_f_pbh`` for ``shape.at(mass)``.

    **The default is the model of the 2020 paper**, with the bounds of 2019 and no searches. For
    today's merger rate, bounds and searches, pass ``settings="current"``.

    Parameters
    ----------
    shape : Shape
        The mass function. Its own position and its f_PBH are ignored. The thermal history's shape
        cannot slide, since the QCD transition fixes its peak.
    low, high : float
        The range of the shape's position, in solar masses. The position is the first mass of a
        named shape, such as a lognormal's m0, or the peak of a table.
    points : int, optional
        The number of positions, spaced evenly in the logarithm. The default is 50.
    model, settings, bounds, add_bounds, detector, noise, volume, searches, confidence
        The merger rate, the constraints and the detector, as in `rate`.
    widths : (float, float, int), optional
        The least width, the greatest width and the number of widths, spaced evenly. The answer is
        then a `LimitPlane`. The width is σ for a lognormal and ln(heaviest/lightest) for a power
        law. A width of 0 is a single mass.
    chirp_mass, years : optional
        As in `rate`. Either one adds a `candidate` to the answer.
    progress : callable, optional
        It is called after each point, with the number of points done and the number in all.

    Returns
    -------
    LimitCurve or LimitPlane
        The largest f_PBH at each point, what sets it, and the detections a year that it allows.

    Raises
    ------
    InputError
        If an argument or a file is wrong, or if the shape cannot slide over this range.

    Warns
    -----
    Notice
        Each of the notices of `rate`, once for the whole curve. They are also in ``notices``.

    Examples
    --------
    >>> import pbh_prospects as pbh
    >>> shape = pbh.Shape.lognormal(1, 0.5)
    >>> curve = pbh.limit(shape, 0.1, 10, 3, settings="current", confidence=0.95)
    >>> curve.max_f_pbh.round(4).tolist()
    [0.0032, 0.0028, 0.0025]
    """
    require_shape(shape)
    if progress is not None and not callable(progress):
        raise InputError(f"progress: needs a callable, not {described(progress)}")
    slider, mass = form_of(shape).require_slider(), _positions(low, high, points)
    query, shapes, in_words = optional_query(chirp_mass, years), [form_of(shape)], [""]
    if widths is not None:
        widener, width = form_of(shape).require_widener(), _widths(widths)
        shapes = [_widened(widener, each) for each in width]
        in_words = [f" and {widener.width} = {each:.3g}" for each in width]
    with collected() as notices:
        given = settle(
            model=model,
            settings=settings,
            bounds=bounds,
            add_bounds=add_bounds,
            detector=detector,
            noise=noise,
            volume=volume,
            searches=searches,
            confidence=confidence,
        )
        scan = LimitScan(given, shapes, mass, query, in_words)
        checks = ScanChecks(scan)
        for done, point in enumerate(scan.points(), 1):
            checks.look_at(point)
            if progress:
                progress(done, scan.max_f_pbh.size)
        announce(checks.notices())
    announce(notices)

    fields = _fields(scan, 0 if widths is None else slice(None), shape, notices)
    if widths is None:
        return LimitCurve(slider.family, slider.position, **fields)
    return LimitPlane(
        widener.family, slider.position, **fields, width_name=widener.width, width=width
    )


def _fields(
    scan: LimitScan, rows: int | slice, shape: Shape, notices: list[Notice]
) -> dict[str, Any]:
    """Those that a curve and a plane share."""
    given, event = scan.given, scan.candidate
    if event:
        names = ("events", "f_pbh_for_one", "one_is_allowed")
        event = replace(event, **{name: getattr(event, name)[rows] for name in names})
    binding = {name for row in scan.binding for name in row}
    return {
        "model": given.rate.name,
        "lightest_neighbour": given.rate.lightest_neighbour,
        "mass": scan.mass,
        "max_f_pbh": scan.max_f_pbh[rows],
        "binding": scan.binding[rows],
        "observed_rate": scan.observed_rate[rows],
        "f_pbh_one_a_year": scan.f_pbh_one_a_year[rows],
        "bound_limits": {name: own[rows] for name, own in scan.bound_limits.items()},
        "merger_limits": {name: own[rows] for name, own in scan.merger_limits.items()},
        "candidate": event,
        "notes": tuple(
            _of_bands(search.label)
            for search in given.physics.searches
            if len(search.bands) > 1 and search.label in binding
        ),
        "notices": (*shape.notices, *notices),
        "assumptions": assumptions_of(given.physics, given.bounds, given.rate, shape.sources),
    }


def _of_bands(search: str) -> str:
    return (
        f"{search} counts events in fixed bands of chirp mass, so its limit is jagged where"
        " masses cross a band's edge."
    )


def _positions(low: float, high: float, points: int | None) -> Array:
    low, high = (require_mass(f"each end of {_RANGE}", end) for end in (low, high))
    if high < low:
        raise InputError(f"{_RANGE} must ascend, but runs from {low:g} to {high:g}")
    name = f"the number of positions ({spelled('points=', '--points')})"
    is_one = high < low * (1 + 1e-6)
    count = require_between(name, USUAL_POINTS if points is None else points, 1, MOST_POINTS)
    if count % 1 or (count == 1 and not is_one):
        raise InputError(f"{name} must be a whole number, and 2 or more for a range, not {count:g}")
    return rounded(np.geomspace(low, high, 1 if is_one else int(count)))


def _widths(given: Any) -> Array:
    name = f"the widths ({_WIDTHS})"
    if isinstance(given, str | dict | set) or not np.iterable(given) or len(three := [*given]) != 3:
        raise InputError(f"{name} need (low, high, how many), not {described(given)}")
    low, high = (require_between(f"each end of {name}", end, 0, 1e3) for end in three[:2])
    if high <= low:
        raise InputError(f"{name} must ascend, but run from {low:g} to {high:g}")
    count = require_between(f"the number of {name}", three[2], 2, MOST_WIDTHS)
    if count % 1:
        raise InputError(f"the number of {name} must be a whole number, not {count:g}")
    return rounded(np.linspace(low, high, int(count)))


def _widened(widener: Widener, width: float) -> Form:
    if width == 0:
        return form_of(Shape.monochromatic(1.0))
    try:
        return widener.at(width)
    except InputError as error:
        raise InputError(f"at a width of {width:g} ({_WIDTHS}): {error.template}") from None
