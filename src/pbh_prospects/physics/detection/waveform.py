"""What a waveform gives, and the one of Ajith et al. (2008, table I)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pbh_prospects.physics.sources import Source
from pbh_prospects.physics.units import M_SUN, SOLAR_MASS_IN_SECONDS, Array, G

# The grid on which a waveform is tabulated. Past a mass ratio of 1,000 it keeps the shape there.
LOG_RATIO = np.linspace(0, np.log(1000), 57)
LOG_MF = np.log(0.3) + 0.01 * np.arange(-1300, 1)


class Waveform(NamedTuple):
    """`power(m1, m2, ν)` is |h|² over that of a Newtonian inspiral that never ends.

    `phase_ends(m1, m2)` has three rows of frequencies, between which it is smooth; it ends at the
    last.
    """

    power: Callable[[Array, Array, Array], Array]
    phase_ends: Callable[[Array, Array], Array]
    source: Source


class Frequencies(NamedTuple):
    """ν1, ν2, σ and ν3, in Hz in the frame of the source."""

    merger: Array
    ringdown: Array
    width: Array
    cutoff: Array


def chirp_mass(m1: Array, m2: Array) -> Array:
    return (m1 * m2) ** 0.6 / (m1 + m2) ** 0.2


def symmetric_ratio(m1: Array, m2: Array) -> Array:
    return m1 * m2 / (m1 + m2) ** 2


def frequencies(total_mass: Array, eta: Array) -> Frequencies:
    def fit(a: float, b: float, c: float) -> Array:
        return (a * eta**2 + b * eta + c) / (np.pi * SOLAR_MASS_IN_SECONDS * total_mass)

    return Frequencies(
        merger=fit(0.29740, 0.044810, 0.095560),
        ringdown=fit(0.59411, 0.089794, 0.19111),
        width=fit(0.50801, 0.077515, 0.022369),
        cutoff=fit(0.84845, 0.12848, 0.27299),
    )


def _power(m1: Array, m2: Array, nu: Array) -> Array:
    marks = frequencies(m1 + m2, symmetric_ratio(m1, m2))
    merger = nu / marks.merger
    lorentzian = 1 / (1 + 4 * ((nu - marks.ringdown) / marks.width) ** 2)
    ringdown = merger * (nu / marks.ringdown) ** (4 / 3) * lorentzian**2
    return np.select(
        [nu < marks.merger, nu < marks.ringdown, nu < marks.cutoff], [1.0, merger, ringdown], 0.0
    )


def _phase_ends(m1: Array, m2: Array) -> Array:
    marks = frequencies(m1 + m2, symmetric_ratio(m1, m2))
    return np.stack([marks.merger, marks.ringdown, marks.cutoff])


AJITH = Waveform(
    _power,
    _phase_ends,
    Source("Ajith2008", "Ajith et al. 2008", "0710.2335", "Ajith and others", year="2008"),
)


def energy_spectrum(m1: Array, m2: Array, nu: Array, waveform: Waveform = AJITH) -> Array:
    """dE/dν in J/Hz."""
    inspiral = (np.pi * G) ** (2 / 3) * (chirp_mass(m1, m2) * M_SUN) ** (5 / 3) / (3 * np.cbrt(nu))
    return inspiral * waveform.power(m1, m2, nu)
