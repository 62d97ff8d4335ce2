"""A user's own mass function, from arrays, a file or a callable, and how it slides."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.curves.checked_numbers import listed, require_between, require_mass_range
from pbh_prospects.inputs.curves.shape_form import Form, Peaks, Slider
from pbh_prospects.inputs.curves.shape_tables import require_density, tabulated
from pbh_prospects.inputs.table.callables import MassCallable, sample_density
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions, split_options
from pbh_prospects.inputs.table.quantities import described
from pbh_prospects.inputs.table.reader import read_columns
from pbh_prospects.physics import shapes
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.units import Array


def from_columns(table: Columns, density: str, given: Mapping[str, Any]) -> Form:
    options = FileOptions.checked(table.origin, given, but="frequency_unit")
    form, peak = tabulated(table, density, options)
    return replace(form, slider=_Table(form, peak).slider)


def from_file(path: str | Path, density: str, options: Mapping[str, Any]) -> Form:
    if not isinstance(path, str | PathLike):
        raise InputError(f"the file: needs a path, not {described(path)}")
    name, own = split_options(fspath(path))
    return from_columns(read_columns(Path(name)), density, {**options, **own})


def from_function(
    function: Callable[[Any], Any], low: float, high: float, density: str, spikes: Sequence[float]
) -> Form:
    origin = "the function"
    low, high = require_mass_range(origin, low, high)
    require_density(origin, density)
    if density == "per-bin":
        raise InputError("the function: a callable has no bins, so density cannot be per-bin")
    given = listed("spikes", spikes) if np.iterable(spikes) else [spikes]
    spikes = [require_between("the mass of a spike", each, low, high, "solMass") for each in given]
    sampler = MassCallable(origin, function)
    mass, values = sample_density(sampler, low, high, spikes, density == "per-mass")
    table = replace(Columns.from_arrays(origin, mass, values), labels=("", sampler.label))
    return from_columns(
        replace(table, places=mass, place_name="mass"), density, {"mass_unit": "solar"}
    )


@dataclass(frozen=True, eq=False)
class _Table:
    """A table as given, from which each of its positions is made."""

    form: Form
    peak: float

    @property
    def slider(self) -> Slider:
        family = f"{self.form.name}, which peaks at {self.peak:.4g} M☉ as given"
        return Slider(family, "mass of the peak", self.at)

    def at(self, mass: float) -> Form:
        given = self.form.density
        return Form(
            f"{self.form.name}, with its peak moved to {mass:g} M☉",
            partial(self.slid, mass),
            given._replace(mass=shapes.rounded(given.mass / self.peak * mass))
            if isinstance(given, Peaks)
            else partial(_moved, given, mass / self.peak),
            self.slider,
            has_total=True,
        )

    def slid(self, mass: float, bins: Bins, samples: int = shapes.SAMPLES) -> MassFunction:
        return shapes.slid(_thinned(self, bins, samples), self.peak, mass)


def _moved(density: Callable[[Array], Array], factor: float, mass: Array) -> Array:
    return density(mass / factor)


@lru_cache(maxsize=1)
def _thinned(table: _Table, bins: Bins, samples: int) -> MassFunction:
    """Binning a long table takes seconds, so all positions share it."""
    return shapes.thinned(table.form.on(bins, samples))
