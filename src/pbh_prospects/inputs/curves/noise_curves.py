"""A detector's noise: built in, from a file, or from gwinc."""

from pathlib import Path

import numpy as np

from pbh_prospects.errors import InputError, announce
from pbh_prospects.inputs.config.detector import DetectorSettings
from pbh_prospects.inputs.curves.noise_sites import site_notices
from pbh_prospects.inputs.curves.noise_tables import noise_from_columns
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.options import FileOptions, exists, split_options
from pbh_prospects.inputs.table.reader import read_columns
from pbh_prospects.physics.detection.detectors import NAMED_CURVES, named_psd
from pbh_prospects.physics.detection.network import Network
from pbh_prospects.physics.detection.noise import DESIGN_BAND, NoiseCurve, design_psd
from pbh_prospects.physics.detection.volume import ChirpMassVolume, PhysicalVolume

DESIGN = "aLIGO-design"
GWINC_PREFIX = "gwinc:"
GWINC_FROM = 5.0  # Hz, as for lal's curves


def locate_noise(name: str | None) -> Path | None:
    """The curve's file, or None if it has none."""
    if name is None or name in (DESIGN, *NAMED_CURVES) or name.startswith(GWINC_PREFIX):
        return None
    name = split_options(name)[0]
    if not exists(name):
        raise InputError(
            f"{name}: no such file; a noise curve is a file, {', '.join(NAMED_CURVES)}, {DESIGN}"
            f" or {GWINC_PREFIX}NAME"
        )
    return Path(name)


def load_noise(
    name: str, detector: DetectorSettings, options: FileOptions | None = None
) -> NoiseCurve:
    """A file's `options` may also follow its name, as in FILE:4."""
    if path := locate_noise(name):
        own = split_options(name)[1]
        options = options or FileOptions.checked(str(path), own, but="mass_unit")
        return noise_from_columns(read_columns(path), detector, options)
    if options not in (None, FileOptions()):
        raise InputError(f"{name}: a named curve has no column, unit or noise_kind to choose")
    if name == DESIGN:
        frequency = np.geomspace(*DESIGN_BAND, 2000)
        psd = design_psd(frequency)
    elif name in NAMED_CURVES:
        frequency, psd = named_psd(name)
    else:
        frequency = np.geomspace(detector.f_min, detector.f_max, 2000)
        if detector.f_min > GWINC_FROM:  # for the notice of what the band cuts
            frequency = np.union1d(np.geomspace(GWINC_FROM, detector.f_min, 50), frequency)
        psd = _from_gwinc(name.removeprefix(GWINC_PREFIX), frequency)
    return noise_from_columns(
        Columns.from_arrays(name, frequency, psd), detector, FileOptions(holds="psd")
    )


def load_volume(
    detector: DetectorSettings, noise: NoiseCurve | None = None
) -> ChirpMassVolume | PhysicalVolume:
    """`noise`, if given, stands in for the settings' noise curve."""
    if noise is None and detector.noise is not None:
        noise = load_noise(detector.noise, detector)
    if noise is None:
        return ChirpMassVolume(detector.horizon_mpc)
    network = Network(detector.sites, detector.duty)
    announce(site_notices(detector))
    if detector.volume == "physical":
        return PhysicalVolume(noise, network=network, mission_years=detector.mission_years)
    return ChirpMassVolume(noise.inspiral_horizon(), network, noise)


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
