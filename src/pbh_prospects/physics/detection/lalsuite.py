"""lalsuite, loaded on first use, so that the paper's run never loads it."""

import builtins
import sys
import warnings
from importlib import import_module
from types import ModuleType


def load_lal(name: str) -> ModuleType:
    """`lal` or `lalsimulation`, without the advice on its output that it prints under IPython."""
    if hasattr(builtins, "get_ipython") and "lal" not in sys.modules:
        # The filter stays, since taking it away again is not safe under threads.
        warnings.filterwarnings("ignore", "Wswiglal-redir-stdio")
    return import_module(name)
