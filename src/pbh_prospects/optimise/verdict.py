"""What a proof's guarantee says about a rate."""

from collections import Counter
from collections.abc import Iterable
from math import inf, isnan


def judge(sense: str, rate: float, guarantee: float, tolerance: float) -> tuple[str, float]:
    """The status, and the gap: the larger of rate and bound over the smaller, less 1.

    `rate` is NaN if nothing allowed was found, and `guarantee` if nothing allowed exists.
    """
    if isnan(rate):
        return ("excluded", rate) if isnan(guarantee) else ("open", inf)
    low, high = (guarantee, rate) if sense == "min" else (rate, guarantee)
    if not low <= high:
        raise ArithmeticError(f"the proven rate {guarantee} contradicts the {sense} rate {rate}")
    gap = high / low - 1 if low > 0 else inf if high > 0 else 0.0
    return "proven" if gap <= tolerance else "open", gap


def tally(statuses: Iterable[str]) -> str:
    count = Counter(statuses)
    return ", ".join(f"{count[status]} {status}" for status in ("proven", "excluded", "open"))
