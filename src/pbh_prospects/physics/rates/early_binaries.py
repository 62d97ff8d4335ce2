"""What the rates of Raidal et al. (2019, arXiv:1812.01930) and Hütsi et al. (2021) share."""

from pbh_prospects.physics.detection.waveform import symmetric_ratio
from pbh_prospects.physics.units import Array

SIGMA_M = 0.004


def unsuppressed_rate(m1: Array, m2: Array, age_ratio: Array) -> Array:
    """ℛ_ij over w_i w_j f^(-21/37) S, at t/t0 = `age_ratio`."""
    masses = symmetric_ratio(m1, m2) ** (-34 / 37) * (m1 + m2) ** (-32 / 37)
    return 1.6e6 * masses * age_ratio ** (-34 / 37)
