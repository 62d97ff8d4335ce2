"""The stochastic background of all mergers (docs/methods/model.md, "Stochastic background")."""

from dataclasses import dataclass

import numpy as np

from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.waveform import Waveform, energy_spectrum
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.pairs import Response, all_pairs, gauss_legendre
from pbh_prospects.physics.units import M_SUN, C

NODES_A_PHASE = 12


@dataclass(frozen=True)
class Background:
    """Ω_GW at `frequency`, in Hz, from mergers since `z_max`, may not pass `limit`."""

    frequency: float
    limit: float
    z_max: float
    waveform: Waveform

    def response(self, bins: Bins, cosmology: Cosmology) -> Response:
        """Ω_GW(ν) = ν/(ρ_c c²) Σ ∫dz ℛ(t(z)) dE/dν((1+z)ν) / ((1+z) H)."""
        (i, j), frequency = all_pairs(bins), self.frequency
        m1, m2 = bins.mass[i], bins.mass[j]
        # The spectrum has a kink between phases, so each phase has its own integral in ln(1+z).
        ends = np.vstack([np.full(len(i), frequency), self.waveform.phase_ends(m1, m2)])
        ends = np.clip(np.log(ends / frequency), 0, np.log1p(self.z_max))
        phase, pair = np.nonzero(ends[1:] > ends[:-1])
        log_shift, step = gauss_legendre(ends[phase, pair], ends[phase + 1, pair], NODES_A_PHASE)
        z = np.expm1(log_shift)
        energy = energy_spectrum(m1[pair, None], m2[pair, None], (1 + z) * frequency, self.waveform)
        weight = frequency / (cosmology.rho_c * M_SUN * C**2) * energy / cosmology.hubble(z) * step
        return Response.over_ordered_pairs(i[pair], j[pair], cosmology.age(z), weight)
