"""What a `Shape` holds: how to bin it, evaluate it, slide it and widen it.

Its functions are partials, which pickle as a lambda does not.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pbh_prospects.errors import InputError, Notice, spelled
from pbh_prospects.inputs.curves.checked_numbers import require_mass
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.sources import Source
from pbh_prospects.physics.units import Array

CANNOT_SLIDE = (
    "the thermal history cannot slide along the mass axis, since the QCD transition fixes its peak"
    f" near 2 solar masses. For its largest allowed f_PBH use {spelled('pbh.rate', 'rate')},"
    " and vary n_s or its two ends there"
)


class Sampler(Protocol):
    """A shape in the window of the settings' `bins`, on about `samples` bins if it is smooth."""

    def __call__(self, bins: Bins, samples: int = ...) -> MassFunction: ...


class Slider(NamedTuple):
    """`family` is a shape's name without its `position`, the mass that `at` sets."""

    family: str
    position: str
    at: Callable[[float], "Form"]


class Widener(NamedTuple):
    """`family` is a shape's name without its position and its `width`, which `at` sets."""

    family: str
    width: str
    at: Callable[[float], "Form"]


class Peaks(NamedTuple):
    mass: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Form:
    """`density` is df/dln m as a function of the mass, or else the delta peaks.

    If `has_total`, it and the weights from `on` sum to an f_PBH of the shape's own, and otherwise
    to 1. Only the thermal history has an `amplitude`. `notes` belong beside any answer.
    """

    name: str
    on: Sampler
    density: Callable[[Array], Array] | Peaks
    slider: Slider | None = None
    widener: Widener | None = None
    has_total: bool = False
    sources: tuple[Source, ...] = ()
    amplitude: float | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def total(self) -> float:
        if not self.has_total:
            return 1.0
        if isinstance(self.density, Peaks):
            return float(self.density.weights.sum())
        # The total does not depend on the window.
        return self.on(Bins.of_peaks(np.ones(1), (1.0, 1.0))).f_pbh

    def at(self, mass: float) -> "Form":
        return self.require_slider().at(require_mass("the position", mass))

    def require_slider(self) -> Slider:
        if self.slider is None:
            raise InputError(CANNOT_SLIDE)
        return self.slider

    def require_widener(self) -> Widener:
        if self.widener is None:
            raise InputError(
                f"{self.name}: has no width to vary ({spelled('widths=', '--widths')}); a"
                " lognormal, by mass or by number, a skew lognormal and a power law have one"
            )
        return self.widener

    def rescaled(self, own: float, stated: float) -> list[Notice]:
        """For a shape that integrates to `own`, and is used at the `stated` f_PBH."""
        if not self.has_total or abs(own / stated - 1) <= 1e-3:
            return []
        text = f"{self.name}: integrates to {own:.4g}, and is rescaled to f_PBH = {stated:g}"
        if self.amplitude is not None:
            text += (
                ". That is not what the thermal history gives at this f_PBH, where it has another"
                f" amplitude and another width. For that, make the shape with f_pbh={stated:g}"
            )
        return [Notice(text)]
