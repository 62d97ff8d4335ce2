"""What each stage gained at each optimum, and how far it may still be from the truth."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.rows import KEYS


def convergence(job: Job) -> pd.DataFrame:
    """A gain is the better rate over the worse, less 1. It is null where either is missing."""
    stages = {name: table.set_index(KEYS) for name, table in job.tables.items()}
    proofs = stages["proofs"]
    exponent = np.where(proofs.index.get_level_values("sense") == "max", 1, -1)

    def gain(before: pd.Series, after: pd.Series) -> pd.Series:
        return (after.reindex(proofs.index) / before.reindex(proofs.index)) ** exponent - 1

    def last(kind: str, otherwise: pd.Series) -> pd.Series:
        numbers = [int(name.split("_")[1]) for name in stages if name.startswith(kind)]
        return stages[f"{kind}_{max(numbers)}"]["rate"] if numbers else otherwise

    refined = last("refine", stages["coarse"]["rate"])
    mixed = last("mix", refined)
    start = pd.Series(np.nan, proofs.index)
    for name, table in stages.items():
        if name.startswith("refine"):
            start = start.fillna(table["start_rate"].reindex(proofs.index))
    chains = np.array(stages["coarse"]["chain_rates"].tolist(), dtype=float)
    spread = pd.Series(chains.max(axis=1) / chains.min(axis=1) - 1, stages["coarse"].index)
    columns = {
        "chain_spread": spread.reindex(proofs.index),
        "refinement_gain": gain(start, refined),
        "mixing_gain": gain(refined, mixed),
        "polish_gain": gain(mixed, stages["polish"]["rate"]),
        "proof_gain": gain(
            stages["polish"]["rate"], proofs["state_rate"].where(proofs["feasible"])
        ),
        "gap": proofs["gap"],
        "status": proofs["status"],
    }
    return pd.DataFrame(columns).reset_index()
