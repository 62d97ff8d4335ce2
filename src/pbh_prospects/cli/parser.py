"""Every subcommand and flag."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from pbh_prospects.version import __version__

CONFIG_HELP = "a settings file, or a shipped one: paper, quick, paper_budget, current"
UNIT_HELP = "of the file's masses: solar, earth, jupiter, g, kg, or a multiple such as 1e15g"
OPTIONS_HELP = (
    "Any file takes options after its name: FILE:3 or FILE:total for a column, and :KEY=VALUE with"
    " the keys column, x_column, mass_unit, frequency_unit, log10 (x, y or both), layout (rows or"
    " columns) and holds."
)


def _common() -> ArgumentParser:
    parser = ArgumentParser(add_help=False)
    parser.add_argument("--config", metavar="FILE", help=CONFIG_HELP)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw a .pdf, .png or .svg")
    group = parser.add_argument_group("bounds", OPTIONS_HELP)
    many: dict[str, Any] = {"action": "append", "metavar": "NAME_OR_FILE[:OPTIONS]"}
    group.add_argument(
        "--bound", help="use this in place of the config's bounds; repeatable", **many
    )
    group.add_argument("--add-bound", help="use this as well; repeatable", **many)
    group.add_argument("--pbhbounds", metavar="DIR", help="a PBHbounds checkout to take names from")
    group.add_argument("--bound-mass-unit", metavar="UNIT", help="of the files named here")
    group = parser.add_argument_group(
        "searches",
        "O3-subsolar, O4-subsolar, O3-catalogue, or a file with the keys of searches.use, as in"
        " mine.txt:holds=rate90:events=1 or O5:holds=noise:years=2",
    )
    many = {"action": "append", "metavar": "NAME_OR_FILE[:OPTIONS]"}
    group.add_argument("--search", help="use this in place of the config's; repeatable", **many)
    group.add_argument("--add-search", help="use this as well; repeatable", **many)
    group.add_argument("--no-searches", action="store_true", help="drop the config's searches")
    return parser


def _detector() -> ArgumentParser:
    parser = ArgumentParser(add_help=False)
    group = parser.add_argument_group("detector")
    group.add_argument(
        "--noise",
        metavar="CURVE",
        help="an ASD or PSD file, O3, O4, O5, ET, CE, aLIGO-design or gwinc:NAME",
    )
    group.add_argument("--volume", choices=("chirp_mass", "physical"), help="the sensitive volume")
    return parser


def _add_shape(parser: ArgumentParser) -> None:
    shape = parser.add_argument_group(
        "mass function, in solar masses"
    ).add_mutually_exclusive_group(required=True)
    shape.add_argument("--lognormal", type=float, nargs=2, metavar=("M0", "SIGMA"))
    shape.add_argument("--monochromatic", type=float, metavar="M")
    shape.add_argument("--dichromatic", type=float, nargs=3, metavar=("M1", "M2", "F2_OVER_F1"))
    shape.add_argument(
        "--power-law",
        type=float,
        nargs=3,
        metavar=("GAMMA", "MIN", "MAX"),
        help="df/dm ∝ m^(GAMMA-1)",
    )
    shape.add_argument(
        "--skew-lognormal",
        type=float,
        nargs=3,
        metavar=("M0", "SIGMA", "ALPHA"),
        help="the lognormal times 1 + erf(ALPHA ln(m/M0)/(√2 SIGMA))",
    )
    shape.add_argument(
        "--critical-collapse",
        type=float,
        nargs=3,
        metavar=("M", "ALPHA", "BETA"),
        help="df/dm ∝ (m/M)^ALPHA exp[-(m/M)^BETA]",
    )
    shape.add_argument(
        "--file", type=Path, metavar="PATH[:OPTIONS]", help="a table of mass and density"
    )
    parser.add_argument(
        "--density",
        help="what the file holds: per-mass, per-log-mass (ln), per-log10-mass or per-bin",
    )
    parser.add_argument("--mass-unit", metavar="UNIT", help=UNIT_HELP)
    parser.add_argument(
        "--model",
        help="chen_huang, hutsi_2021, fixed_suppression, raidal_2019_all, raidal_2019_heavier,"
        " raidal_2019_none or raidal_2017; by default the config's rate.model",
    )


def _add_rate(parser: ArgumentParser) -> None:
    _add_shape(parser)
    parser.add_argument(
        "--f-pbh", type=float, metavar="F", help="by default, a file's own integral"
    )
    group = parser.add_argument_group("a candidate event")
    group.add_argument(
        "--chirp-mass",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="count events in this range of source-frame chirp mass, in solar masses",
    )
    group.add_argument("--years", type=float, metavar="T", help="the observing time; by default 1")


def _add_limit(parser: ArgumentParser) -> None:
    _add_shape(parser)
    parser.add_argument(
        "--masses",
        type=float,
        nargs=2,
        required=True,
        metavar=("LOW", "HIGH"),
        help="the range, in solar masses, of the shape's first mass or of a table's peak",
    )
    parser.add_argument(
        "--points", type=int, metavar="N", help="positions, even in the logarithm; by default 50"
    )
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="also save the curve in PBHbounds' two columns"
    )


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="pbh-prospects", description="Sub-solar black hole mergers at LIGO."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, text: str, *parents: ArgumentParser) -> ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, parents=parents, allow_abbrev=False
        )

    _add_rate(
        command("rate", "Is a mass function allowed, and would it be seen?", _common(), _detector())
    )
    _add_limit(
        command(
            "limit",
            "How much dark matter may a shape be, wherever it lies?",
            _common(),
            _detector(),
        )
    )

    extremes = command(
        "extremes", "The fewest and most mergers at one point.", _common(), _detector()
    )
    extremes.add_argument(
        "--r-dp", type=float, required=True, metavar="R", help="share in the window"
    )
    extremes.add_argument(
        "--f-pbh", type=float, required=True, metavar="F", help="share of the dark matter"
    )
    extremes.add_argument(
        "--free", action="store_true", help="ignore the bounds and the background"
    )

    bounds = command("bounds", "List, evaluate and plot bounds.", _common())
    bounds.add_argument("name", nargs="?", metavar="NAME_OR_FILE", help="by default, those in use")
    bounds.add_argument(
        "--at", type=float, metavar="MASS", help="evaluate at this mass, in solar masses"
    )
    bounds.add_argument("--column", help="the number or name of the file's column of f_max")
    bounds.add_argument("--mass-unit", metavar="UNIT", help=UNIT_HELP)

    reproduce = command("reproduce", "Run the workflow in DIR. Other arguments go to Snakemake.")
    reproduce.add_argument("directory", type=Path, metavar="DIR")
    reproduce.add_argument("--cores", metavar="N", help="by default, all")
    reproduce.add_argument("--config", metavar="FILE", help=CONFIG_HELP)
    reproduce.add_argument(
        "--profile", help="a Snakemake profile's folder, or slurm for the shipped one"
    )
    reproduce.add_argument(
        "--resume", action="store_true", help="first clear the lock of a killed run"
    )

    draw = command("draw", "Draw a figure from stored tables, with no workflow.")
    draw.add_argument("figure", help="such as max_constrained, or compare")
    draw.add_argument(
        "results", type=Path, nargs="+", metavar="DIR", help="results/RUN; compare takes two"
    )
    draw.add_argument("--plot", type=Path, required=True, metavar="FILE")
    return parser
