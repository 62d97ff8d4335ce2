"""The headline again, with one of the choices that the field makes changed at a time."""

from itertools import product

import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.headline import headline_row
from pbh_prospects.analysis.stages.variants import choices, headline_names
from pbh_prospects.inputs.config.observatories import OBSERVATORIES


def headline_choices(job: Job) -> pd.DataFrame:
    varied = choices(job.settings)
    distinct = [name for name, first in headline_names(job.settings).items() if name == first]
    points = list(product(distinct, OBSERVATORIES))

    def rows_at(point: int) -> list[Row]:
        name, detector = points[point]
        row = headline_row(varied[name], detector, job.settings.proof.tolerance)
        return [row | {"choice": name}]

    return job.map_points(len(points), rows_at)
