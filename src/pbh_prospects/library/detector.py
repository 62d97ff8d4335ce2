"""A model with the user's own settings and noise curve."""

from os import PathLike, fspath
from typing import Any

from pbh_prospects.inputs.config.files import GivenSettings, as_settings
from pbh_prospects.inputs.curves.noise_tables import noise_from_columns
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.table.arrays import curve_columns
from pbh_prospects.inputs.table.options import FileOptions

Noise = Any
"""What `--noise` takes, or frequencies and an ASD or PSD in any form that `curve_columns` takes."""
_ARRAYS = "the noise arrays"


def model_with(settings: GivenSettings, noise: Noise | None, volume: str | None) -> Model:
    """`noise` and `volume` override the settings' detector."""
    changes: dict[str, Any] = {} if volume is None else {"volume": volume}
    is_name = isinstance(noise, str | PathLike)
    if noise is not None:
        # The settings' noise_kind described their own curve.
        changes |= {"noise": fspath(noise) if is_name else _ARRAYS, "noise_kind": None}
    chosen = as_settings(settings).changed({"detector": changes})
    if noise is None or is_name:
        return Model(chosen)
    columns = curve_columns(_ARRAYS, noise)
    return Model(chosen, noise_from_columns(columns, chosen.detector, FileOptions()))
