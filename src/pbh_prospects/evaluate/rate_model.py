"""The rate behind an answer. It is apart from `Model`, so that editing a rate that no solver
takes leaves the workflow's search current."""

from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.rates.hutsi_2021 import FACTORED_RATES
from pbh_prospects.physics.rates.registry import unfactored_rates


def rate_model_of(physics: Model) -> RateModel:
    name = physics.settings.rate.model
    return physics.rate if name in FACTORED_RATES else unfactored_rates(physics.chen_huang)[name]
