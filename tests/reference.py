"""Expected values at the default settings, from a separate implementation of the same model.

Its constraint norms and constrained optima use the digitised bounds, not our fits.
"""

AGE_GYR, RHO_M = 13.796, 3.9715e19
J = {0.0: 0.48225, 0.1: 0.4255, 1.0: 0.17273, 10.0: 0.0026923, 1000.0: 8.4123e-09}

# Weights by bin; (merger rate, observed rate, Ω_GW) by torque; observed rate by other model; ‖C‖.
BINNED = [
    (
        dict.fromkeys(range(21), 0.01),
        {"paper": (7.6326e17, 622.11, 8.2852e-08), "chen_huang": (1.729e18, 1059.8, 1.7635e-07)},
        {"2019_all": 0.0, "2019_heavier": 6.4237, "2019_none": 1169.2, "2017": 0.0},
        3.1349,
    ),
    (
        {3: 0.45, 13: 0.04, 14: 0.01},
        {"paper": (2.3032e17, 0.81158, 1.594e-09), "chen_huang": (3.4126e17, 1.2018, 2.3605e-09)},
        {"2019_all": 0.0, "2019_heavier": 0.4313, "2019_none": 0.3836, "2017": 0.0},
        0.92911,
    ),
    (
        {15: 0.002, 17: 0.003, 18: 0.004, 19: 0.001},
        {"paper": (879.62, 1.4575, 6.6196e-10), "chen_huang": (10893.0, 17.411, 8.1361e-09)},
        {"2019_all": 0.34978, "2019_heavier": 0.88416, "2019_none": 9.7989, "2017": 4.4859},
        0.081727,
    ),
]

# (f_PBH, m0, σ): merger rate, observed rate, Ω_GW, ‖C‖
LOGNORMAL = {
    (0.01, 0.5, 0.5): (1840.2, 0.2563, 1.6228e-10, 0.11988),
    (0.1, 3.0, 1.0): (46100.0, 45.61, 7.3178e-08, 0.6384),
}

# (r_DP, f_PBH, constrained): the best known (minimum, maximum), or None if nothing is allowed
OPTIMA = {
    (0.1, 0.5, False): (0.79894, 35250.0),
    (0.1, 0.5, True): (0.79894, 8.1431),
    (1e-4, 1.0, False): (3.2014e-06, 261.05),
    (1e-4, 1.0, True): (3.2014e-06, 1.0838),
    (0.01, 0.1, False): (0.00032013, 259.69),
    (0.01, 0.1, True): (0.00032013, 10.03),
    (1e-6, 1.0, False): (3.2014e-10, 5.0872),
    (1e-6, 1.0, True): (3.2014e-10, 0.010987),
    (0.5, 0.4, False): (12.716, 25531.0),
    (0.5, 0.4, True): None,
}
