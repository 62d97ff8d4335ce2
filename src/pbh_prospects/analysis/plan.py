"""The paths and the job descriptions of one run, as the rules ask for them."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pbh_prospects.analysis.sources import source_digests
from pbh_prospects.analysis.step import Target
from pbh_prospects.analysis.steps import figure_steps, table_steps, text_steps
from pbh_prospects.inputs.bound_files import load_bounds, locate_bound
from pbh_prospects.inputs.config_files import anchored, read_yaml
from pbh_prospects.inputs.settings import Settings, validate

MOST_AUTOMATIC_SHARDS = 32
DRAW = "draw "
"""A figure's step is named so, since a table may have the figure's name."""
COMPARISON = f"{DRAW}compare"


def workflow_settings(config: Mapping[str, Any], files: Sequence[Path], flags: bool) -> Settings:
    """Validate what Snakemake merged from `files` and, if there were any, `--config` flags."""
    for file in files:
        read_yaml(file)  # refuses a repeated key, which Snakemake lets pass
    return anchored(
        validate(config, " and ".join([*map(str, files), *["--config"] * flags])), files
    )


def check_user_files(settings: Settings) -> None:
    """Refuse a bad bound or noise file before any job starts."""
    load_bounds(settings.bounds)
    if settings.detector.noise is not None:
        from pbh_prospects.inputs.noise_curves import load_noise  # SciPy is slow to import

        load_noise(settings.detector.noise, settings.detector)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


class Plan:
    """A step's hash covers its settings, the user's files, its source, and the same upstream."""

    def __init__(self, settings: Settings, cores: int) -> None:
        self.settings, self.cores = settings, cores
        self.results, self.figures = f"results/{settings.run}", f"figures/{settings.run}"
        self.steps = table_steps(settings)
        self._maker = {t: name for name, step in self.steps.items() for t in step.tables or [name]}
        self.steps |= text_steps(settings)
        for name, step in figure_steps(settings).items():
            self.steps[DRAW + name] = replace(step, sections=("figures",))
        self._hashes: dict[str, str] = {}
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

    def _sections(self, step: str) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", include=set(self.steps[step].sections))

    def _user_files(self, step: str) -> list[Path]:
        sections, bounds = self.steps[step].sections, self.settings.bounds
        paths: list[Path | None] = []
        if "bounds" in sections:
            paths += [locate_bound(choice.name, bounds.pbhbounds) for choice in bounds.use]
        if "detector" in sections and self.settings.detector.noise:
            paths.append(Path(self.settings.detector.noise))
        return [path for path in paths if path and path.is_file()]

    def hash(self, step: str) -> str:
        if step not in self._hashes:
            self._hashes[step] = _digest(
                [
                    self._sections(step),
                    [
                        hashlib.sha256(path.read_bytes()).hexdigest()
                        for path in self._user_files(step)
                    ],
                    source_digests(self.steps[step].function.split(":")[0]),
                    [self.hash(self._maker[name]) for name in self.steps[step].needs.values()],
                ]
            )
        return self._hashes[step]

    def job(self, step: str, **more: Any) -> str:
        """All that `analysis.run` needs. As a rule's parameter, a change in it reruns the rule."""
        needs = {
            role: [self.table(name), name, self.hash(self._maker[name])]
            for role, name in self.steps[step].needs.items()
        }
        description = {
            "step": step,
            "function": self.steps[step].function,
            "settings": self._sections(step),
            "hash": self.hash(step),
            "needs": needs | more.pop("needs", {}),
        }
        return json.dumps(description | more, sort_keys=True)

    def shard_job(self, step: str, wildcards: Mapping[str, str]) -> str:
        return self.job(step, shard=[int(wildcards["shard"]) - 1, int(wildcards["shards"])])

    def merge_job(self, step: str) -> str:
        return json.dumps({"step": step, "hash": self.hash(step), "merge": True})

    def other_run(self, run: str) -> list[str]:
        """The tables that a comparison takes from another run, as they stand."""
        return [f"results/{run}/{name}.parquet" for name in self.steps[COMPARISON].needs]

    def comparison_job(self, run: str) -> str:
        paths = zip(self.other_run(run), self.steps[COMPARISON].needs, strict=True)
        needs = {f"other_{name}": [path, name, None] for path, name in paths}
        return self.job(COMPARISON, needs=needs, runs=[self.settings.run, run])

    def shard_pattern(self, step: str) -> str:
        return f"shards/{step}/{{key}}/{{shard}}-of-{{shards}}"

    def shards(self, step: str) -> list[str]:
        """A stage that has begun keeps its number of shards, so other cores never rerun it."""
        if step not in self._shards:
            folder = f"{self.results}/shards/{step}/{self.hash(step)}"
            names = (path.name for path in Path(folder).glob("*.parquet"))
            begun = Counter(
                int(m[1]) for name in names if (m := re.fullmatch(r"\d+-of-(\d+).*", name))
            )
            wanted = self.settings.shards or min(self.cores, MOST_AUTOMATIC_SHARDS)
            count = begun.most_common(1)[0][0] if begun else min(wanted, self.steps[step].points)
            self._shards[step] = [f"{folder}/{k + 1}-of-{count}.parquet" for k in range(count)]
        return self._shards[step]
