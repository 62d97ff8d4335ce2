"""A model with the user's own noise curve."""

from numpy.typing import ArrayLike

from pbh_prospects.inputs.columns import Columns
from pbh_prospects.inputs.model import Model
from pbh_prospects.inputs.noise_curves import noise_from_columns
from pbh_prospects.inputs.settings import Settings

Noise = tuple[ArrayLike, ArrayLike]


def model_with(settings: Settings | None, noise: Noise | None, volume: str | None) -> Model:
    """`noise` is (frequency, ASD or PSD). Both arguments override the settings' detector."""
    settings = settings or Settings()
    changes = {} if volume is None else {"volume": volume}
    if noise is not None:
        changes["noise"] = "the noise arrays"
    settings = settings.changed({"detector": changes})
    if noise is None:
        return Model(settings)
    columns = Columns.from_arrays(changes["noise"], *noise)
    return Model(settings, noise_from_columns(columns, settings.detector, None))
