"""The steps of a plan, grouped into rules for workflow/rules/steps.smk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pbh_prospects.analysis.plan import COMPARISON, DRAW, Description, Plan

Wildcards = Mapping[str, str]
URGENT = 10


@dataclass(frozen=True)
class Rule:
    """`stem` names the log. `reported` gives the keywords of `report()` for some outputs."""

    name: str
    about: str
    inputs: Callable[[Wildcards], list[str]]
    outputs: list[str]
    job: Callable[[Wildcards], Description]
    stem: str
    wildcards: dict[str, str] = field(default_factory=dict)
    local: bool = True
    priority: int = 0
    reported: dict[str, dict[str, Any]] = field(default_factory=dict)


def _reported(outputs: list[str], label: str, caption: str) -> dict[str, dict[str, Any]]:
    shown = {".png": ("Figures", "figure"), ".html": ("Results", "tables")}
    return {
        path: {"caption": f"../report/{caption}", "category": category, "labels": {kind: label}}
        for path in outputs
        for suffix, (category, kind) in shown.items()
        if path.endswith(suffix)
    }


def _rule(plan: Plan, names: list[str]) -> Rule:
    """For one step, or for several that a wildcard tells apart."""
    step, is_figure = plan.steps[names[0]], names[0].startswith(DRAW)
    labels = [name.removeprefix(DRAW) for name in names]
    wildcard = "figure" if is_figure else "stage"
    # The captions of figures that share a file are chosen by the wildcard.
    shared = len(names) > 1 or (is_figure and step.caption == "figure.rst")
    label = f"{{{wildcard}}}" if shared else labels[0]
    pattern = DRAW + label if is_figure else label

    def job(wildcards: Wildcards) -> Description:
        name = pattern.format(**wildcards)
        return plan.shard_job(name, wildcards) if step.points else plan.job(name)

    stem = plan.shard_pattern(pattern) if step.points else pattern.replace(" ", "_")
    outputs = [plan.table(stem)] if step.points else plan.outputs(pattern)
    return Rule(
        step.rule,
        step.about,
        lambda wildcards: plan.inputs(pattern.format(**wildcards)),
        outputs,
        job,
        stem,
        wildcards={wildcard: "|".join(labels)} if shared else {},
        local=not (step.points or step.cluster),
        priority=URGENT * step.urgent,
        reported=_reported(outputs, label, step.caption),
    )


def _merging(plan: Plan) -> Rule:
    return Rule(
        "merge_shards",
        "One table for a stage, with every point exactly once.",
        lambda wildcards: plan.shards(wildcards["stage"]),
        [plan.table("{stage}")],
        lambda wildcards: plan.merge_job(wildcards["stage"]),
        "{stage}",
        wildcards={"stage": "|".join(name for name, step in plan.steps.items() if step.points)},
        priority=URGENT,
    )


def _comparing(plan: Plan) -> Rule:
    return Rule(
        plan.steps[COMPARISON].rule,
        plan.steps[COMPARISON].about,
        lambda wildcards: [*plan.inputs(COMPARISON), *plan.other_run(wildcards["other"]).values()],
        plan.outputs(f"{COMPARISON}/{{other}}"),
        lambda wildcards: plan.comparison_job(wildcards["other"]),
        "compare/{other}",
    )


def step_rules(plan: Plan) -> list[Rule]:
    sharing: dict[str, list[str]] = {}
    for name, step in plan.steps.items():
        if name != COMPARISON:
            sharing.setdefault(step.rule, []).append(name)
    rules = [*(_rule(plan, names) for names in sharing.values()), _merging(plan)]
    return [*rules, _comparing(plan)] if COMPARISON in plan.steps else rules
