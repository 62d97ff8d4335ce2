"""A model with the user's own settings and noise curve."""

from os import PathLike, fspath
from typing import Any

from pbh_prospects.inputs.config.files import GivenSettings, detector_layers, load_settings
from pbh_prospects.inputs.curves.noise_tables import noise_from_columns
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.arrays import curve_columns
from pbh_prospects.inputs.table.options import FileOptions

Noise = Any
"""What `--noise` takes, or frequencies and an ASD or PSD in any form that `curve_columns` takes."""
_ARRAYS = "the noise arrays"


def model_with(
    settings: GivenSettings, noise: Noise | None, volume: str | None, detector: str | None = None
) -> Model:
    """The observatory `detector`, then `noise` and `volume`, are laid over the settings."""
    is_name = isinstance(noise, str | PathLike)
    curve = None if noise is None else fspath(noise) if is_name else _ARRAYS
    changes = detector_layers(detector, curve, volume, "the arguments")
    chosen = load_settings([settings, *changes] if changes else settings)
    if noise is None or is_name:
        return Model(chosen)
    columns = curve_columns(_ARRAYS, noise)
    return Model(chosen, noise_from_columns(columns, chosen.detector, FileOptions()))
