"""Every subcommand and flag."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from pbh_prospects.version import __version__

DEFAULT_MODEL = (
    "With no --config the model is the paper's, of 2020, with the bounds of 2019 and no searches."
    " For today's rate, bounds and searches, use --config current."
)
UNIT_HELP = "of the file's masses: solar, earth, jupiter, g, kg, or a multiple such as 1e15g"
OPTIONS_HELP = (
    "Any file takes options after its name: FILE:3 or FILE:total for a column, and :KEY=VALUE with"
    " the keys column, x_column, mass_unit, frequency_unit, log10 (x, y or both), layout (rows or"
    " columns), block and holds."
)


def _settings() -> ArgumentParser:
    parser = ArgumentParser(add_help=False)
    group = parser.add_argument_group("settings", DEFAULT_MODEL)
    group.add_argument(
        "--config",
        action="append",
        metavar="FILE",
        help="a settings file, or a shipped one: current, current_quick, paper, quick,"
        " paper_budget; if repeated, each is laid over those before it",
    )
    group.add_argument(
        "--set",
        action="append",
        metavar="KEY=VALUE",
        help="change one key, such as detector.f_min=5, after every config and flag; repeatable",
    )
    return parser


def _common() -> ArgumentParser:
    parser = ArgumentParser(add_help=False, parents=[_settings()])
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
        "subsolar (which joins O3-subsolar, O4-subsolar and LVK-O4-subsolar), GWTC-5,"
        " GWTC-5-stellar, O3-catalogue, or a file with the keys of searches.use, as in"
        " mine.txt:holds=rate90:events=1 or O5:holds=noise:years=2. Its lighter mass runs from 0.1"
        " to 1 unless lighter_min and lighter_max, or a table of both masses, say otherwise",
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
        "--detector",
        metavar="NAME",
        help="an observatory, with its sites, duty, network SNR and band: O4, O5, ET or CE",
    )
    group.add_argument(
        "--noise",
        metavar="CURVE",
        help="the noise of one detector: an ASD or PSD file, O3, O4, O5, ET, CE, aLIGO-design or"
        " gwinc:NAME; with --detector, of each of its sites",
    )
    group.add_argument("--volume", choices=("chirp_mass", "physical"), help="the sensitive volume")
    return parser


def _add_shape(parser: ArgumentParser) -> None:
    shape = parser.add_argument_group(
        "mass function, in solar masses"
    ).add_mutually_exclusive_group(required=True)
    shape.add_argument(
        "--lognormal",
        type=float,
        nargs=2,
        metavar=("M0", "SIGMA"),
        help="M0 is the peak of the mass density, df/dln m",
    )
    shape.add_argument(
        "--lognormal-by-number",
        type=float,
        nargs=2,
        metavar=("MC", "SIGMA"),
        help="MC is the peak of the number density, dn/dln m; M0 = MC exp(SIGMA²)",
    )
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
        help="chen_huang, hutsi_2021, fixed_suppression, lvk_2026, late_capture, raidal_2019_all,"
        " raidal_2019_heavier, raidal_2019_none or raidal_2017;"
        " by default the config's rate.model",
    )


def _add_rate(parser: ArgumentParser) -> None:
    _add_shape(parser)
    parser.add_argument(
        "--f-pbh", type=float, metavar="F", help="by default, a file's own integral"
    )
    _add_candidate(parser)


def _add_candidate(parser: ArgumentParser) -> None:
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
        "--widths",
        type=float,
        nargs=3,
        metavar=("LOW", "HIGH", "N"),
        help="also vary the shape's width, over N values, for the plane of mass and width",
    )
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="also save the curve in PBHbounds' two columns, or the plane as a table",
    )
    _add_candidate(parser)


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="pbh-prospects",
        description="Sub-solar black hole mergers at LIGO.",
        epilog=DEFAULT_MODEL,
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
    extremes.add_argument("--r-dp", type=float, metavar="R", help="share in the window")
    extremes.add_argument("--f-pbh", type=float, metavar="F", help="share of the dark matter")
    extremes.add_argument(
        "--free", action="store_true", help="ignore the bounds and the background"
    )
    _add_candidate(extremes)

    bounds = command("bounds", "List, evaluate and plot bounds.", _common())
    bounds.add_argument("name", nargs="?", metavar="NAME_OR_FILE", help="by default, those in use")
    bounds.add_argument(
        "--at", type=float, metavar="MASS", help="evaluate at this mass, in solar masses"
    )
    bounds.add_argument("--column", help="the number or name of the file's column of f_max")
    bounds.add_argument("--mass-unit", metavar="UNIT", help=UNIT_HELP)

    reproduce = command(
        "reproduce", "Run the workflow in DIR. Other arguments go to Snakemake.", _settings()
    )
    reproduce.add_argument("directory", type=Path, metavar="DIR")
    reproduce.add_argument("--cores", metavar="N", help="by default, all")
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
