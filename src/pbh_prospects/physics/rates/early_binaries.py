"""What the rates of Raidal et al. (2019, arXiv:1812.01930) and Hütsi et al. (2021) share."""

from pbh_prospects.physics.detection.waveform import symmetric_ratio
from pbh_prospects.physics.sources import Source
from pbh_prospects.physics.units import Array

RAIDAL_2019 = Source(
    "Raidal2019",
    "Raidal et al. 2019",
    "1812.01930",
    r"Raidal, M. and Spethmann, C. and Vaskonen, V. and Veerm{\"a}e, H.",
    journal="JCAP",
    volume="02",
    pages="018",
    year="2019",
    doi="10.1088/1475-7516/2019/02/018",
)
SIGMA_M = 0.004


def unsuppressed_rate(m1: Array, m2: Array, age_ratio: Array) -> Array:
    """ℛ_ij over w_i w_j f^(-21/37) S, at t/t0 = `age_ratio`."""
    masses = symmetric_ratio(m1, m2) ** (-34 / 37) * (m1 + m2) ** (-32 / 37)
    return 1.6e6 * masses * age_ratio ** (-34 / 37)
