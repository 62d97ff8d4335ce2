"""Notices for answers that rest on a bound past its own data."""

from collections.abc import Sequence

import numpy as np

from pbh_prospects.errors import Notice
from pbh_prospects.physics.constraints.bounds import Bound, bound_matrix
from pbh_prospects.physics.units import Array

NOTICEABLE = 0.1
"""The share of a limit on f_PBH that may come from continued ends without a notice."""
STRONG_LIMIT = 0.1
"""A continued end with an f_max below this can shape an optimum."""


def past_data_notices(
    bounds: Sequence[Bound], lightest: float, heaviest: float, what: str
) -> list[Notice]:
    """For a range of masses that an optimiser is free to fill."""
    notices = past_all_data_notices(bounds, lightest, heaviest, what)
    ends = np.array([lightest, heaviest])
    outermost = _continued_outermost(bounds, lightest, heaviest)
    strong = []
    for bound in bounds:
        # Each end is tightest just past the data, or as near to them as the range comes.
        nearest = np.clip(np.array(bound.data_range) * [0.999, 1.001], *ends)
        past = np.logical_or(*bound.past_ends(nearest))
        if bound not in outermost and (bound.f_max(nearest)[past] < STRONG_LIMIT).any():
            strong.append(bound)
    if strong:
        text = f"{what} reaches past the data of {with_data_ranges(strong)}"
        notices.append(Notice(f"{text}, continued there as a limit"))
    return notices


def past_all_data_notices(
    bounds: Sequence[Bound], lightest: float, heaviest: float, what: str
) -> list[Notice]:
    continued = _continued_outermost(bounds, lightest, heaviest)
    if not continued:
        return []
    span = f"{lightest:.3g}" + f" to {heaviest:.3g}" * bool(heaviest > lightest)
    return [
        Notice(
            f"{what}, {span} solar masses, reaches past every bound's data;"
            f" the outermost is continued there: {with_data_ranges(continued)}"
        )
    ]


def _continued_outermost(bounds: Sequence[Bound], lightest: float, heaviest: float) -> list[Bound]:
    first = min(bounds, key=lambda bound: bound.data_range[0])
    last = max(bounds, key=lambda bound: bound.data_range[1])
    passed = [first] * bool(lightest < first.data_range[0])
    return passed + [last] * bool(heaviest > last.data_range[1] and last not in passed)


def deciding_ends_notices(
    bounds: Sequence[Bound],
    mass: Array,
    weights: Array,
    shares: Array,
    sets_limit: bool = True,
    judged: str | None = "the exclusion by the bounds",
) -> list[Notice]:
    """`shares` is each bound's C_j. `sets_limit` says whether they set the largest f_PBH, and
    `judged` names the exclusion, if these weights get a verdict.
    """
    norm = float(np.linalg.norm(shares))
    if norm <= 1 and not (sets_limit and norm > weights.sum()):
        return []
    on_data = _shares_on_data(bounds, mass, weights, shares)
    without = float(np.linalg.norm(on_data))
    if judged and without <= 1 < norm:
        decided = judged
    elif sets_limit and without < (1 - NOTICEABLE) * norm:
        decided = "the largest allowed f_PBH"
    else:
        return []
    allowed = weights.sum() / max(without, weights.sum())
    named = _most_continued(bounds, shares, on_data)
    return [
        Notice(
            f"{decided} rests on {with_data_ranges(named)}, continued past the data;"
            f" the data alone allow this shape an f_PBH of {allowed:.3g}"
        )
    ]


def deciding_ends(
    bounds: Sequence[Bound], mass: Array, weights: Array, shares: Array
) -> list[Bound]:
    """Those whose continued ends make a noticeable part of ‖C‖."""
    on_data = _shares_on_data(bounds, mass, weights, shares)
    noticeable = np.linalg.norm(on_data) < (1 - NOTICEABLE) * np.linalg.norm(shares)
    return _most_continued(bounds, shares, on_data) if noticeable else []


def _shares_on_data(bounds: Sequence[Bound], mass: Array, weights: Array, shares: Array) -> Array:
    on_data = shares.copy()
    for at in np.flatnonzero(shares > 1e-3 * np.linalg.norm(shares)).tolist():
        inside = ~np.logical_or(*bounds[at].past_ends(mass))
        if not inside.all():
            on_data[at] = np.sum(weights[inside] / bounds[at].f_max(mass[inside]))
    return on_data


def _most_continued(bounds: Sequence[Bound], shares: Array, on_data: Array) -> list[Bound]:
    added = shares**2 - on_data**2
    return [bounds[at] for at in np.argsort(-added) if added[at] >= 0.1 * added.max()]


def continued_value_notices(bounds: Sequence[Bound], mass: float) -> list[Notice]:
    """For one mass among the bounds' data."""
    if _continued_outermost(bounds, mass, mass):
        return []
    at = np.array([mass])
    return deciding_ends_notices(
        bounds, at, np.ones(1), bound_matrix(bounds, at)[:, 0], judged=None
    )


def with_data_ranges(bounds: Sequence[Bound]) -> str:
    return " and ".join(
        "{} (data from {:.3g} to {:.3g} solar masses)".format(bound.label, *bound.data_range)
        for bound in bounds
    )
