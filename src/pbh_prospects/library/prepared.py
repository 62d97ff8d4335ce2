"""All that depends only on the settings, kept from one call to the next."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from hashlib import file_digest
from pathlib import Path
from typing import Any, TypeVar

from pbh_prospects.errors import InputError, Notice, announce, collected
from pbh_prospects.evaluate.bound_table import BoundTable
from pbh_prospects.evaluate.merger_limits import Mergers
from pbh_prospects.evaluate.pair_grid import PairGrid
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.config.files import GivenSettings
from pbh_prospects.inputs.config.settings import RATE_MODELS, Settings
from pbh_prospects.inputs.curves.noise_curves import locate_noise
from pbh_prospects.inputs.curves.shapes import Shape
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.inputs.user_files import named_files
from pbh_prospects.library.bounds import BoundList, chosen_bounds
from pbh_prospects.library.detector import Noise, model_with
from pbh_prospects.library.results.assumptions import Assumptions, assumptions_of
from pbh_prospects.physics.constraints.bounds import Bound
from pbh_prospects.physics.mass_function import MassFunction
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.shapes import SAMPLES

SearchList = Sequence[str | Path | Mapping[str, Any]]
Loaded = TypeVar("Loaded")

MOST_KEPT = 6
"""Sets of settings. Each holds up to about 30 MB."""
SAMPLES_FOR_THE_GRID = 800


@dataclass(frozen=True, eq=False)
class Prepared:
    physics: Model
    grid: PairGrid | None
    table: BoundTable
    assumptions: Assumptions

    @property
    def bounds(self) -> Sequence[Bound]:
        return self.table.bounds

    def sampled(self, shape: Shape) -> MassFunction:
        return shape.on(self.physics.bins, SAMPLES_FOR_THE_GRID if self.grid else SAMPLES)

    def mergers(self, fine: MassFunction) -> Mergers:
        return Mergers(self.physics, fine, grid=self.grid)


def prepared(
    model: str | None,
    settings: GivenSettings,
    bounds: BoundList | None,
    add_bounds: BoundList | None,
    detector: str | None,
    noise: Noise | None,
    volume: str | None,
    searches: SearchList | None,
) -> Prepared:
    """From the arguments that `rate` and `limit` share."""
    given = _with(model_with(settings, noise, volume, detector), model, searches)
    own_bounds = bounds is None and add_bounds is None
    from_file = given.noise is None and locate_noise(given.settings.detector.noise) is not None
    sections = ["searches", *["detector"] * from_file, *["bounds"] * own_bounds]
    files = _contents(given.settings, sections)
    kept = _kept(_Key(given, (given.settings, _arrays(given), files)))
    if own_bounds:
        table, notices = kept.table
    else:
        table, notices = _table(tuple(chosen_bounds(bounds, given.settings, add_bounds))), []
    announce([*kept.notices, *notices])
    # Equal settings may have come by another name.
    assumed = replace(
        kept.assumptions,
        config=given.settings.config_name,
        bounds=tuple(b.label for b in table.bounds),
    )
    return Prepared(kept.physics, kept.grid, table, assumed)


def require_shape(shape: Shape) -> None:
    if not isinstance(shape, Shape):
        raise InputError(
            f"shape: needs a Shape, such as Shape.table(...) makes, not {described(shape)}"
        )


def _with(physics: Model, rate: str | None, searches: SearchList | None) -> Model:
    """`searches` has names, or entries as in `searches.use`, in place of the settings' own."""
    settings: Settings = physics.settings
    if rate is not None:
        if not isinstance(rate, str) or rate not in RATE_MODELS:
            raise InputError(f"model: {rate!r} is not one of {', '.join(RATE_MODELS)}")
        settings = settings.changed({"rate": {"model": rate}})
    if searches is not None:
        if not isinstance(searches, list | tuple):
            raise InputError("searches: needs a list of names, or of entries as in searches.use")
        settings = settings.changed({"searches": {"use": searches}}, "searches")
    return Model(settings, physics.noise)


def _contents(settings: Settings, sections: Sequence[str]) -> Hashable:
    """Of the user's files, since a date can miss an edit."""
    digests = []
    try:
        for path in named_files(settings, sections):
            with path.open("rb") as file:
                digests.append((path, file_digest(file, "sha1").digest()))
    except OSError:
        return object()  # which matches nothing, so the file's reader will name the fault
    return tuple(digests)


def _arrays(physics: Model) -> tuple[bytes, ...]:
    """Of a noise curve that was given as arrays."""
    if (noise := physics.noise) is None:
        return ()
    return tuple(each.tobytes() for each in (noise.frequency, noise.psd, *(noise.whole or ())))


@dataclass(frozen=True)
class _Key:
    physics: Model = field(compare=False)
    content: tuple[Any, ...]


class _Kept:
    """With the notices that loading gave, for a later call to give too."""

    def __init__(self, physics: Model) -> None:
        self.physics = physics
        _, self.notices = recorded(lambda: (physics.searches, physics.volume))
        self.assumptions = assumptions_of(physics, [])
        rate, window = rate_model_of(physics), physics.settings.bins.window
        self.grid = (
            PairGrid(rate, window, physics.discontinuities) if isinstance(rate, Hutsi2021) else None
        )

    @cached_property
    def table(self) -> tuple[BoundTable, list[Notice]]:
        return recorded(lambda: _table(tuple(chosen_bounds(None, self.physics.settings))))


def recorded(load: Callable[[], Loaded]) -> tuple[Loaded, list[Notice]]:
    """With the notices that it would have given."""
    with collected() as notices:
        return load(), notices


@lru_cache(maxsize=MOST_KEPT)
def _kept(key: _Key) -> _Kept:
    return _Kept(key.physics)


_table = lru_cache(maxsize=MOST_KEPT)(BoundTable)
