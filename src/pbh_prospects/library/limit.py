"""How much of the dark matter may a shape be, wherever on the mass axis it lies?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.files import write_text
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.curves.bound_ends import (
    deciding_ends,
    warn_past_all_data,
    with_data_ranges,
)
from pbh_prospects.inputs.curves.shapes import Shape, require_between, require_mass
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.caveats import crowded, warn_of_crowding
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.library.merger_limits import Mergers, bulk_of, with_rate_model
from pbh_prospects.library.rate import SearchList, require_shape, with_searches
from pbh_prospects.physics.bounds import Bound, bound_matrix
from pbh_prospects.physics.shapes import rounded
from pbh_prospects.physics.units import Array
from pbh_prospects.version import __version__

USUAL_POINTS, MOST_POINTS = 50, 10_000


@dataclass(frozen=True, eq=False)
class LimitCurve:
    """Arrays with one value for each `mass`, which is the shape's `position`.

    `max_f_pbh` and `binding` are as in `rate`, and `observed_rate`, in yr⁻¹, is at that f_PBH.
    `bound_limits` and `merger_limits` hold the limit that each bound, the background and each
    search would set alone. The latter and `f_pbh_one_a_year` are inf where none up to 1 is reached.
    """

    shape: str
    position: str
    model: str
    lightest_neighbour: float | None
    mass: Array
    max_f_pbh: Array
    binding: list[str | None]
    observed_rate: Array
    f_pbh_one_a_year: Array
    bound_limits: dict[str, Array]
    merger_limits: dict[str, Array]

    @property
    def rate_model(self) -> str:
        """In words, with our rule if it is in use."""
        foot = self.lightest_neighbour
        return self.model + (f", with our rule lightest_neighbour = {foot:g}" if foot else "")

    def write(self, path: str | Path) -> None:
        """In PBHbounds' two columns."""
        if not isinstance(path, str | PathLike):
            raise InputError(f"write: needs a path, not {described(path)}")
        if len(self.mass) < 2:
            raise InputError(f"{path}: a curve needs at least two positions")
        notes = [
            f"pbh-prospects {__version__}: the largest allowed f_PBH of this shape: {self.shape}",
            f"The first column is its position: {self.position}.",
            f"From {', '.join([*self.bound_limits, *self.merger_limits])}; 1 is no limit.",
            f"Rate model {self.rate_model}",
            "mass [Msun]\tf_max",
        ]
        lines = [f"# {' '.join(note.splitlines())}" for note in notes]
        lines += [f"{m:.12g}\t{f:.6e}" for m, f in zip(self.mass, self.max_f_pbh, strict=True)]
        write_text(Path(path), "\n".join(lines) + "\n")


@dataclass(frozen=True)
class _Point:
    max_f_pbh: float
    binding: str | None
    observed_rate: float
    f_pbh_one_a_year: float
    bound_limits: dict[str, float]
    merger_limits: dict[str, float]
    bulk: tuple[float, float]
    continued: list[Bound]
    crowded: list[str]


def limit(
    shape: Shape,
    low: float,
    high: float,
    points: int | None = None,
    *,
    model: str | None = None,
    settings: GivenSettings = None,
    bounds: BoundList | None = None,
    noise: Noise | None = None,
    volume: str | None = None,
    searches: SearchList | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> LimitCurve:
    """`shape.at(mass)` for `points` masses from `low` to `high`, even in the logarithm.

    `progress` is called after each, with the number done and the number in all.
    """
    require_shape(shape)
    if progress is not None and not callable(progress):
        raise InputError(f"progress: needs a callable, not {described(progress)}")
    slider, mass = shape.require_slider(), _positions(low, high, points)
    physics = with_searches(with_rate_model(model_with(settings, noise, volume), model), searches)
    applied = chosen_bounds(bounds, physics.settings)
    found = []
    for moved in [_moved(shape, to) for to in mass]:
        found.append(_solve(physics, applied, moved))
        if progress:
            progress(len(found), len(mass))
    _warn(physics, applied, mass, found)
    rate = physics.settings.rate
    return LimitCurve(
        shape=slider.family,
        position=slider.position,
        model=rate.model,
        lightest_neighbour=rate.lightest_neighbour if rate.on_lattice else None,
        mass=mass,
        max_f_pbh=np.array([point.max_f_pbh for point in found]),
        binding=[point.binding for point in found],
        observed_rate=np.array([point.observed_rate for point in found]),
        f_pbh_one_a_year=np.array([point.f_pbh_one_a_year for point in found]),
        bound_limits=_by_name([point.bound_limits for point in found]),
        merger_limits=_by_name([point.merger_limits for point in found]),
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


def _moved(shape: Shape, mass: float) -> Shape:
    try:
        return shape.at(mass)
    except InputError as error:
        raise InputError(f"at a position of {mass:g} solar masses: {error}") from None


def _solve(physics: Model, bounds: Sequence[Bound], shape: Shape) -> _Point:
    fine = shape.on(physics.bins).scaled_to(1)
    shares = bound_matrix(bounds, fine.bins.mass) @ fine.weights
    mergers, merger_limits = Mergers(physics, fine), {}
    largest, binding = 1.0, None
    for name in dict.fromkeys(each.name for each in mergers.observables.limits):
        own, reached = mergers.largest_f_pbh(only=name)
        merger_limits[name] = own if reached else np.inf
        if own < largest:
            largest, binding = own, name
    continued = []
    if (norm := float(np.linalg.norm(shares))) * largest > 1:
        largest, binding = (1 - 1e-12) / norm, bounds[int(np.argmax(shares))].label
        continued = deciding_ends(bounds, fine.bins.mass, fine.weights, shares)
    return _Point(
        max_f_pbh=largest,
        binding=binding,
        observed_rate=mergers.observed_rate(largest),
        f_pbh_one_a_year=mergers.f_pbh_for(1.0),
        bound_limits={each.label: 1 / share for each, share in zip(bounds, shares, strict=True)},
        merger_limits=merger_limits,
        bulk=bulk_of(fine),
        continued=continued,
        crowded=crowded(mergers, largest),
    )


def _by_name(rows: list[dict[str, float]]) -> dict[str, Array]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _warn(physics: Model, bounds: Sequence[Bound], mass: Array, found: list[_Point]) -> None:
    """The notices of `rate`, each once for the whole curve."""
    warn_past_all_data(bounds, found[0].bulk[0], found[-1].bulk[1], "the mass function")
    for bound in bounds:
        if where := _where(mass, [bound in point.continued for point in found]):
            notify(
                f"{where}the largest allowed f_PBH rests on {with_data_ranges([bound])},"
                " continued past the data"
            )
    names = [name for point in found for name in point.crowded]
    where = _where(mass, [bool(point.crowded) for point in found])
    warn_of_crowding(names, physics.settings.rate, where)


def _where(mass: Array, chosen: list[bool]) -> str:
    """Such as "at 0.1 to 2 and 30 solar masses, "; empty if none is chosen."""
    runs = np.flatnonzero(np.diff([False, *chosen, False])).reshape(-1, 2)
    spans = [
        f"{mass[start]:.3g}" + f" to {mass[stop - 1]:.3g}" * (stop - start > 1)
        for start, stop in runs.tolist()
    ]
    return f"at {' and '.join(spans)} solar masses, " if spans else ""
