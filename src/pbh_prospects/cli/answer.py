"""Print a result as the flags ask: as text or as JSON, and with what to cite."""

from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

from pbh_prospects.cli.options import print_json
from pbh_prospects.library.results.result import Result

Found = TypeVar("Found", bound=Result)


def print_answer(found: Found, args: Namespace, print_text: Callable[[Found], object]) -> None:
    if args.json:
        notices = {"notices": [notice.for_command_line for notice in found.notices]}
        cited = {"citations": found.citations()} if args.cite else {}
        print_json(found.as_json() | notices | cited)
    else:
        print_text(found)
        if args.cite:
            print(f"\n{found.citations()}", end="")
