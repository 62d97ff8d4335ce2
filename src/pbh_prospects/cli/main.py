"""Run a subcommand, and turn errors and notices into plain lines."""

import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from pbh_prospects.cli.parser import build_parser
from pbh_prospects.errors import InputError, Notice


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    args, unknown = parser.parse_known_args(argv)
    if unknown and args.command != "reproduce":
        parser.error(f"unrecognised arguments: {' '.join(unknown)}")
    args.for_snakemake = unknown
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for a terminal without Greek letters
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = lambda message, *_, **__: print(
            f"Notice: {message}", file=sys.stderr
        )
        try:
            return import_module(f"pbh_prospects.cli.{args.command}").run(args) or 0
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:
            sys.stdout = None  # Python would complain again as it flushes at exit
            return 141
