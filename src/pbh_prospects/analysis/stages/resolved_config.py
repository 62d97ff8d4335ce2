"""The settings of a run, beside its results."""

import yaml

from pbh_prospects.analysis.job import Job


def resolved_config(job: Job) -> str:
    values = job.settings.model_dump(mode="json")
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
