"""Expected values of today's model, from a separate implementation and from public code."""

# (detector, m1, m2): the horizon in Mpc
HORIZONS = {
    ("O3", 1, 1): 202.8,
    ("O3", 30, 1): 509.7,
    ("O3", 100, 1): 345.2,
    ("O3", 316, 1): 92.59,
    ("O3", 30, 30): 2914.0,
    ("aLIGO-design", 1, 1): 330.4,
    ("aLIGO-design", 30, 1): 864.7,
    ("aLIGO-design", 100, 1): 652.9,
    ("aLIGO-design", 316, 1): 175.5,
    ("aLIGO-design", 30, 30): 4752.0,
    ("O5", 1, 1): 580.3,
    ("O5", 30, 1): 1430.0,
    ("O5", 100, 1): 1033.0,
    ("O5", 316, 1): 260.2,
    ("O5", 30, 30): 8329.0,
}
INSPIRAL_HORIZONS = {"O3": 206.5, "O4": 308.9, "O5": 592.6, "ET": 4027, "CE": 14128}

# (m0, σ, f_PBH, detector): the observed rate, Ω_GW, the two sub-solar counts, the catalogue's bands
LOGNORMALS = {
    (0.5, 0.5, 0.001, "aLIGO-design"): (
        0.2698,
        1.226e-11,
        0.06498,
        0.3671,
        [0.0006875, 6.347e-07, 2.776e-12, 0.0, 0.0, 0.0, 0.0],
    ),
    (2, 0.8, 0.005, "aLIGO-design"): (
        2.302,
        1.788e-10,
        0.5582,
        1.457,
        [0.4961, 0.4094, 0.02733, 7.656e-05, 9.842e-10, 4.436e-18, 3.352e-33],
    ),
    (20, 0.6, 0.001, "aLIGO-design"): (
        1.615e-07,
        1.516e-10,
        3.107e-08,
        3.432e-12,
        [1.337e-07, 0.0005086, 0.1275, 2.644, 4.962, 0.9039, 0.0068],
    ),
    (0.3, 0.3, 0.002, "ET"): (
        549.9,
        2.47e-11,
        0.07732,
        0.4339,
        [7.171e-11, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    ),
}

# mass: the largest f_PBH that mergers allow, and what sets it
SINGLE_MASS_LIMITS = {
    0.2: (0.1846, "O4-subsolar"),
    0.3: (0.04582, "O4-subsolar"),
    0.5: (0.003388, "O4-subsolar"),
    1: (0.001494, "O4-subsolar"),
    3: (0.003771, "O3-catalogue"),
    12: (0.002616, "O3-catalogue"),
    30: (0.001616, "O3-catalogue"),
    100: (0.0002621, "O3-catalogue"),
}

# (r_DP, f_PBH): the best constrained minimum and maximum that it found, with aLIGO-design
OPTIMA = {
    (1e-05, 1): (3.181e-06, 0.3882),
    (0.001, 1): (0.002657, 7.345),
    (0.1, 0.001): (0.0002794, 1.11),
    (0.01, 0.03): (0.0007646, 5.605),
    (0.004, 1): (0.1194, 2.704),
    (1, 0.001): (0.02074, 0.8393),
}

# From Junsong-Cang/NANOGrav-SIGW, in Gpc⁻³ yr⁻¹ and as published.
# (m0, σ or None for a single mass, f_PBH): today, and at t/t0 = EARLIER.
EARLIER = 0.42457
MERGER_RATES = {
    (1, None, 1e-4): (0.97232, 2.1365),
    (1, None, 1e-3): (66.319, 145.72),
    (1, None, 0.01): (572.73, 1791.9),
    (1, None, 0.1): (1515.0, 4499.6),
    (1, None, 1): (7380.0, 20806),
    (1, 0.5, 0.01): (558.01, 1745.9),
    (1, 1, 0.01): (551.57, 1725.7),
    (20, 0.6, 1e-3): (5.3333, 11.719),
}
