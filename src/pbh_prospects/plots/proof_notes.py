"""What a figure or the summary may say is proven, read from the tables."""

from collections.abc import Mapping
from math import ceil

import pandas as pd


def proven_to(rows: pd.DataFrame) -> str:
    """For proven rows, by their widest gap."""
    if "gap" not in rows:
        return "proven"
    return f"proven to {max(1, ceil(round(100 * rows['gap'].max(), 6)))}%"


def rates_note(allowed: pd.DataFrame) -> str:
    proven = allowed[allowed["status"] == "proven"]
    if proven.empty:
        return "best found, not proven"
    if len(proven) == len(allowed):
        return proven_to(proven)
    return f"{proven_to(proven)} at {len(proven)} of {len(allowed)}, else best found"


def exclusions(optima: pd.DataFrame) -> pd.DataFrame:
    """One row for each point where nothing allowed was found. Either sense's proof excludes it."""
    points = optima[optima["constrained"]].assign(proven=optima["status"] == "excluded")
    points = points.groupby(["r_dp", "f_pbh"], as_index=False)[["feasible", "proven"]].any()
    points["status"] = points["proven"].map({True: "excluded", False: "open"})
    return points[~points["feasible"]]


def grid_note(optima: pd.DataFrame, allowed: Mapping[str, pd.DataFrame]) -> str:
    """What is proven of each named set of rows with a rate, and of the exclusion."""
    parts = [f"{name} {rates_note(rows)}" for name, rows in allowed.items() if len(rows)]
    if len(points := exclusions(optima)):
        proven = int(points["proven"].sum())
        share = "" if proven == len(points) else f" at {proven} of {len(points)}"
        parts.append(f"exclusion proven{share}" if proven else "exclusion not proven")
    return f"grid points, on {mass_count(optima)} masses: {'; '.join(parts)}."


def mass_count(optima: pd.DataFrame) -> int:
    """How many masses a proof covers. A free optimum always has weights."""
    return len(optima["weights"].dropna().iloc[0])
