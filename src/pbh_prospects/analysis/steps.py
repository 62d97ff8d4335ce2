"""Every step of the workflow: its function, the settings it reads and the tables it needs.

Each cluster job parses the Snakefile again, so a function is imported only when its job runs.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import import_module
from itertools import pairwise
from typing import Any

from pbh_prospects.inputs.settings import Settings

PAIR_PHYSICS = ("cosmology", "bins", "rate", "detector", "background")
CHAINS = (*PAIR_PHYSICS, "search")
SOLVER = (*CHAINS, "polish")
SOLVER_TABLES = {"constraints": "constraints", "pair_tables": "pair_tables"}


@dataclass(frozen=True)
class Step:
    """`function` is "module:name" in the package. It can see the `sections` of the settings only.

    `needs` maps the names by which it asks for tables to the tables. It writes `tables`, by
    default the one with the step's name. With `points`, it is split into at most so many shards.
    """

    function: str
    sections: tuple[str, ...] = ()
    needs: dict[str, str] = field(default_factory=dict)
    tables: tuple[str, ...] = ()
    points: int = 0


def resolve(function: str) -> Callable[..., Any]:
    module, name = function.split(":")
    return getattr(import_module(f"pbh_prospects.{module}"), name)


def _same(*tables: str) -> dict[str, str]:
    return {table: table for table in tables}


_MAP = _same("optima", "frontier", "last_interval", "abundance", "benchmark")
_BARS = _same("benchmark", "bins", "bound_curves")
FIGURES = {
    "dichromatic": Step("plots.simple_shapes:dichromatic", needs=_same("dichromatic", "bins")),
    "lognormal": Step("plots.simple_shapes:lognormal", needs=_same("lognormal")),
    "refinement_schematic": Step("plots.refinement:refinement_schematic", needs=_same("schematic")),
    "free_optima": Step("plots.optimal_shapes:free_optima", needs=_BARS),
    "constrained_optima": Step("plots.optimal_shapes:constrained_optima", needs=_BARS),
    "min_constrained": Step("plots.maps:min_constrained", needs=_MAP),
    "max_constrained": Step("plots.maps:max_constrained", needs=_MAP),
    "constraint_impact": Step("plots.maps:constraint_impact", needs=_MAP),
    "crosscheck": Step("plots.crosscheck:crosscheck", needs=_same("crosscheck")),
    "convergence": Step(
        "plots.convergence:convergence",
        needs=_same("convergence", "certificates", "traces", "benchmark"),
    ),
}
"""The figures of the default run."""
DRAWINGS = FIGURES | {
    "sensitivity": Step("plots.sensitivity:sensitivity", needs=_same("sensitivity")),
    # It also gets the same tables of another run, as `other_optima` and so on.
    "compare": Step("plots.compare:compare", needs=_same("optima", "frontier", "last_interval")),
}
OPTIONAL = ("last_interval",)
"""Release 1.0.0 made no such table, so a figure of stored results must do without."""


def search_stages(settings: Settings) -> list[str]:
    """The tables of the search, each made from the one before."""
    refinements = [f"refine_{level + 1}" for level in range(settings.grid.refinements)]
    passes = [f"mix_{number + 1}" for number in range(settings.search.mixing_passes)]
    return ["coarse", *refinements, *passes, "polish", "proofs"]


def table_steps(settings: Settings) -> dict[str, Step]:
    grid, stages = settings.grid, search_stages(settings)
    coarse, final = grid.r_dp_points * grid.f_pbh_points, grid.shape[0] * grid.shape[1]
    everything = (*SOLVER, "bounds", "proof")
    steps = {
        "bins": Step("analysis.stages.constraints:bins", ("bins",)),
        "constraints": Step("analysis.stages.constraints:constraints", ("bounds",), _same("bins")),
        "bound_curves": Step("analysis.stages.constraints:bound_curves", ("bins", "bounds")),
        "abundance": Step(
            "analysis.stages.abundance:abundance", ("grid",), _same("bins", "constraints")
        ),
        "pair_tables": Step("analysis.stages.pair_tables:pair_tables", PAIR_PHYSICS),
        "simple_shapes": Step(
            "analysis.stages.simple_shapes:simple_shapes",
            ("cosmology", "bins", "rate"),
            tables=("monochromatic", "dichromatic", "lognormal"),
        ),
        "schematic": Step("analysis.stages.schematic:schematic"),
        "coarse": Step(
            "analysis.stages.search:coarse", (*CHAINS, "grid"), SOLVER_TABLES, points=coarse
        ),
    }
    kinds = {
        "refine": Step("analysis.stages.search:refine", (*CHAINS, "grid"), points=coarse),
        "mix": Step("analysis.stages.search:mix", (*CHAINS, "grid"), points=final),
        "polish": Step("analysis.stages.search:polish", SOLVER, points=final),
        "proofs": Step("analysis.stages.proofs:prove", (*SOLVER, "proof"), points=final),
    }
    for before, stage in pairwise(stages):
        steps[stage] = replace(
            kinds[stage.split("_")[0]], needs={**SOLVER_TABLES, "before": before}
        )
    return steps | {
        "optima": Step(
            "analysis.stages.optima:publish", (), _same("proofs"), ("optima", "certificates")
        ),
        "benchmark": Step(
            "analysis.stages.benchmark:benchmark",
            (*SOLVER, "proof", "benchmark"),
            SOLVER_TABLES,
            ("benchmark", "benchmark_certificates", "traces"),
        ),
        "frontier": Step(
            "analysis.stages.frontier:frontier",
            (*SOLVER, "proof"),
            {**SOLVER_TABLES, **_same("optima")},
        ),
        "last_interval": Step(
            "analysis.stages.last_interval:last_interval",
            (*SOLVER, "grid"),
            {**SOLVER_TABLES, **_same("polish")},
            points=grid.shape[1],
        ),
        "reach": Step("analysis.stages.reach:reach", everything, points=2),
        "sensitivity": Step("analysis.stages.sensitivity:sensitivity", everything, points=8),
        "crosscheck": Step(
            "analysis.stages.crosscheck:crosscheck", PAIR_PHYSICS, _same("optima"), points=final
        ),
        "convergence": Step("analysis.stages.convergence:convergence", (), _same(*stages)),
        "claims": Step(
            "analysis.claims.judge:claims",
            (),
            _same(
                *("monochromatic", "dichromatic", "lognormal", "bins", "benchmark", "traces"),
                *("optima", "frontier", "abundance", "reach", "crosscheck", "convergence"),
            ),
        ),
    }


SUMMARY = Step(
    "analysis.claims.summary:summary",
    ("run",),
    _same("claims", "reach", "benchmark", "convergence"),
)
CONFIG = Step("analysis.stages.resolved_config:resolved_config", tuple(Settings.model_fields))
