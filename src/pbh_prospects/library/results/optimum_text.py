"""Words for an optimum, which say no more than was proven."""

from math import inf
from typing import Any

from pbh_prospects.optimise.optimum import Optimum
from pbh_prospects.physics.mass_function import Bins
from pbh_prospects.rounding import rounded_down, rounded_up


def outwards(value: float, up: bool) -> str:
    """A bound to four digits. Rounding it towards the optimum would claim too much."""
    return f"{(rounded_up if up else rounded_down)(value, 4):.4g}"


def scope_text(bins: Bins) -> str:
    return f"on {'the lattice of' if bins.peaks else 'these'} {len(bins)} masses"


def rate_text(found: Optimum) -> str:
    return f"{found.rate:.4g} /yr" if found.feasible else "none found"


def proof_text(found: Optimum, bins: Bins, years: float | None = None) -> str:
    """With `years`, of the number of events and not of the rate."""
    if found.status == "excluded":
        return f"proven: nothing is allowed {scope_text(bins)}"
    if not found.feasible:
        return "not proven to be excluded"
    if found.status == "open" and not 0 < found.bound < inf:
        return "best found, not proven"
    is_max = found.sense == "max"
    bound = outwards(found.bound * (years or 1), is_max) + " /yr" * (years is None)
    reached = f"nothing {'above' if is_max else 'below'} {bound} {scope_text(bins)}"
    if found.status == "open":
        return f"best found, not proven to the tolerance; there is {reached}"
    return f"proven: {reached} (gap {found.gap:.1%})"


def coverage_text(bins: Bins) -> str:
    return "Only pairs whose lighter member is {:g} to {:g} M☉ are counted.".format(*bins.window)


def bins_json(bins: Bins) -> dict[str, Any]:
    return {"mass": bins.mass, "width": bins.width * (not bins.peaks), "in_dp": bins.in_dp}
