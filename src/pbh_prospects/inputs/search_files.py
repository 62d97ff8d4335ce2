"""Searches by name, from a file of limits, or from a noise curve and an observing time."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.masses import mass_unit_of
from pbh_prospects.inputs.noise_curves import load_noise
from pbh_prospects.inputs.reader import read_columns
from pbh_prospects.inputs.settings import DetectorSettings, SearchChoice, SearchesSettings
from pbh_prospects.physics.search_fits import BUILT_IN_SEARCHES
from pbh_prospects.physics.searches import (
    Band,
    IdealVolumeTime,
    MeasuredVolumeTime,
    Search,
    poisson_limit,
)
from pbh_prospects.physics.units import Array
from pbh_prospects.physics.volume import PhysicalVolume
from pbh_prospects.physics.waveform import chirp_mass

QUANTITIES = {"rate90": "the 90% limit on the rate", "vt": "the volume-time"}
EQUAL_MASS_OVER_CHIRP = 2**0.2


def load_searches(settings: SearchesSettings) -> list[Search]:
    searches = [load_search(choice) for choice in settings.use]
    labels = ["background", *(search.label for search in searches)]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"searches.use: two limits are called {label!r}; drop one, or give it another label"
            )
    return searches


def load_search(choice: SearchChoice) -> Search:
    if choice.holds is None:
        search = _built_in(choice)
    elif choice.holds == "noise":
        search = _from_noise(choice)
    else:
        search = _from_table(read_columns(Path(choice.name)), choice)
    if choice.events is not None:
        if len(search.bands) > 1:
            raise InputError(f"{choice.name}: has a count for each band, so events cannot be set")
        search = replace(search, bands=(replace(search.bands[0], events=choice.events),))
    return replace(search, label=choice.label or search.label)


def _built_in(choice: SearchChoice) -> Search:
    if choice.name in BUILT_IN_SEARCHES:
        return BUILT_IN_SEARCHES[choice.name]
    if Path(choice.name).exists():
        raise InputError(
            f"{choice.name}: say what this search's file holds: `holds: rate90`, `vt` or `noise`"
            f" in searches.use, or {choice.name}:holds=rate90 on the command line"
        )
    close = get_close_matches(choice.name, BUILT_IN_SEARCHES, n=1)
    raise InputError(
        f"{choice.name}: no such file, and no such search built in"
        + (
            f"; did you mean {close[0]}?"
            if close
            else f"; there are {', '.join(BUILT_IN_SEARCHES)}"
        )
    )


def _from_noise(choice: SearchChoice) -> Search:
    assert choice.years is not None  # the settings insist
    detector = DetectorSettings(noise=choice.name, snr=choice.snr, f_min=choice.f_min)
    volume = PhysicalVolume(load_noise(choice.name, detector))
    name = Path(choice.name).stem
    source = f"{choice.years:g} yr of an ideal detector with the noise {name}, SNR {choice.snr:g}"
    sensitivity = IdealVolumeTime(lambda: volume, choice.years)
    return Search(name, source, "lighter in the window", sensitivity)


def _from_table(table: Columns, choice: SearchChoice) -> Search:
    assert choice.holds is not None
    names = ["the chirp mass"] if choice.masses == "chirp" else ["m1", "m2"]
    names.append(QUANTITIES[choice.holds])
    if (width := table.values.shape[1]) < len(names):
        table.refuse(0, f"has {width} column(s), where {len(names)} are needed: {', '.join(names)}")
    table = replace(table, values=table.values[:, : len(names)])
    for column, name in enumerate(names):
        values = table.values[:, column]
        table.require(column, name, np.isfinite(values) & (values > 0), "finite and above zero")
    unit = mass_unit_of(table, None)
    values = table.values * [*[unit] * (len(names) - 1), 1.0]
    if choice.holds == "rate90":
        values[:, -1] = poisson_limit(0) / values[:, -1]
    table, path = replace(table, values=values), Path(choice.name)
    _require_plausible(table, choice.holds)
    make = _by_chirp_mass if choice.masses == "chirp" else _by_components
    return make(table, path.stem, f"{path.name}, as {choice.holds}")


def _require_plausible(table: Columns, holds: str) -> None:
    """Rate limits fall with mass and volumes grow, so taking one for the other shows."""
    *masses, log_vt = np.log(table.values.T)
    log_mass = np.min(masses, axis=0)
    within = log_mass <= 0  # past the window a real search may well grow deaf
    if (
        len(np.unique(log_mass[within])) > 1
        and np.polyfit(log_mass[within], log_vt[within], 1)[0] < -0.5
    ):
        other = "vt" if holds == "rate90" else "rate90"
        hint = "; if its first two columns are m1 and m2, set masses: components"
        raise InputError(
            f"{table.origin}: read as {holds}, the search is less sensitive to heavier binaries;"
            f" does the file hold {other}?" + hint * (len(masses) == 1)
        )


def _by_chirp_mass(table: Columns, label: str, source: str) -> Search:
    table = table.curve("the chirp mass", "the value")
    try:
        table.require_order("the chirp mass")
    except InputError as error:
        hint = "if the first two columns are m1 and m2, set masses: components"
        raise InputError(f"{error}; {hint}") from None
    log_chirp, log_vt = np.log(table.values.T)

    def volume_time(lighter: Array, heavier: Array) -> Array:
        return np.exp(np.interp(np.log(chirp_mass(lighter, heavier)), log_chirp, log_vt))

    low, high = float(table.x[0]), float(table.x[-1])
    return Search(
        label,
        source,
        f"lighter in the window, Mc {low:.3g} to {high:.3g}",
        MeasuredVolumeTime(volume_time),
        (Band(0, low * (1 - 1e-9), high * (1 + 1e-9)),),
        (low * EQUAL_MASS_OVER_CHIRP, high * EQUAL_MASS_OVER_CHIRP),
    )


def _by_components(table: Columns, label: str, source: str) -> Search:
    """The data's extent is the convex hull of its points, in the logarithms of the masses."""
    masses, log_vt = np.sort(table.values[:, :2], axis=1), np.log(table.values[:, 2])
    points, first, same = np.unique(np.log(masses), axis=0, return_index=True, return_inverse=True)
    for row in np.flatnonzero(np.abs(log_vt - log_vt[first][same]) > 1e-6)[:1]:
        table.refuse(row, "the masses {:g} and {:g} have a second value".format(*masses[row]))
    if np.linalg.matrix_rank(points - points[0], tol=1e-6) < 2:
        raise InputError(
            f"{table.origin}: the points (m1, m2) lie on one line, so they cover no area;"
            " give the chirp mass and the value instead"
        )
    surface = LinearNDInterpolator(points, log_vt[first], fill_value=-np.inf)

    def volume_time(lighter: Array, heavier: Array) -> Array:
        return np.exp(surface(np.log(lighter), np.log(heavier)))

    ends = [float(end(column)) for column in masses.T for end in (np.min, np.max)]
    covers = "lighter {:.3g} to {:.3g} and in the window, heavier {:.3g} to {:.3g}".format(*ends)
    return Search(label, source, covers, MeasuredVolumeTime(volume_time), jumps=tuple(ends))
