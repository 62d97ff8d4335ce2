"""The stochastic background of all mergers (docs/model.md, "Stochastic background")."""

import numpy as np

from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.physics.pairs import Response, all_pairs, gauss_legendre
from pbh_prospects.physics.units import M_SUN, C
from pbh_prospects.physics.waveform import energy_spectrum, frequencies, symmetric_ratio

NODES_A_PHASE = 12


def background_response(
    bins: Bins, cosmology: Cosmology, frequency: float, z_max: float
) -> Response:
    """Ω_GW(ν) = ν/(ρ_c c²) Σ ∫dz ℛ(t(z)) dE/dν((1+z)ν) / ((1+z) H)."""
    i, j = all_pairs(bins)
    m1, m2 = bins.mass[i], bins.mass[j]
    marks = frequencies(m1 + m2, symmetric_ratio(m1, m2))
    # The spectrum has a kink between phases, so each phase has its own integral in ln(1+z).
    ends = np.stack([np.full(len(i), frequency), marks.merger, marks.ringdown, marks.cutoff])
    ends = np.clip(np.log(ends / frequency), 0, np.log1p(z_max))
    phase, pair = np.nonzero(ends[1:] > ends[:-1])
    log_shift, step = gauss_legendre(ends[phase, pair], ends[phase + 1, pair], NODES_A_PHASE)
    z = np.expm1(log_shift)
    energy = energy_spectrum(m1[pair, None], m2[pair, None], (1 + z) * frequency)
    weight = frequency / (cosmology.rho_c * M_SUN * C**2) * energy / cosmology.hubble(z) * step
    return Response.over_ordered_pairs(i[pair], j[pair], cosmology.age(z), weight)
