"""Numbers as the claims and the summary print them."""

import pandas as pd

from pbh_prospects.rounding import number

NO_REACH = {
    "excluded": "excluded before it is reached",
    "never": "never reached",
    "always": "always reached",
}


def percent(share: float, digits: int = 2) -> str:
    if 0 < share < 1e-4:
        return "under 0.01%"
    # Only the whole is 100%.
    return "over 99%" if 0.995 <= share < 1 else f"{number(100 * share, digits)}%"


def change(factor: float) -> str:
    """How far apart two values are, from the larger over the smaller."""
    return percent(max(factor - 1, 0)) if factor < 1.995 else f"a factor of {number(factor)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def unless_proven(status: str) -> str:
    return "" if status == "proven" else " (best found)"


def reach_text(row: pd.Series) -> str:
    if pd.isna(row["r_dp"]):
        return NO_REACH[row["status"]]
    return number(row["r_dp"], 2) + unless_proven(row["status"])
