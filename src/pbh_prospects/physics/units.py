"""Constants in SI, and the array types."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

C = 299_792_458.0
G = 6.67430e-11  # CODATA 2018
GM_SUN = 1.3271244e20  # IAU 2015 nominal value
M_SUN = GM_SUN / G
SOLAR_MASS_IN_GRAMS = 1e3 * M_SUN
SOLAR_MASS_IN_SECONDS = GM_SUN / C**3
MPC = 3.0856775814913673e22
GPC = 1e3 * MPC
YEAR = 365.25 * 86_400.0
