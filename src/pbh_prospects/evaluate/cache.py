"""All that depends only on the settings, kept from one call to the next and shared by threads.

Nothing that a user's function returns is kept: the same function may give other numbers later.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import file_digest
from threading import RLock
from typing import Any

from pbh_prospects.errors import Notice, announce, collected
from pbh_prospects.evaluate.bound_table import BoundTable
from pbh_prospects.evaluate.evaluator import Evaluator, with_grids
from pbh_prospects.evaluate.observable_set import observables_of
from pbh_prospects.evaluate.pair_grid import PairGrid
from pbh_prospects.evaluate.rate_model import MergerRate, RateChoice
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.curves.bound_files import load_bounds
from pbh_prospects.inputs.curves.noise_curves import locate_noise
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.user_files import named_files
from pbh_prospects.physics.constraints.bounds import Bound

MOST_KEPT = 6
"""Sets of settings. Each holds up to about 30 MB."""

# Threads that ask the same question wait for one to load it, and then share its grids.
_LOCK = RLock()


def evaluator_for(
    physics: Model, rates: Sequence[RateChoice] = (), bounds: Sequence[Bound] | None = None
) -> Evaluator:
    """`rates` and `bounds`, if given, stand in for those of the settings."""
    settings = physics.settings
    from_file = physics.noise is None and locate_noise(settings.detector.noise) is not None
    files = _contents(settings, ["searches", *["detector"] * from_file, *["bounds"] * (not bounds)])
    # Settings with other names are equal, but an answer quotes the name.
    key = _Key(physics, settings, (settings.config_name, _arrays(physics), files))
    with _LOCK:
        loaded = _loaded(key)
        table, notices = (_table(tuple(bounds)), []) if bounds else loaded.table()
        rate = MergerRate.of(loaded.physics, rates) if rates else loaded.rate
        grids = with_grids(loaded.grids, loaded.physics, rate)
    announce([*loaded.notices, *notices])
    return Evaluator(loaded.physics, rate, table, loaded.observables, grids)


def forget() -> None:
    with _LOCK:
        _loaded.cache_clear()
        _table.cache_clear()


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
    settings: Settings = field(hash=False)  # slow to hash, and few are kept
    content: tuple[Any, ...]


class _LoadedModel:
    """With the notices that reading its files gave, for a later call to give too."""

    def __init__(self, physics: Model) -> None:
        self.physics, self.rate = physics, MergerRate.of(physics)
        with collected() as self.notices:
            self.observables = observables_of(physics)
            _ = physics.volume
        self._table: tuple[BoundTable, list[Notice]] | None = None
        self.grids: dict[str, PairGrid] = {}

    def table(self) -> tuple[BoundTable, list[Notice]]:
        """Of the settings' own bounds."""
        if self._table is None:
            with collected() as notices:
                self._table = _table(tuple(load_bounds(self.physics.settings.bounds))), notices
        return self._table


@lru_cache(maxsize=MOST_KEPT)
def _loaded(key: _Key) -> _LoadedModel:
    return _LoadedModel(key.physics)


_table = lru_cache(maxsize=MOST_KEPT)(BoundTable)
