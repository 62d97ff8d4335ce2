"""lalsuite, loaded on first use, so that the paper's run never loads it."""

import warnings
from importlib import import_module
from types import ModuleType


def load_lal(name: str) -> ModuleType:
    """`lal` or `lalsimulation`, without the advice on its output that it prints under IPython."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Wswiglal-redir-stdio")
        return import_module(name)
