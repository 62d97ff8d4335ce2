"""A detector's noise: built in, from a file, or from gwinc."""

from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError, notify
from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.reader import read_columns
from pbh_prospects.inputs.settings import DetectorSettings
from pbh_prospects.physics.detectors import NAMED_CURVES, named_psd
from pbh_prospects.physics.noise import DESIGN_BAND, NoiseCurve, design_psd

DESIGN = "aLIGO-design"
GWINC_PREFIX = "gwinc:"
# The lowest point of any detector's curve. The two ranges lie far apart.
FLOORS = {"asd": (1e-28, 1e-16), "psd": (1e-56, 1e-32)}


def locate_noise(name: str | None) -> Path | None:
    """The curve's file, or None if it has none."""
    if name is None or name in (DESIGN, *NAMED_CURVES) or name.startswith(GWINC_PREFIX):
        return None
    if not Path(name).exists():
        raise InputError(
            f"{name}: no such file; a noise curve is a file, {', '.join(NAMED_CURVES)}, {DESIGN}"
            f" or {GWINC_PREFIX}NAME"
        )
    return Path(name)


def load_noise(name: str, detector: DetectorSettings) -> NoiseCurve:
    if path := locate_noise(name):
        return noise_from_columns(read_columns(path), detector, detector.noise_kind)
    if name == DESIGN:
        frequency = np.geomspace(*DESIGN_BAND, 2000)
        psd = design_psd(frequency)
    elif name in NAMED_CURVES:
        frequency, psd = named_psd(name)
    else:
        frequency = np.geomspace(detector.f_min, detector.f_max, 2000)
        psd = _from_gwinc(name.removeprefix(GWINC_PREFIX), frequency)
    return noise_from_columns(Columns.from_arrays(name, frequency, psd), detector, "psd")


def noise_from_columns(table: Columns, detector: DetectorSettings, kind: str | None) -> NoiseCurve:
    if table.values.shape[1] == 2 and table.x[0] == 0:
        table = table.rows(slice(1, None))  # spectra from an FFT begin at 0 Hz
    table = table.curve("the frequency", "the strain noise")
    table.require_order("the frequency")
    lowest = np.argmin(table.y)
    fits = [name for name, (low, high) in FLOORS.items() if low <= table.y[lowest] <= high]
    if not fits or kind not in (None, *fits):
        expected = " or ".join(
            f"{FLOORS[name][0]:g} to {FLOORS[name][1]:g} for strain {name.upper()}"
            for name in ([kind] if kind else FLOORS)
        )
        table.refuse(lowest, f"the lowest noise is {table.y[lowest]:g}; expected {expected}")
    band = (detector.f_min, detector.f_max)
    covered = f"{table.origin}: covers {table.x[0]:g} to {table.x[-1]:g} Hz"
    wanted = f"the band of {band[0]:g} to {band[1]:g} Hz (detector.f_min, f_max)"
    if table.x[0] >= band[1] or table.x[-1] <= band[0]:
        raise InputError(f"{covered}, none of {wanted}")
    if table.x[0] > 1.01 * band[0] or table.x[-1] < band[1] / 1.01:
        notify(f"{covered}; the detector is taken as deaf in the rest of {wanted}")
    return NoiseCurve.in_band(table.x, table.y ** (2 if fits == ["asd"] else 1), band, detector.snr)


def _from_gwinc(name: str, frequency: np.ndarray) -> np.ndarray:
    try:
        import gwinc
    except ImportError:
        raise InputError(
            f"{GWINC_PREFIX}{name}: needs the gwinc extra: pip install gwinc"
        ) from None
    if name not in gwinc.IFOS:
        raise InputError(f"{GWINC_PREFIX}{name}: gwinc knows only {', '.join(gwinc.IFOS)}")
    with np.errstate(all="ignore"):
        return gwinc.load_budget(name, freq=frequency).run().psd
