"""The paths and the job descriptions of one run, as the rules ask for them."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pbh_prospects.analysis.sources import source_digests
from pbh_prospects.analysis.steps import CONFIG, DRAWINGS, SUMMARY, Step, table_steps
from pbh_prospects.inputs.bound_files import load_bounds, locate_bound
from pbh_prospects.inputs.config_files import anchored, read_yaml
from pbh_prospects.inputs.settings import Settings, validate

MOST_AUTOMATIC_SHARDS = 32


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
        self.steps = table_steps(settings) | {"summary": SUMMARY, "config": CONFIG}
        self._maker = {t: name for name, step in self.steps.items() for t in step.tables or [name]}
        for name, step in DRAWINGS.items():
            self.steps[f"draw {name}"] = Step(step.function, ("figures",), step.needs)
        self._hashes: dict[str, str] = {}
        self._shards: dict[str, list[str]] = {}

    def table(self, name: str) -> str:
        return f"{self.results}/{name}.parquet"

    def outputs(self, step: str) -> list[str]:
        return [self.table(name) for name in self.steps[step].tables or [step]]

    def inputs(self, step: str) -> dict[str, str]:
        return {role: self.table(name) for role, name in self.steps[step].needs.items()}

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

    def shard_job(self, step: str, wildcards: Any) -> str:
        return self.job(step, shard=[int(wildcards.shard) - 1, int(wildcards.shards)])

    def merge_job(self, step: str) -> str:
        return json.dumps({"step": step, "hash": self.hash(step), "merge": True})

    def other_run(self, run: str) -> dict[str, str]:
        """The tables that a comparison takes from another run, as they stand."""
        return {
            f"other_{name}": f"results/{run}/{name}.parquet" for name in DRAWINGS["compare"].needs
        }

    def comparison_job(self, run: str) -> str:
        paths = zip(self.other_run(run).items(), DRAWINGS["compare"].needs, strict=True)
        needs = {role: [path, name, None] for (role, path), name in paths}
        return self.job("draw compare", needs=needs, runs=[self.settings.run, run])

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
