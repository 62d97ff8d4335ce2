"""The three reaches at 1 per year, with one choice changed at a time."""

from typing import Any

import pandas as pd

from pbh_prospects.analysis.job import Job, Row
from pbh_prospects.analysis.stages.reach import lower_window, reach_rows, variant
from pbh_prospects.inputs.settings import MOST_BINS, Settings

KINDS = (("min", True), ("max", True), ("max", False))


def variations(settings: Settings) -> list[tuple[str, str, dict[str, Any]]]:
    """(setting, value, changes), but none that the run's own bins make impossible."""
    bins, z_eq = settings.bins, settings.cosmology.z_eq
    counts = {"below": bins.below, "inside": bins.inside, "above": bins.above}
    total = sum(counts.values())
    lower = lower_window(settings)
    rows: list[tuple[str, str, dict[str, Any]]] = [
        ("bins", f"{times * total}", {"bins": {key: times * n for key, n in counts.items()}})
        for times in (1, 2, 4)
        if times * total <= MOST_BINS
    ]
    rows += [
        ("top mass", f"{top:g}", {"bins": {"heaviest": top}})
        for top in (1e2, 1e3, 1e4)
        if top > bins.window_max
    ]
    rows += [("torque", torque, {"rate": {"torque": torque}}) for torque in ("paper", "chen_huang")]
    rows += [("scale", f"{scale:g}", {"rate": {"scale": scale}}) for scale in (1, 0.5, 0.1)]
    rows += [("z_max", f"{z:g}", {"background": {"z_max": z}}) for z in (20, z_eq)]
    rows += [("window from", f"{bins.window_min:g}", {})]
    if lower and lower["bins"]["window_min"] != bins.window_min:
        rows += [("window from", f"{lower['bins']['window_min']:g}", lower)]
    return rows


def sensitivity(job: Job) -> pd.DataFrame:
    choices, baseline = variations(job.settings), variant(job.settings, {})
    known: dict[Settings, list[Row]] = {}

    def rows_at(point: int) -> list[Row]:
        name, value, changes = choices[point]
        settings = variant(job.settings, changes)
        if settings not in known:
            known[settings] = reach_rows(settings, KINDS, [1.0])
        labels = {"setting": name, "value": value, "baseline": settings == baseline}
        return [labels | row for row in known[settings]]

    return job.map_points(len(choices), rows_at)
