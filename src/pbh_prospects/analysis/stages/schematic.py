"""Who borrows from whom in one refinement of a 3 × 3 grid."""

import pandas as pd

from pbh_prospects.analysis.job import Job
from pbh_prospects.optimise.grid import Grid


def schematic(job: Job) -> pd.DataFrame:
    old, new = Grid([0, 2, 4], [0, 2, 4]), Grid([0, 1, 2, 3, 4], [0, 1, 2, 3, 4])
    links = [
        (*old.coordinates(parent), *new.coordinates(point))
        for point in range(len(new))
        for parent in new.parents(point)
    ]
    return pd.DataFrame(links, columns=["from_x", "from_y", "to_x", "to_y"])
