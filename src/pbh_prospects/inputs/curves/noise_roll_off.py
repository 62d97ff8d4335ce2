"""Where a measured noise curve shows a filter's roll-off, and not the detector's noise.

Strain data are filtered outside the detector's band. Their spectrum therefore climbs a wall of
real noise and then falls again, which looks like a second band of sensitivity. The rule is ours.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pbh_prospects.errors import Notice, spelled
from pbh_prospects.physics.detection.noise import NoiseCurve
from pbh_prospects.physics.units import Array
from pbh_prospects.rounding import number

IN_BAND_ON_GROUND = 100.0
"""In Hz. Every detector on the ground is sensitive here, however low a filter takes the rest."""
RISE, FALL = 2.0, 10.0
"""In the ASD: a wall is this far above the floor, and a roll-off falls this far below the wall."""
POINTS_A_DECADE, HALF_WINDOW = 100, 12
"""A running median over a quarter of a decade takes out the lines."""
NOTICEABLE = 0.01
"""Of an inspiral's squared SNR."""


def before_roll_off(frequency: Array, psd: Array) -> tuple[float, float]:
    """The frequencies between the two walls' crests, or the curve's ends where it has no wall."""
    count = 2 + int(POINTS_A_DECADE * (np.log10(frequency[-1]) - np.log10(frequency[0])))
    grid = np.geomspace(frequency[0], frequency[-1], count)
    log_asd = np.interp(np.log(grid), np.log(frequency), np.log(psd) / 2)
    padded = np.pad(log_asd, HALF_WINDOW, mode="edge")
    smooth = np.median(sliding_window_view(padded, 2 * HALF_WINDOW + 1), axis=1)
    on_ground = grid[0] < IN_BAND_ON_GROUND < grid[-1]
    start = int(np.searchsorted(grid, IN_BAND_ON_GROUND) if on_ground else np.argmin(smooth))
    crests = [
        grid[outwards][_crest(smooth[outwards], log_asd[outwards])]
        for outwards in (slice(start, None, -1), slice(start, None))
    ]
    low, high = (float(frequency[np.argmin(np.abs(frequency - crest))]) for crest in crests)
    return low, high


def _crest(smooth: Array, log_asd: Array) -> int:
    """Going outwards from the sensitive band: the top of the first wall that has a fall behind."""
    has_risen = smooth > np.minimum.accumulate(smooth) + np.log(RISE)
    wall = np.maximum.accumulate(np.where(has_risen, smooth, -np.inf))
    fallen = np.flatnonzero(smooth < wall - np.log(FALL))
    if not len(fallen):
        return -1
    top = int(np.argmax(wall[: fallen[0]]))
    return top + int(np.argmax(log_asd[top : min(fallen[0], top + HALF_WINDOW + 1)]))


def roll_off_notices(
    origin: str, curve: NoiseCurve, sensitive: tuple[float, float]
) -> list[Notice]:
    """If the band reaches past a wall, and what lies there adds to the SNR."""
    below, up_to_end, whole = curve.integral_to(np.array([*sensitive, curve.band[1]]))
    sides = (("below", "f_min", below), ("above", "f_max", whole - up_to_end))
    counted = [
        (word, key, f"{float(f'{crest:.2g}'):g}")
        for (word, key, gain), crest in zip(sides, sensitive, strict=True)
        if gain > NOTICEABLE * whole
    ]
    if not counted:
        return []
    where = " and ".join(f"{word} {crest} Hz" for word, _, crest in counted)
    horizon = curve.inspiral_horizon()
    without = horizon * np.sqrt((up_to_end - below) / whole)
    keys = ", ".join(f'"{key}": {crest}' for _, key, crest in counted)
    advice = spelled(
        f'"detector": {{{keys}}} in the settings',
        " ".join(f"--set detector.{key}={crest}" for _, key, crest in counted),
    )
    return [
        Notice(
            f"{origin}: {where} the noise falls again, as in a filter's roll-off, and the band"
            f" counts that as sensitivity. It raises the horizon of a 1+1 binary from"
            f" {number(without)} to {number(horizon)} Mpc. Leave it out with {advice}"
            + ", or with a search's option f_min"
            * (counted[0][1] == "f_min")
        )
    ]
