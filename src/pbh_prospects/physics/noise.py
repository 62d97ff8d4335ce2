"""A detector's noise, and how far it hears a binary."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from pbh_prospects.physics.units import MPC, SOLAR_MASS_IN_SECONDS, Array, C
from pbh_prospects.physics.waveform import (
    chirp_mass,
    frequencies,
    power_over_inspiral,
    symmetric_ratio,
)

DESIGN_BAND = (10.0, 8192.0)
_DESIGN_TERMS = (
    (5.459e-12, -15.429),
    (0.282, -4.406),
    (2.601, -1.129),
    (12.79, -0.094),
    (0.1917, 1.991),
)


def design_psd(frequency: Array) -> Array:
    """Advanced LIGO at design sensitivity (zero detuning, high power; LIGO-T0900288), in 1/Hz.

    Our own fit, from scripts/fit_curves.py, for 10 Hz to 8 kHz.
    """
    amplitude, power = np.transpose(_DESIGN_TERMS)
    return 1e-48 * (amplitude * (frequency[:, None] / 100) ** power).sum(axis=1)


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """A one-sided power spectral density, in 1/Hz, over the band of the search."""

    frequency: Array
    psd: Array
    snr: float = 8.0

    @classmethod
    def in_band(cls, frequency: Array, psd: Array, band: tuple[float, float], snr: float) -> Self:
        """Interpolate in log-log. The detector is deaf outside the band and past its data."""
        low, high = max(band[0], frequency[0]), min(band[1], frequency[-1])
        own = frequency[(frequency > low) & (frequency < high)]
        dense = np.union1d(own, np.geomspace(low, high, 4000))
        return cls(dense, np.exp(np.interp(np.log(dense), np.log(frequency), np.log(psd))), snr)

    @cached_property
    def _cumulative(self) -> Array:
        integrand = self.frequency ** (-7 / 3) / self.psd
        pieces = np.diff(self.frequency) * (integrand[1:] + integrand[:-1]) / 2
        return np.append(0.0, np.cumsum(pieces))

    def _inspiral_integral(self, up_to: Array) -> Array:
        """∫ f^(-7/3)/S_n df."""
        return np.interp(up_to, self.frequency, self._cumulative)

    @cached_property
    def _full_integral(self) -> RegularGridInterpolator:
        """The same with merger and ringdown, as a table in ln(cut-off frequency) and η."""
        log_cutoff = np.linspace(np.log(self.frequency[0]), np.log(3 * self.frequency[-1]), 1500)
        eta = np.linspace(0, 0.25, 9)[None, :, None]
        total_mass = frequencies(np.ones(1), eta).cutoff / np.exp(log_cutoff)[:, None, None]
        marks = frequencies(total_mass, eta)
        edges = marks.merger * (marks.cutoff / marks.merger) ** np.linspace(0, 1, 65)
        integral = self._inspiral_integral(edges)
        power = power_over_inspiral(np.sqrt(edges[..., 1:] * edges[..., :-1]), marks)
        table = integral[..., 0] + (power * np.diff(integral)).sum(axis=-1)
        return RegularGridInterpolator((log_cutoff, eta.ravel()), table)

    def _distance(self, chirp: Array, integral: Array) -> Array:
        amplitude = np.sqrt(5 / 6) * np.pi ** (-2 / 3) * (SOLAR_MASS_IN_SECONDS * chirp) ** (5 / 6)
        return C / self.snr * amplitude * np.sqrt(integral) / MPC

    def inspiral_horizon(self) -> float:
        """The horizon of a 1+1 binary in Mpc: inspiral only, no redshift."""
        one = np.ones(1)
        return float(self._distance(chirp_mass(one, one), self._cumulative[-1:])[0])

    def horizon(self, m1: Array, m2: Array) -> Array:
        """The luminosity distance, in Mpc, to which redshifted masses are heard at best."""
        eta = np.minimum(symmetric_ratio(m1, m2), 0.25)
        table = self._full_integral
        log_cutoff = np.clip(np.log(frequencies(m1 + m2, eta).cutoff), *table.grid[0][[0, -1]])
        return self._distance(chirp_mass(m1, m2), table((log_cutoff, eta)))
