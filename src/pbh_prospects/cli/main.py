"""Run a subcommand, and turn errors and notices into plain lines."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from typing import Any, TextIO

from pbh_prospects.cli.parser import build_parser
from pbh_prospects.errors import InputError, Notice

CLOSED_PIPE = 141


class _Outlet:
    """A stream that never stops the command, so that its files are written whoever listens."""

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = stream or io.StringIO()
        self.fault: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # for a terminal without Greek letters

    def write(self, text: str) -> int:
        try:
            self.stream.write(text)
            self.stream.flush()
        except OSError as error:
            self.fault = error
            # Otherwise Python would complain again, as it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


def main(argv: Sequence[str] | None = None) -> int:
    out, errors = _Outlet(sys.stdout), _Outlet(sys.stderr)
    with redirect_stdout(out), redirect_stderr(errors):
        status = _run(argv)
        if status or out.fault is None:
            return status
        if isinstance(out.fault, BrokenPipeError):
            return CLOSED_PIPE
        print(f"Error: the answer cannot be written: {out.fault.strerror}", file=sys.stderr)
        return 2


def _show(message: Warning | str, *_: Any, **__: Any) -> None:
    text = message.for_command_line if isinstance(message, Notice) else message
    print(f"Notice: {text}", file=sys.stderr)


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args, unknown = parser.parse_known_args(argv)
    if unknown and args.command != "reproduce":
        parser.error(f"unrecognised arguments: {' '.join(unknown)}")
    args.for_snakemake = unknown
    with warnings.catch_warnings():
        warnings.simplefilter("default", Notice)
        warnings.showwarning = _show
        try:
            return import_module(f"pbh_prospects.cli.{args.command}").run(args) or 0
        except InputError as error:
            print(f"Error: {error.for_command_line}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
