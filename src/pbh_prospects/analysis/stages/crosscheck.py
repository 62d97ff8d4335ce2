"""Every optimum under the other rate models."""

import numpy as np
import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.rows import KEYS
from pbh_prospects.evaluate.rate_model import cross_check_rates
from pbh_prospects.inputs.model import Model
from pbh_prospects.optimise.problem import KINDS
from pbh_prospects.physics.mass_function import MassFunction


def crosscheck(job: Job) -> pd.DataFrame:
    """`ratio` is the model's observed rate over the optimised one's."""
    model, optima = Model(job.settings), job.tables["optima"]
    optimised = job.settings.rate.model
    others = {name: r for name, r in cross_check_rates(model).items() if name != optimised}

    def rows_at(point: int) -> list[Row]:
        rows = []
        for optimum in optima.iloc[point * len(KINDS) : (point + 1) * len(KINDS)].to_dict(
            "records"
        ):
            for name, other in others.items():
                rate = np.nan
                if optimum["feasible"]:
                    shape = MassFunction(model.bins, optimum["weights"])
                    rate = model.observables.observed_rate.total(shape, other)
                keys = {key: optimum[key] for key in KEYS}
                rows.append(
                    keys
                    | {
                        "model": name,
                        "rate": rate,
                        "ratio": rate / optimum["rate"],
                        "optimised": optimised,
                    }
                )
        return rows

    return job.map_points(len(optima) // len(KINDS), rows_at)
