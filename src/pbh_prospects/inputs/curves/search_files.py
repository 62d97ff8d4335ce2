"""Searches by name, from a file of limits, or from a noise curve and an observing time."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.config.detector import DetectorSettings
from pbh_prospects.inputs.config.settings import SearchChoice, SearchesSettings
from pbh_prospects.inputs.curves.noise_curves import load_noise
from pbh_prospects.inputs.curves.search_tables import COMPONENTS_HINT, volume_times
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions, exists
from pbh_prospects.inputs.table.reader import read_columns
from pbh_prospects.inputs.table.row_order import in_order, repeated_rows
from pbh_prospects.physics.search_fits import BUILT_IN_SEARCHES
from pbh_prospects.physics.searches import (
    Band,
    IdealVolumeTime,
    MeasuredVolumeTime,
    Search,
)
from pbh_prospects.physics.units import Array
from pbh_prospects.physics.volume import PhysicalVolume
from pbh_prospects.physics.waveform import chirp_mass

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
    if exists(choice.name):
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
    options = replace(FileOptions.of(choice), holds=choice.noise_kind)
    volume = PhysicalVolume(load_noise(choice.name, detector, options))
    name = Path(choice.name).stem
    source = f"{choice.years:g} yr of an ideal detector with the noise {name}, SNR {choice.snr:g}"
    sensitivity = IdealVolumeTime(lambda: volume, choice.years)
    return Search(name, source, "lighter in the window", sensitivity)


def _from_table(table: Columns, choice: SearchChoice) -> Search:
    make, path = _by_chirp_mass if choice.masses == "chirp" else _by_components, Path(choice.name)
    return make(volume_times(table, choice), path.stem, f"{path.name}, as {choice.holds}")


def _by_chirp_mass(table: Columns, label: str, source: str) -> Search:
    table = table.curve("the chirp mass", "the value")
    table = in_order(table, "the chirp mass", f"rows must ascend or descend; {COMPONENTS_HINT}")
    table = table.rows(~repeated_rows(table))
    for row in np.flatnonzero(np.diff(table.x) == 0)[:1] + 1:
        table.refuse(row, f"the chirp mass {table.x[row]:g} is repeated; {COMPONENTS_HINT}")
    table.curve("the chirp mass", "the value")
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
