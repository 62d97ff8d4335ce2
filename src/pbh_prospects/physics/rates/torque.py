"""The choice of tidal torque in the Chen & Huang rate."""

from math import hypot

SIGMA_EQ = 0.005  # density fluctuations of the other matter at equality, Chen & Huang (2018)


def torque_boost(torque: str, q: float, f_pbh: float) -> float:
    """λ* over its value with the paper's torque, s = q. It follows from λ* ∝ s^(-21/37)."""
    s = q if torque == "paper" else hypot(q * f_pbh, SIGMA_EQ)
    return (s / q) ** (-21 / 37)
