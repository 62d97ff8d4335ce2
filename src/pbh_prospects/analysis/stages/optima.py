"""The published tables."""

import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.analysis.stages.rows import KEYS
from pbh_prospects.optimise.verdict import tally


def optima_and_certificates(proofs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    return (
        proofs[[*KEYS, "feasible", "rate", "constraint_norm", "omega_gw", "weights", "status"]],
        proofs[[*KEYS, "rate", "bound", "status", "gap", "nodes"]],
    )


def publish(job: Job) -> tuple[pd.DataFrame, pd.DataFrame]:
    job.say(tally(job.tables["proofs"]["status"]))
    return optima_and_certificates(job.tables["proofs"])
