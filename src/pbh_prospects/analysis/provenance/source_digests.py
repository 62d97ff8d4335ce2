"""The source code that a function depends on. Snakemake does not notice edits to a package."""

import hashlib
import re
from functools import cache
from pathlib import Path

from pbh_prospects.physics.rates.registry import RATES

PACKAGE = Path(__file__).parents[2]
# These carry results without deciding them.
NEUTRAL = ("errors", "files", "version", "analysis.tables", "analysis.job")
# The registry imports a rate by its name. A search loads only those that a solver takes.
LOADED_BY_NAME = {
    "inputs.model": [entry.module for entry in RATES.values() if entry.solver],
    "evaluate.rate_model": [entry.module for entry in RATES.values()],
    "analysis.stages.references": [entry.module for entry in RATES.values()],
}
_FOR_TYPES = re.compile(r"^if TYPE_CHECKING:\n(?: .*\n|\n)*", re.M)
"""These imports never run, so they decide nothing."""
_IMPORT = re.compile(r"^\s*from pbh_prospects\.([\w.]+) import (\([^)]*\)|.*)", re.M)


def source_path(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """The module's digest, and the modules of the package that it imports."""
    text = source_path(module).read_text(encoding="utf-8")
    # A module's own style sheet or template counts as part of it.
    for name in re.findall(r'with_name\("([\w.]+)"\)', text):
        text += source_path(module).with_name(name).read_text(encoding="utf-8")
    imported = list(LOADED_BY_NAME.get(module, []))
    for source, names in _IMPORT.findall(_FOR_TYPES.sub("", text)):
        candidates = [source, *(f"{source}.{name}" for name in re.findall(r"\w+", names))]
        imported += [name for name in candidates if source_path(name).is_file()]
    return hashlib.sha256(text.encode()).hexdigest(), tuple(imported)


def forget_sources() -> None:
    _read.cache_clear()


def source_digests(module: str) -> dict[str, str]:
    """For the module and all that it imports, directly or not."""
    digests: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name not in NEUTRAL:
            digests[name], imported = _read(name)
            waiting += imported
    return digests
