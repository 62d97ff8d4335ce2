"""Every step of the workflow: its function, the settings it reads and the tables it needs.

The rules are made from these entries; analysis/step.py explains the fields. Each cluster job
parses the Snakefile again, so a function is imported only when its job runs.
"""

from dataclasses import replace
from itertools import pairwise

from pbh_prospects.analysis.step import Step, Target
from pbh_prospects.analysis.step import resolve as resolve
from pbh_prospects.inputs.config.settings import Settings

PAIR_PHYSICS = ("cosmology", "bins", "rate", "detector", "background", "searches")
CHAINS = (*PAIR_PHYSICS, "search")
SOLVER = (*CHAINS, "polish")
EVERYTHING = (*SOLVER, "bounds", "proof")
SOLVER_TABLES = {"constraints": "constraints", "pair_tables": "pair_tables"}


def _same(*tables: str) -> dict[str, str]:
    return {table: table for table in tables}


_MAP = _same("optima", "frontier", "last_interval", "abundance", "benchmark", "certificates")
_BARS = _same("benchmark", "benchmark_certificates", "bins", "bound_curves")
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
        needs=_same("convergence", "certificates", "traces", "benchmark", "bins"),
    ),
}
"""The figures of the paper's run."""
LATTICE_FIGURES = {
    "forecast": Step("plots.forecast:forecast", needs=_same("forecast", "edge", "bins")),
}
ON_REQUEST = {
    "sensitivity": Step(
        "plots.sensitivity:sensitivity",
        needs=_same("sensitivity"),
        rule="draw_sensitivity",
        about="The figure of the sensitivity target.",
        caption="sensitivity.rst",
    ),
    # It also gets the same tables of another run, as `other_optima` and so on.
    "compare": Step(
        "plots.compare:compare",
        needs=_same("optima", "frontier", "last_interval", "certificates"),
        rule="compare_runs",
        about="This run beside another, whose tables are taken as they stand.",
    ),
}
DRAWINGS = FIGURES | LATTICE_FIGURES | ON_REQUEST
"""Every figure, under any settings."""
OPTIONAL = ("last_interval",)
"""Release 1.0.0 made no such table, so a figure of stored results must do without."""


def search_stages(settings: Settings) -> list[str]:
    """The tables of the search, each made from the one before."""
    refinements = [f"refine_{level + 1}" for level in range(settings.grid.refinements)]
    passes = [f"mix_{number + 1}" for number in range(settings.search.mixing_passes)]
    return ["coarse", *refinements, *passes, "polish", "proofs"]


def _groundwork() -> dict[str, Step]:
    return {
        "bins": Step(
            "analysis.stages.constraints:bins",
            ("bins",),
            rule="tabulate_bins",
            about="The mass bins.",
            urgent=True,
        ),
        "constraints": Step(
            "analysis.stages.constraints:constraints",
            ("bounds",),
            _same("bins"),
            rule="tabulate_constraints",
            about="Each bound at each bin.",
            urgent=True,
        ),
        "bound_curves": Step(
            "analysis.stages.constraints:bound_curves",
            ("bins", "bounds"),
            rule="sample_bounds",
            about="Each bound on a fine grid, for the figures.",
        ),
        "abundance": Step(
            "analysis.stages.abundance:abundance",
            ("grid",),
            _same("bins", "constraints"),
            rule="limit_abundance",
            about="The largest f_PBH without the background.",
        ),
        "pair_tables": Step(
            "analysis.stages.pair_tables:pair_tables",
            PAIR_PHYSICS,
            rule="tabulate_pairs",
            about="The tables that the search and the proofs read.",
            urgent=True,
        ),
        "simple_shapes": Step(
            "analysis.stages.simple_shapes:simple_shapes",
            ("cosmology", "bins", "rate"),
            tables=("monochromatic", "dichromatic", "lognormal"),
            rule="rate_simple_shapes",
            about="One peak, two peaks and a lognormal.",
        ),
        "schematic": Step(
            "analysis.stages.schematic:schematic",
            rule="link_refinement",
            about="Who borrows from whom in a refinement.",
        ),
    }


def _search(settings: Settings) -> dict[str, Step]:
    grid = settings.grid
    coarse, final = grid.r_dp_points * grid.f_pbh_points, grid.shape[0] * grid.shape[1]
    steps = {
        "coarse": Step(
            "analysis.stages.search:coarse",
            (*CHAINS, "grid"),
            SOLVER_TABLES,
            points=coarse,
            rule="anneal_coarse_grid",
            about="Independent searches from random starts.",
            urgent=True,
        )
    }
    kinds = {
        "refine": Step(
            "analysis.stages.search:refine",
            (*CHAINS, "grid"),
            points=coarse,
            rule="refine_grid",
            about="Halve the grid; each new point starts from the old ones beside it.",
        ),
        "mix": Step(
            "analysis.stages.search:mix",
            (*CHAINS, "grid"),
            points=final,
            rule="mix_neighbours",
            about="Each point starts from itself and from its neighbours.",
        ),
        "polish": Step(
            "analysis.stages.search:polish",
            SOLVER,
            points=final,
            rule="polish_optima",
            about="Search more finely, and empty the bins that are not needed.",
        ),
        "proofs": Step(
            "analysis.stages.proofs:prove",
            (*SOLVER, "proof"),
            points=final,
            rule="prove_optima",
            about="Bracket each optimum by branch and bound.",
        ),
    }
    for before, stage in pairwise(search_stages(settings)):
        needs = {**SOLVER_TABLES, "before": before}
        steps[stage] = replace(kinds[stage.split("_")[0]], needs=needs, urgent=True)
    return steps


def _results(settings: Settings) -> dict[str, Step]:
    return {
        "optima": Step(
            "analysis.stages.optima:publish",
            needs=_same("proofs"),
            tables=("optima", "certificates"),
            rule="publish_optima",
            about="The optima and their certificates.",
            urgent=True,
        ),
        "benchmark": Step(
            "analysis.stages.benchmark:benchmark",
            (*SOLVER, "proof", "benchmark"),
            SOLVER_TABLES,
            ("benchmark", "benchmark_certificates", "traces"),
            rule="solve_benchmark",
            about="The benchmark point, by itself.",
            cluster=True,
        ),
        "frontier": Step(
            "analysis.stages.frontier:frontier",
            (*SOLVER, "proof"),
            {**SOLVER_TABLES, **_same("optima")},
            rule="trace_frontier",
            about="The edge of the allowed region, between grid points.",
            cluster=True,
            urgent=True,
        ),
        "last_interval": Step(
            "analysis.stages.last_interval:last_interval",
            (*SOLVER, "grid"),
            {**SOLVER_TABLES, **_same("polish")},
            points=settings.grid.shape[1],
            rule="solve_last_interval",
            about="Extra points for the maps, close to r_DP = 1.",
        ),
        "reach": Step(
            "analysis.stages.reach:reach",
            EVERYTHING,
            points=2,
            rule="find_reach",
            about="The least r_DP for 0.1, 1 and 10 mergers a year.",
        ),
    }


def _checks(settings: Settings) -> dict[str, Step]:
    return {
        "sensitivity": Step(
            "analysis.stages.sensitivity:sensitivity",
            EVERYTHING,
            points=8,
            rule="vary_choices",
            about="The reaches, with one choice changed at a time.",
        ),
        "crosscheck": Step(
            "analysis.stages.crosscheck:crosscheck",
            PAIR_PHYSICS,
            _same("optima"),
            points=settings.grid.shape[0] * settings.grid.shape[1],
            rule="crosscheck_rates",
            about="Every optimum under the other rate models.",
        ),
        "convergence": Step(
            "analysis.stages.convergence:convergence",
            needs=_same(*search_stages(settings)),
            rule="measure_convergence",
            about="What each stage gained.",
        ),
        "claims": Step(
            "analysis.claims.judge:claims",
            needs=_same(
                *("monochromatic", "dichromatic", "lognormal", "bins", "benchmark", "traces"),
                *("optima", "frontier", "abundance", "reach", "crosscheck", "convergence"),
            ),
            rule="check_claims",
            about="Each checkable statement of the paper beside this run.",
        ),
    }


def _lattice() -> dict[str, Step]:
    return {
        "bins": replace(
            _groundwork()["bins"],
            function="analysis.stages.lattice:lattice",
            sections=("bins", "rate", "searches"),
            about="The masses of the lattice.",
        ),
        "edge": Step(
            "analysis.stages.edge:edge",
            (*SOLVER, "proof"),
            SOLVER_TABLES,
            rule="find_edge",
            about="The largest allowed f_DP, with its proof.",
            cluster=True,
            urgent=True,
        ),
        "forecast": Step(
            "analysis.stages.forecast:forecast",
            (*EVERYTHING, "grid"),
            _same("constraints", "edge"),
            points=8,
            rule="forecast_rates",
            about="The fewest and the most mergers for O4, O5, ET and CE.",
        ),
    }


def table_steps(settings: Settings) -> dict[str, Step]:
    steps = _groundwork() | _search(settings) | _results(settings) | _checks(settings)
    return steps | _lattice() if settings.rate.on_lattice else steps


def _lattice_tables(settings: Settings, *tables: str) -> tuple[str, ...]:
    return tables if settings.rate.on_lattice else ()


def text_steps(settings: Settings) -> dict[str, Step]:
    return {
        "summary": Step(
            "analysis.claims.summary:summary",
            ("run",),
            _same("claims", "reach", "benchmark", "benchmark_certificates", "convergence")
            | _same(*_lattice_tables(settings, "edge")),
            texts=("summary.md", "summary.html"),
            rule="write_summary",
            about="The main results, to read.",
            caption="summary.rst",
        ),
        "config": Step(
            "analysis.stages.resolved_config:resolved_config",
            tuple(Settings.model_fields),
            texts=("config.yaml",),
            rule="write_config",
            about="Every setting, defaults included, as a config that repeats the run.",
        ),
    }


def figure_steps(settings: Settings) -> dict[str, Step]:
    """A figure exists wherever its tables do."""
    made = {t for name, step in table_steps(settings).items() for t in step.tables or [name]}
    return {name: step for name, step in DRAWINGS.items() if made >= set(step.needs.values())}


def default_figures(settings: Settings) -> tuple[str, ...]:
    return tuple(name for name in figure_steps(settings) if name not in ON_REQUEST)


def default_tables(settings: Settings) -> tuple[str, ...]:
    optima = ("bins", "constraints", "optima", "certificates", "benchmark")
    checks = ("crosscheck", "reach", "convergence", "claims")
    return (*optima, *checks, *_lattice_tables(settings, "edge", "forecast"))


def targets(settings: Settings) -> dict[str, Target]:
    """`all` is the default."""
    everything = Target(
        "Every table and figure of the default run.",
        default_figures(settings),
        default_tables(settings),
        ("summary.md", "summary.html", "config.yaml"),
    )
    return {"all": everything} | {
        name: Target(f"The {name} table and its figure.", (name,), (name,))
        for name in ("sensitivity", "forecast")
        if name in figure_steps(settings)
    }
