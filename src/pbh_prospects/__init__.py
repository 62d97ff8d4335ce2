"""The fewest and the most sub-solar black hole mergers that LIGO could see."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pbh_prospects.version import __version__ as __version__

if TYPE_CHECKING:
    from pbh_prospects.analysis.tables import read_table
    from pbh_prospects.errors import InputError, Notice
    from pbh_prospects.inputs.config.files import load_settings
    from pbh_prospects.inputs.config.settings import Settings
    from pbh_prospects.inputs.curves.shapes import Shape
    from pbh_prospects.library.bounds import bound, bounds
    from pbh_prospects.library.extremes import extremes
    from pbh_prospects.library.limit import limit
    from pbh_prospects.library.rate import rate

__all__ = [
    "InputError",
    "Notice",
    "Settings",
    "Shape",
    "bound",
    "bounds",
    "extremes",
    "limit",
    "load_settings",
    "rate",
    "read_table",
]

# Imported on first use: every job and every parse of the Snakefile passes through here.
_HOMES = {
    "InputError": "errors",
    "Notice": "errors",
    "Settings": "inputs.config.settings",
    "Shape": "inputs.curves.shapes",
    "bound": "library.bounds",
    "bounds": "library.bounds",
    "extremes": "library.extremes",
    "limit": "library.limit",
    "load_settings": "inputs.config.files",
    "rate": "library.rate",
    "read_table": "analysis.tables",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
