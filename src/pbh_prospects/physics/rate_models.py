"""Every merger rate model, by name."""

from pbh_prospects.physics.chen_huang import ChenHuang
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.raidal_2017 import Raidal2017
from pbh_prospects.physics.raidal_2019 import Raidal2019

OPTIMISED = "chen_huang"


def rate_models(optimised: ChenHuang) -> dict[str, RateModel]:
    """All share one cosmology and one `scale`, so that their ratios compare like with like."""
    cosmology, scale = optimised.cosmology, optimised.scale
    return {
        OPTIMISED: optimised,
        "raidal_2019_all": Raidal2019(cosmology, "all", scale),
        "raidal_2019_heavier": Raidal2019(cosmology, "heavier", scale),
        "raidal_2019_none": Raidal2019(cosmology, "none", scale),
        "raidal_2017": Raidal2017(cosmology, scale),
    }
