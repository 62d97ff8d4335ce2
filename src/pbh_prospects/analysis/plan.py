"""The paths, the hashes and the job descriptions of one run, as the rules ask for them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pbh_prospects.analysis.hashing import step_hash
from pbh_prospects.analysis.step import Target
from pbh_prospects.analysis.steps import OPTIONAL, figure_steps, table_steps, text_steps
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.user_files import named_files

MOST_AUTOMATIC_SHARDS = 32
DRAW = "draw "
"""A figure's step is named so, since a table may have the figure's name."""
COMPARISON = f"{DRAW}compare"

Description = dict[str, Any]
"""All that `analysis.run` needs for one job."""


class Plan:
    """Paths are as the rules state them. `on_disk` adds the prefix of an importing workflow.

    A cluster job is given the `hashes` that its run began with.
    """

    def __init__(
        self,
        settings: Settings,
        cores: int,
        on_disk: Callable[[str], str] = str,
        hashes: Mapping[str, str] | None = None,
    ) -> None:
        self.settings, self.cores, self.on_disk = settings, cores, on_disk
        self.results, self.figures = f"results/{settings.run}", f"figures/{settings.run}"
        self.steps = table_steps(settings)
        self._maker = {t: name for name, step in self.steps.items() for t in step.tables or [name]}
        self.steps |= text_steps(settings)
        for name, step in figure_steps(settings).items():
            self.steps[DRAW + name] = replace(step, sections=("figures",))
        self._hashes = dict(hashes or {})
        self._shards: dict[str, list[str]] = {}

    def table(self, name: str) -> str:
        return f"{self.results}/{name}.parquet"

    def outputs(self, step: str) -> list[str]:
        """`step` may hold a wildcard."""
        if step.startswith(DRAW):
            return [f"{self.figures}/{step.removeprefix(DRAW)}.{kind}" for kind in ("pdf", "png")]
        if step not in self.steps:
            return [self.table(step)]
        texts = [f"{self.results}/{name}" for name in self.steps[step].texts]
        return texts or [self.table(name) for name in self.steps[step].tables or [step]]

    def inputs(self, step: str) -> list[str]:
        return [self.table(name) for name in self.steps[step].needs.values()]

    def files(self, target: Target) -> list[str]:
        return [
            *(path for name in target.figures for path in self.outputs(DRAW + name)),
            *map(self.table, target.tables),
            *(f"{self.results}/{name}" for name in target.texts),
        ]

    def _recipe(self, step: str) -> Description:
        sections = self.steps[step].sections
        return {
            "step": step,
            "function": self.steps[step].function,
            "settings": self.settings.model_dump(mode="json", include=set(sections)),
            "files": [str(path) for path in named_files(self.settings, sections)],
            "needs": {
                role: [self.on_disk(self.table(name)), name, self.hash(self._maker[name])]
                for role, name in self.steps[step].needs.items()
            },
        }

    def hash(self, step: str) -> str:
        if step not in self._hashes:
            self._hashes[step] = step_hash(self._recipe(step))
        return self._hashes[step]

    def job(self, step: str) -> Description:
        return self._recipe(step) | {"hash": self.hash(step)}

    def shard_job(self, step: str, wildcards: Mapping[str, str]) -> Description:
        return self.job(step) | {"shard": [int(wildcards["shard"]) - 1, int(wildcards["shards"])]}

    def merge_job(self, step: str) -> Description:
        shards = [self.on_disk(path) for path in self.shards(step)]
        return {"step": step, "hash": self.hash(step), "shards": shards}

    def other_run(self, run: str) -> dict[str, str]:
        """The tables that a comparison takes from another run, as they stand."""
        paths = {name: f"results/{run}/{name}.parquet" for name in self.steps[COMPARISON].needs}
        return {
            name: path
            for name, path in paths.items()
            if name not in OPTIONAL or Path(self.on_disk(path)).exists()
        }

    def comparison_job(self, run: str) -> Description:
        job: Description = self._recipe(COMPARISON) | {"runs": [self.settings.run, run]}
        for name, path in self.other_run(run).items():
            job["needs"][f"other_{name}"] = [self.on_disk(path), name, None]
            job["files"].append(self.on_disk(path))
        return job | {"hash": step_hash(job)}

    def shard_pattern(self, step: str) -> str:
        return f"shards/{step}/{{key}}/{{shard}}-of-{{shards}}"

    def shards(self, step: str) -> list[str]:
        """A stage that has begun keeps its number of shards, so other cores never rerun it."""
        if step not in self._shards:
            folder = f"{self.results}/shards/{step}/{self.hash(step)}"
            names = (path.name for path in Path(self.on_disk(folder)).glob("*.parquet"))
            begun = Counter(
                int(m[1]) for name in names if (m := re.fullmatch(r"\d+-of-(\d+).*", name))
            )
            wanted = self.settings.shards or min(self.cores, MOST_AUTOMATIC_SHARDS)
            count = begun.most_common(1)[0][0] if begun else min(wanted, self.steps[step].points)
            self._shards[step] = [f"{folder}/{k + 1}-of-{count}.parquet" for k in range(count)]
        return self._shards[step]
