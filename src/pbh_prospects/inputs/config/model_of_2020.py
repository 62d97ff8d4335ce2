"""Whether settings are still those of the paper, however they were reached."""

from pbh_prospects.inputs.config.choices import PAPERS_BOUNDS
from pbh_prospects.inputs.config.settings import Settings


def has_bounds_of_2019(settings: Settings) -> bool:
    """All of the paper's bounds are in use, perhaps with others added."""
    return set(PAPERS_BOUNDS) <= {choice.name for choice in settings.bounds.use}


def is_model_of_2020(settings: Settings) -> bool:
    """The paper's rate and its bounds. Another scale, detector or window does not change that."""
    return settings.rate.model == "chen_huang" and has_bounds_of_2019(settings)
