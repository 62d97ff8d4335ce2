"""A user's matplotlib style, laid over ours."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from os import PathLike, fspath
from pathlib import Path
from threading import RLock
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import rcParams
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler

from pbh_prospects.errors import InputError, notify

OneStyle = str | PathLike[str] | Mapping[str, Any]
Style = OneStyle | Sequence[OneStyle] | None

OURS = Path(__file__).with_name("journal.mplstyle")
OUR_COLOURS = matplotlib.rc_params_from_file(OURS)["axes.prop_cycle"].by_key()["color"]
TRUE_TYPE = 42
"""Journals refuse matplotlib's default, which is Type 3."""
_LOCK = RLock()
"""matplotlib's settings belong to the whole process, so one thread draws at a time."""


@contextmanager
def borrowed(settings: Any = None) -> Iterator[None]:
    """Change matplotlib's settings for one block, and put the user's own back."""
    with _LOCK, matplotlib.rc_context(settings):
        yield


def present_settings() -> dict[str, Any]:
    # Reading the backend would choose one.
    return {key: rcParams[key] for key in rcParams if key != "backend"}


@contextmanager
def styled(style: Style = None) -> Iterator[None]:
    with borrowed():
        matplotlib.style.use(["default", OURS])
        ours = present_settings()
        sheets = style if isinstance(style, list | tuple) else [] if style is None else [style]
        for sheet in sheets:
            _apply(sheet)
        _match_maths_to_text(ours)
        _cycle_colours_alone()
        rcParams.update({"pdf.fonttype": TRUE_TYPE, "ps.fonttype": TRUE_TYPE})
        yield


def require_style(style: Style) -> None:
    """For a command to fail before its long work."""
    with styled(style):
        pass


def _apply(sheet: Any) -> None:
    if not isinstance(sheet, str | PathLike | Mapping):
        raise InputError(f"style: needs the name or the file of a matplotlib style, not {sheet!r}")
    name = "style" if isinstance(sheet, Mapping) else f"style {fspath(sheet)}"
    try:
        with _refusing_faults(name):
            matplotlib.style.use(
                dict(sheet) if isinstance(sheet, Mapping) else _found(fspath(sheet))
            )
    except InputError:
        raise
    except (OSError, KeyError, ValueError) as error:
        cause = error.args[0] if isinstance(error, KeyError) else error
        raise InputError(f"{name}: cannot be used: {cause}") from None


def _found(name: str) -> str:
    """matplotlib would also fetch a URL, or import `a` for a mistyped file `a.b`."""
    known = ["default", *(each for each in matplotlib.style.available if each[0] != "_")]
    if name in known:
        return name
    if (path := Path(name).expanduser()).is_file():
        return str(path)
    near = get_close_matches(name, known)
    hint = f"did you mean {' or '.join(near)}?" if near else f"it has {', '.join(known)}"
    raise InputError(f"style {name}: is no file, and matplotlib has no such style; {hint}")


@contextmanager
def _refusing_faults(name: str) -> Iterator[None]:
    """matplotlib only logs a bad line of a style file, and then draws without it."""
    faults: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            faults.append(record.getMessage().strip().splitlines()[0])
        return record.levelno < logging.WARNING

    logger = logging.getLogger("matplotlib")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    # The later of two lines with one key holds, as the user would expect.
    if faults := [fault for fault in faults if not fault.startswith("Duplicate key")]:
        raise InputError(f"{name}: {faults[0]}")


def _cycle_colours_alone() -> None:
    """Dashes and marks have a meaning in these figures, and they need four colours that differ."""
    stated = rcParams["axes.prop_cycle"].by_key().get("color", [])
    colours = list(dict.fromkeys(map(to_hex, stated)))
    if len(colours) < 4:
        colours = list(dict.fromkeys([*colours, *OUR_COLOURS]))
    rcParams["axes.prop_cycle"] = cycler("color", colours)


def _match_maths_to_text(ours: dict[str, Any]) -> None:
    """Most styles name a font for text alone, and the ticks of a logarithmic axis are maths."""
    family = rcParams["font.family"]
    if rcParams["text.usetex"]:
        notify(
            "The style sets text.usetex, but these labels are not written for LaTeX. They are set"
            " by matplotlib, with the maths in LaTeX's font."
        )
        rcParams.update({"text.usetex": False, "mathtext.fontset": "cm"})
    elif rcParams["mathtext.fontset"] == ours["mathtext.fontset"] and (
        family[0] not in ("serif", "STIXGeneral") or rcParams["font.serif"] != ours["font.serif"]
    ):
        face = family[0].replace("sans-serif", "sans")
        faces = {"rm": face, "it": f"{face}:italic", "bf": f"{face}:bold", "cal": f"{face}:italic"}
        maths: Any = {f"mathtext.{kind}": each for kind, each in faces.items()}
        rcParams.update(maths | {"mathtext.fontset": "custom", "mathtext.fallback": "stix"})
    # Few fonts have every sign, such as ‖.
    rcParams["font.family"] = list(dict.fromkeys([*family, "DejaVu Sans"]))
