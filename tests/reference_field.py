"""Expected values for GWTC-5, the LVK's search and observatories, from outside this code."""

# From a separate implementation. mass: the largest f_PBH under GWTC-5, and under GWTC-5-stellar
SINGLE_MASS_LIMITS = {
    1.5: (0.002459, 0.001399),
    3: (0.001299, 0.0006823),
    12: (0.00137, 0.0002059),
    30: (0.0009253, 0.0001049),
    50: (0.0005216, 8.345e-05),
    100: (0.0001498, 0.0001143),
}

# (m0, σ, f_PBH, observatory, rate): the observed rate, the sub-solar count and GWTC-5's bands
LOGNORMALS = {
    (0.7, 0.4, 0.001, "O4", "hutsi_2021"): (0.3116, 0.6261, [0.0234, 1.25e-5, 0, 0, 0, 0, 0]),
    (2, 0.7, 0.002, "ET", "hutsi_2021"): (3073, 0.9775, [1.525, 2.005, 0.2215, 0.001453, 0, 0, 0]),
    (2, 0.7, 0.02, "O5", "lvk_2026"): (10.25, 1.875, [3.223, 7.956, 2.649, 0.1434, 0.00125, 0, 0]),
}

# The Euclidean volume over that of one ideal L at an SNR of 8, in one band
NETWORK_VOLUMES = {"O4": 0.905, "O5": 0.905, "ET": 1.357, "CE": 0.433}

# From the fits of Lorenzo-Medina & Dent (arXiv:2408.13383) to the LVK's injections, for equal
# masses, with the rate's growth into the past.
# mass: O3 to O4b in Gpc³ yr, and a year of O4 in Gpc³
MEASURED_VOLUMES = {
    1.5: (0.0305, 0.0140),
    3: (0.176, 0.0841),
    10: (3.29, 1.68),
    30: (44.0, 22.7),
    50: (101, 50.8),
    100: (100, 51.4),
}
