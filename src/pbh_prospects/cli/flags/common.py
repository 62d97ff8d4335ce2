"""Flags that several commands share."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from pbh_prospects.physics.rates.registry import RATES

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


def add_settings(parser: ArgumentParser) -> None:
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


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw a .pdf, .png or .svg")
    add_style(parser)


def add_style(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--style", metavar="NAME_OR_FILE", help="a matplotlib style for figures (figures.style)"
    )
    parser.add_argument(
        "--no-notes",
        action="store_true",
        help="leave the titles and footers out of figures (figures.notes)",
    )


def add_cite(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--cite", action="store_true", help="also print BibTeX for what the answer used"
    )


def add_limits(parser: ArgumentParser) -> None:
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
        " mine.txt:holds=rate90:events=1 or O5:holds=observatory:years=2. Its lighter mass runs"
        " from 0.1 to 1 unless lighter_min and lighter_max, or a table of both masses, say"
        " otherwise",
    )
    many = {"action": "append", "metavar": "NAME_OR_FILE[:OPTIONS]"}
    group.add_argument("--search", help="use this in place of the config's; repeatable", **many)
    group.add_argument("--add-search", help="use this as well; repeatable", **many)
    group.add_argument("--no-searches", action="store_true", help="drop the config's searches")
    group.add_argument(
        "--confidence",
        type=float,
        metavar="LEVEL",
        help="of the searches' upper limits, such as 0.95; by default 0.9 (searches.confidence)",
    )


def add_detector(parser: ArgumentParser) -> None:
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


def add_model(parser: ArgumentParser, may_be_summed: bool = True) -> None:
    """A command that optimises takes no sum, and only the rates that have a solver."""
    names = [name for name, entry in RATES.items() if may_be_summed or entry.solver]
    parser.add_argument(
        "--model",
        action="append",
        metavar="RATE",
        help=f"{', '.join(names)}; by default the config's rate.model"
        + "; repeat it for the sum of several rates" * may_be_summed,
    )


def add_run_settings(parser: ArgumentParser) -> None:
    """Every flag of `rate` that changes a setting. `cli.options.run_layers` reads them."""
    add_settings(parser)
    add_limits(parser)
    add_detector(parser)
    add_model(parser, may_be_summed=False)
    add_style(parser)


def add_candidate(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a candidate event")
    group.add_argument(
        "--chirp-mass",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="count events in this range of source-frame chirp mass, in solar masses",
    )
    group.add_argument("--years", type=float, metavar="T", help="the observing time; by default 1")
