"""Which outputs must be made again. Their stamps decide, and not their times."""

from collections.abc import Iterable
from pathlib import Path

from pbh_prospects.analysis.plan import COMPARISON, DRAW, Description, Plan
from pbh_prospects.analysis.stamps import is_current
from pbh_prospects.analysis.step import Target
from pbh_prospects.analysis.steps import DRAWINGS
from pbh_prospects.errors import InputError


def stale_outputs(job: Description, outputs: Iterable[str]) -> list[str]:
    """Raises `InputError` if a table that the job writes or reads is damaged or foreign."""
    if "shard" in job:
        return []  # a shard has the hash in its path, and the merge checks its stamp
    for path, _, wanted in job.get("needs", {}).values():
        if wanted and Path(path).exists():
            is_current(Path(path), wanted)
    existing = (path for path in outputs if Path(path).exists())
    return [path for path in existing if not is_current(Path(path), job["hash"])]


def _amiss(plan: Plan, steps: Iterable[str]) -> list[str]:
    """The outputs that are there, but stale or damaged."""
    found = []
    for step in steps:
        for path in plan.outputs(step):
            file = Path(plan.on_disk(path))
            try:
                if file.exists() and not is_current(file, plan.hash(step)):
                    found.append(path)
            except InputError:
                found.append(path)
    return found


def _steps_behind(plan: Plan, target: Target) -> set[str]:
    makers = {path: step for step in plan.steps for path in plan.outputs(step)}
    steps: set[str] = set()
    waiting = plan.files(target)
    while waiting:
        if (step := makers[waiting.pop()]) not in steps:
            steps.add(step)
            waiting += plan.inputs(step)
    return steps


def files_to_make(plan: Plan, target: Target) -> list[str]:
    """Also the stale tables on the way to the target, even if what follows them is current."""
    return list(dict.fromkeys([*plan.files(target), *stale_behind(plan, target)]))


def stale_behind(plan: Plan, target: Target) -> list[str]:
    """The stale outputs that making `target` would replace."""
    return _amiss(plan, sorted(_steps_behind(plan, target)))


def stale_beside(plan: Plan, target: Target) -> list[str]:
    """What making `target` would leave stale among its results."""
    others = set(plan.steps) - _steps_behind(plan, target) - {COMPARISON}
    return [*_amiss(plan, sorted(others)), *_stale_comparisons(plan)]


def _stale_comparisons(plan: Plan) -> list[str]:
    if COMPARISON not in plan.steps:
        return []
    drawn = sorted(Path(plan.on_disk(plan.figures), "compare").glob("*.p[dn][fg]"))
    return [
        f"{plan.figures}/compare/{file.name}"
        for file in drawn
        if not is_current(file, plan.comparison_job(file.stem)["hash"])
    ]


def _is_our_table(path: Path) -> bool:
    from pbh_prospects.analysis.tables import read_stamped  # pyarrow is slow to import

    try:
        read_stamped(path, path.stem)
    except InputError:
        return False
    return True


def left_over(plan: Plan) -> list[str]:
    """Outputs of steps that the present settings do not have, such as a dropped mixing pass."""
    made = {Path(plan.on_disk(path)) for step in plan.steps for path in plan.outputs(step)}
    tables = set(Path(plan.on_disk(plan.results)).glob("*.parquet")) - made
    figures = {Path(plan.on_disk(path)) for name in DRAWINGS for path in plan.outputs(DRAW + name)}
    found = [*filter(_is_our_table, tables), *filter(Path.exists, figures - made)]
    return sorted(map(str, found))
