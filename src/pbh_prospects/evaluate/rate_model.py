"""The merger rate behind an answer."""

from pbh_prospects.inputs.model import Model
from pbh_prospects.physics.pairs import RateModel
from pbh_prospects.physics.rates.registry import RATES


def rate_model_of(physics: Model) -> RateModel:
    return physics.rate


def cross_check_rates(physics: Model) -> dict[str, RateModel]:
    return {name: physics.rate_named(name) for name, entry in RATES.items() if entry.cross_check}
