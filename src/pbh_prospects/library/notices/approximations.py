"""A notice wherever an approximation of the detector decides the observed rate.

Each is first screened for next to nothing. Only then is the rate worked out again without the
approximation, so the size in a notice is the one that its advice gives. The thresholds are ours.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pbh_prospects.errors import notify
from pbh_prospects.evaluate.quadrature import as_peaks
from pbh_prospects.evaluate.rate_model import rate_model_of
from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.constraints.searches import IdealVolumeTime, Search
from pbh_prospects.physics.cosmology import Cosmology
from pbh_prospects.physics.detection.mission import years_to_merger
from pbh_prospects.physics.detection.noise import DESIGN_BAND, NoiseCurve, design_psd
from pbh_prospects.physics.detection.volume import ChirpMassVolume, PhysicalVolume
from pbh_prospects.physics.mass_function import Bins, MassFunction
from pbh_prospects.physics.pairs import Response
from pbh_prospects.physics.rates.hutsi_2021 import Hutsi2021
from pbh_prospects.physics.shapes import coarsened
from pbh_prospects.physics.units import SOLAR_MASS_IN_SECONDS

Volume = ChirpMassVolume | PhysicalVolume

MOST_LOST = 0.1
"""Of the rate, to the band or to a mission's length."""
MOST_RATIO = 1.2
"""Between the two volumes. They differ by 5% even for 1+1 in Advanced LIGO."""
THINNING = 0.4
USUAL_MISSION = 4.0  # years
NEAR, SWEEPING = 700.0, 0.004
"""The chirp-mass volume holds up to this horizon of 1+1, in Mpc, and this Mf in the band."""


def warn_of_approximations(physics: Model, shape: MassFunction, where: str = "") -> None:
    """`shape` is scaled to its f_PBH. `where` begins each notice."""
    volume = physics.volume
    found = [_band(physics, shape, volume), _mission(physics, shape, volume)]
    if isinstance(volume, ChirpMassVolume):
        found.append(_chirp_mass_volume(physics, shape, volume))
    found += [_band_of_search(physics, shape, search) for search in physics.searches]
    for text in filter(None, found):
        notify(where + text)


def _total(
    physics: Model, shape: MassFunction, response: Callable[[Bins, Cosmology], Response]
) -> float:
    """A smooth shape is first thinned, since the sum is over all pairs of its bins."""
    if isinstance(rate_model_of(physics), Hutsi2021):
        shape = as_peaks(shape, physics.discontinuities)
    else:
        shape = coarsened(shape, THINNING)
    return response(shape.bins, physics.cosmology).total(shape, rate_model_of(physics))


def _rate(physics: Model, shape: MassFunction, volume: Volume) -> float:
    return _total(physics, shape, volume.response)


def _shown(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _partner(shape: MassFunction) -> float:
    """A heavy mass for this shape: the mean, weighted as steeply as any volume grows with it."""
    mass = shape.bins.mass
    weights = shape.weights * mass**1.5
    return max(float(weights @ mass / max(weights.sum(), 1e-300)), shape.bins.window[0])


def _wider(noise: NoiseCurve | None, shape: MassFunction) -> NoiseCurve | None:
    """The curve without its band, if that might matter to this shape."""
    if noise is None or (wide := noise.uncut) is None:
        return None
    below, up_to_end, whole = wide.integral_to(np.array([*noise.band, wide.band[1]]))
    heard = up_to_end - below
    if below > 0:
        # A generous redshift, and a signal that ends early, near its last stable orbit.
        total = 2 * _partner(shape) * (2 + noise.inspiral_horizon() / 1e3)
        heard = float(noise.integral_to(0.02 / (SOLAR_MASS_IN_SECONDS * total)))
    slight = below <= MOST_LOST / 4 * heard and whole - up_to_end <= MOST_LOST / 4 * up_to_end
    return None if slight else wide


def _wider_ends(noise: NoiseCurve, wide: NoiseCurve) -> list[str]:
    """As settings: the lower end if it moves, and the upper one if it adds anything."""
    gains = wide.integral_to(wide.band[1]) > 1.002 * wide.integral_to(noise.band[1])
    lower, upper = f"f_min={wide.band[0]:.4g}", f"f_max={wide.band[1]:.4g}"
    return [lower] * (wide.band[0] < noise.band[0]) + [upper] * bool(gains)


def _cut(noise: NoiseCurve, wide: NoiseCurve, own: float, whole: float) -> str:
    loss = "over 99%" if own < 0.01 * whole else f"{1 - own / whole:.0%}"
    return (
        "the noise curve runs from {:.4g} to {:.4g} Hz, and the band of {:.4g} to {:.4g} Hz".format(
            *wide.band, *noise.band
        )
        + f" cuts {loss}"
    )


def _band(physics: Model, shape: MassFunction, volume: Volume) -> str | None:
    if volume.noise is None or (wide := _wider(volume.noise, shape)) is None:
        return None
    uncut = replace(volume, noise=wide)
    if isinstance(uncut, ChirpMassVolume):
        uncut = replace(uncut, horizon=wide.inspiral_horizon())
    own, whole = _rate(physics, shape, volume), _rate(physics, shape, uncut)
    if own >= (1 - MOST_LOST) * whole:
        return None
    flags = " ".join(f"--set detector.{end}" for end in _wider_ends(volume.noise, wide))
    return (
        f"{_cut(volume.noise, wide, own, whole)} of the observed rate. The whole curve gives"
        f" {_shown(whole)} a year, not {_shown(own)}: {flags}"
    )


def _band_of_search(physics: Model, shape: MassFunction, search: Search) -> str | None:
    """Only for a user's search from a noise curve: a built-in one is fitted in its band."""
    ideal = search.sensitivity
    if not (isinstance(ideal, IdealVolumeTime) and isinstance(ideal.volume, PhysicalVolume)):
        return None
    noise = ideal.volume.noise
    if (wide := _wider(noise, shape)) is None or wide.band[0] >= noise.band[0]:
        return None
    # A search's band can be moved at its lower end alone.
    lowered = NoiseCurve.in_band(wide.frequency, wide.psd, (0.0, noise.band[1]), noise.snr)
    own, whole = (
        _total(physics, shape, each)
        for each in (ideal, replace(ideal, volume=replace(ideal.volume, noise=lowered)))
    )
    if own >= (1 - MOST_LOST) * whole:
        return None
    return (
        f"the search {search.label}: {_cut(noise, wide, own, whole)} of its events. It expects"
        f" {_shown(whole)}, not {_shown(own)}, with :f_min={wide.band[0]:.4g} after its name"
    )


@lru_cache(maxsize=8)
def _design_curve(horizon: float) -> NoiseCurve:
    """Advanced LIGO's shape at this horizon, for a detector that has no curve."""
    frequency = np.geomspace(*DESIGN_BAND, 2000)
    curve = NoiseCurve.in_band(frequency, design_psd(frequency), (10.0, 2048.0), 8.0)
    return replace(curve, snr=curve.snr * curve.inspiral_horizon() / horizon)


def _chirp_mass_volume(physics: Model, shape: MassFunction, volume: ChirpMassVolume) -> str | None:
    noise = volume.noise or _design_curve(volume.horizon)
    lighter = min(_partner(shape), shape.bins.window[1])
    mf = SOLAR_MASS_IN_SECONDS * (_partner(shape) + lighter) * noise.frequency_at(0.9)
    near = volume.horizon * volume.network.best * (_partner(shape) * lighter) ** (5 / 12) <= NEAR
    if near and mf <= SWEEPING:
        return None
    own = _rate(physics, shape, volume)
    physical = _rate(physics, shape, PhysicalVolume(noise, network=volume.network))
    if own <= MOST_RATIO * physical and physical <= MOST_RATIO * own:
        return None
    size = f"{_shown(own / physical)} times" if physical > 0 else "more than"
    text = (
        "the chirp-mass volume takes every signal to sweep the whole band, with no redshift. For"
        f" these masses and this detector it gives {size} what the physical volume does"
    )
    if volume.noise:
        return f"{text}, {_shown(physical)} a year: --volume physical"
    return (
        f"{text}, {_shown(physical)} a year for Advanced LIGO's curve at this horizon:"
        f" --volume physical --noise aLIGO-design --set detector.snr={noise.snr:.4g}, or your own"
        " curve"
    )


def _mission(physics: Model, shape: MassFunction, volume: Volume) -> str | None:
    if volume.noise is None or (isinstance(volume, PhysicalVolume) and volume.mission_years):
        return None
    lightest = 0.87 * shape.bins.window[0]  # as a chirp mass
    if years_to_merger(lightest, volume.noise.frequency_at(0.01)) < MOST_LOST * USUAL_MISSION:
        return None
    endless = PhysicalVolume(volume.noise, network=volume.network)
    own = _rate(physics, shape, endless)
    finite = _rate(physics, shape, replace(endless, mission_years=USUAL_MISSION))
    if abs(finite - own) <= MOST_LOST * own:
        return None
    flags = "--volume physical " * isinstance(volume, ChirpMassVolume)
    return (
        "these binaries stay in the band for longer than a mission lasts, but each is taken as"
        f" heard all the way. A mission of {USUAL_MISSION:g} years detects {_shown(finite)} a year,"
        f" not {_shown(_rate(physics, shape, volume))}: {flags}--set"
        f" detector.mission_years={USUAL_MISSION:g}, or your own length"
    )
