"""Every merger rate model, by name."""

from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.rates.chen_huang import ChenHuang
from pbh_prospects.physics.rates.late_capture import LateCapture
from pbh_prospects.physics.rates.raidal_2017 import Raidal2017
from pbh_prospects.physics.rates.raidal_2019 import Raidal2019


def paper_rates(chen_huang: ChenHuang) -> dict[str, RateModel]:
    """The paper's rate and its cross-checks, with one cosmology and one `scale`."""
    cosmology, scale = chen_huang.cosmology, chen_huang.scale
    return {
        "chen_huang": chen_huang,
        "raidal_2019_all": Raidal2019(cosmology, "all", scale),
        "raidal_2019_heavier": Raidal2019(cosmology, "heavier", scale),
        "raidal_2019_none": Raidal2019(cosmology, "none", scale),
        "raidal_2017": Raidal2017(cosmology, scale),
    }


def unfactored_rates(chen_huang: ChenHuang) -> dict[str, RateModel]:
    """All but those of `hutsi_2021.FACTORED_RATES`."""
    return paper_rates(chen_huang) | {"late_capture": LateCapture(chen_huang.scale)}
