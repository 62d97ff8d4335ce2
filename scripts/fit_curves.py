"""Derive the coefficients of the built-in bounds and of the design noise curve.

python scripts/fit_curves.py PBHBOUNDS_CHECKOUT DESIGN_ASD_FILE
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from pbh_prospects.physics.constraints.bound_fits import BrokenPowerLaw
from pbh_prospects.physics.constraints.bounds import interpolated_bound
from pbh_prospects.physics.units import Array

# The file of each curve, the number of bends in its fit and, if not the second, its column.
CURVES: dict[str, tuple[str, *tuple[int, ...]]] = {
    "HSC": ("old_bounds/HSC_1910.01285.txt", 2),
    "K": ("K.txt", 2),
    "Ogle": ("OGLE-2019.txt", 2),
    "EROS": ("EROS.txt", 4),
    "M": ("M.txt", 2),
    "CMB": ("old_bounds/CMB_withoutDM.txt", 1),
    "HSC-2020": ("HSC.txt", 2),
    "OGLE-2024": ("OGLE.txt", 3),
    "OGLE-2024-relaxed": ("OGLE.txt", 3, 3),
    "OGLE-hc-2024": ("OGLE-highcadence.txt", 3),
    "CMB-2020": ("CMB.txt", 4),
}


def fit_bound(path: Path, bends: int, column: int = 2) -> tuple[BrokenPowerLaw, float]:
    """The fit and its largest error in dex. Its outer slopes are those of the curve's ends."""
    rows = np.loadtxt(path, usecols=(0, column - 1))
    mass, f_max = rows[rows[:, 0] < 1e10].T
    curve = interpolated_bound("", "", mass, f_max).log_f_max
    low, high = np.log10(mass[[0, -1]])
    slopes = np.diff(np.log10(f_max)) / np.diff(np.log10(mass))
    rises = slopes[-1] > 0
    x = np.linspace(low - 1, high + rises, 600)
    weight = np.where(np.abs(x + 0.5) <= 0.5, 5.0, 1.0)  # the DP window needs the closest fit

    def build(p: Array) -> BrokenPowerLaw:
        at, widths, changes = p[1 : bends + 1], p[bends + 1 : 2 * bends + 1], p[2 * bends + 1 :]
        changes = np.append(changes, slopes[-1] - slopes[0] - changes.sum())
        parts = tuple(zip(at, changes, widths, strict=True))
        return BrokenPowerLaw(p[0], slopes[0], parts, np.inf if rises else mass[-1])

    def error(p: Array) -> Array:
        return weight * (build(p)(x) - curve(x))

    rng = np.random.default_rng(0)
    lower = [-np.inf] + [low] * bends + [0.005] * bends + [-15] * (bends - 1)
    upper = [np.inf] + [high] * bends + [1.5] * bends + [15] * (bends - 1)
    fits = [
        least_squares(
            error,
            np.r_[0, rng.uniform(low, high, bends), [0.2] * bends, [0] * (bends - 1)],
            bounds=(lower, upper),
            max_nfev=150,
        )
        for _ in range(40)
    ]
    # A high power of the error presses down on the largest one.
    start = min(fits, key=lambda fit: fit.cost).x
    best = build(least_squares(lambda p: (30 * error(p)) ** 3, start, bounds=(lower, upper)).x)
    return best, float(np.abs(best(x) - curve(x)).max())


def fit_noise(path: Path) -> tuple[Array, float]:
    """Amplitudes and powers of 1e48 S_n = Σ amplitude (f/100 Hz)^power, and the median error."""
    frequency, asd = np.loadtxt(path).T
    x, target = frequency[frequency >= 10] / 100, 1e48 * asd[frequency >= 10] ** 2

    def error(p: Array) -> Array:
        return np.log((np.exp(p[:5]) * x[:, None] ** p[5:]).sum(axis=1) / target)

    fit = least_squares(
        error, [-20, -1, 2, 1, -2, -25, -4, -0.6, 0.3, 2], loss="soft_l1", f_scale=0.02
    )
    return np.column_stack([np.exp(fit.x[:5]), fit.x[5:]]), float(np.median(np.abs(error(fit.x))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("design_asd", type=Path)
    arguments = parser.parse_args()
    for label, (name, *form) in CURVES.items():
        fit, error = fit_bound(arguments.checkout / "bounds" / name, *form)
        parts = tuple(tuple(round(float(value), 4) for value in bend) for bend in sorted(fit.bends))
        print(f"{label}: {fit.level:.4f}, {fit.slope:.4f}, {parts}  # within {error:.3f} dex")
    terms, error = fit_noise(arguments.design_asd)
    print("design:", [(float(f"{a:.4g}"), round(float(p), 3)) for a, p in terms], f"# {error:.3f}")


if __name__ == "__main__":
    main()
