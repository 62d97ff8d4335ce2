"""The commands. Each has its flags in `cli/flags/NAME.py`, and is run by `cli/NAME.py`."""

from argparse import ArgumentParser
from importlib import import_module

from pbh_prospects.cli.flags.common import DEFAULT_MODEL
from pbh_prospects.version import __version__

COMMANDS = {
    "rate": "Is a mass function allowed, and would it be seen?",
    "limit": "How much dark matter may a shape be, wherever it lies?",
    "population": "What mergers does a mass function give, by redshift and by mass?",
    "extremes": "The most detections that any allowed mass function can give, with a proof.",
    "bounds": "List and evaluate bounds, or plot all constraints.",
    "reproduce": "Run the workflow in DIR. Other arguments go to Snakemake.",
    "draw": "Draw a figure from stored tables, with no workflow.",
}


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="pbh-prospects",
        description="Sub-solar black hole mergers at LIGO.",
        epilog=DEFAULT_MODEL,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text in COMMANDS.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        import_module(f"pbh_prospects.cli.flags.{name}").add_flags(command)
    return parser
