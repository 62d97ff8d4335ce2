"""How the kernels are compiled, and kept between jobs.

numba's own cache misses a changed callee in another file, and writers on a shared disk can
corrupt it. So each process compiles in a private folder, and publishes that by one rename
under a name that covers every kernel source and the processor.
"""

import hashlib
import logging
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from pbh_prospects.optimise.annealing.compiled.layout import FixedLayout

# Kernels allocate nothing, so they do without reference counts, which cost more than a step.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

helper = numba.njit(no_cpython_wrapper=True, **_OPTIONS)
"""For a function that only kernels call."""
inlined = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
"""The same, for a small one in an inner loop."""


def _processor() -> list[object]:
    """All that numba's own index tells processors apart by, with the user's overrides."""
    host = llvmlite.binding
    found = [host.get_process_triple(), host.get_host_cpu_name()]
    overrides = [numba.config.CPU_NAME, numba.config.CPU_FEATURES, bool(numba.config.ENABLE_AVX)]
    return [*found, host.get_host_cpu_features().flatten(), *overrides]


@cache
def _shared_folder() -> Path:
    package = Path(__file__).parents[1]
    parts = [sys.version, numba.__version__, *_processor()]
    for source in sorted(package.rglob("*.py")):
        parts += [str(source), str(source.stat().st_mtime), source.read_text(encoding="utf-8")]
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("PBH_PROSPECTS_CACHE") or home / "pbh-prospects")
    return root / hashlib.sha256(ascii(parts).encode()).hexdigest()[:20]


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], folder: str) -> Any:
    # The kernels are vectorised by hand. Deeper optimisation only lengthens the first call.
    wanted = {"CACHE_DIR": folder, "OPT": type(numba.config.OPT)(1), "LOOP_VECTORIZE": 0}
    before = {name: getattr(numba.config, name) for name in wanted}
    vars(numba.config).update(wanted)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function).compile(signature)
    finally:
        vars(numba.config).update(before)


@cache
def _announce() -> None:
    folder = _shared_folder()
    how_often = (
        "once on this machine"
        if _is_writable(folder)
        else f"every time, since {folder.parent} cannot be written (set PBH_PROSPECTS_CACHE)"
    )
    # This goes to standard error unless the caller has set up logging.
    logging.getLogger("pbh_prospects").warning("Notice: compiling, %s", how_often)


def _publish(private: str, shared: Path) -> None:
    # If the cache is read-only or full, or another process came first, nothing is lost.
    with suppress(OSError):
        shared.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=shared.parent) as staging:
            shutil.copytree(private, Path(staging, "entry"))
            Path(staging, "entry").rename(shared)


def _contents(folder: str | Path) -> set[Path]:
    return {path.relative_to(folder) for path in Path(folder).rglob("*")}


def _load_or_compile(function: Callable[..., Any], signature: tuple[Any, ...], shared: Path) -> Any:
    if shared.is_dir():
        # A damaged entry can fail in any way. Compiling again is always right.
        with suppress(Exception), tempfile.TemporaryDirectory() as private:
            shutil.copytree(shared, private, dirs_exist_ok=True)
            copied = _contents(private)
            entry_point = _compile(function, signature, private)
            if _contents(private) != copied:  # the entry was incomplete, so numba compiled
                shutil.rmtree(shared, ignore_errors=True)
                _publish(private, shared)
            return entry_point
        shutil.rmtree(shared, ignore_errors=True)
    _announce()
    with tempfile.TemporaryDirectory() as private:
        entry_point = _compile(function, signature, private)
        _publish(private, shared)
    return entry_point


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that Python calls with a packed first, and always with the same array types.

    It is compiled once for each `FixedLayout`, and called without numba's dispatch.
    """
    compiled: dict[tuple[int, ...], Callable[..., Any]] = {}

    @wraps(function)
    def call(packed: Any, *args: Any) -> Any:
        layout = tuple(packed.layout) if isinstance(packed.layout, FixedLayout) else ()
        if layout not in compiled:
            arguments = zip(function.__annotations__.values(), (packed, *args), strict=False)
            types = (numba.float64 if kind is float else numba.typeof(x) for kind, x in arguments)
            name = "-".join([function.__name__, *map(str, layout)])
            compiled[layout] = _load_or_compile(function, tuple(types), _shared_folder() / name)
        return compiled[layout](packed, *args)

    return call


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK)


@contextmanager
def compiling_aside(name: str, first_call: Callable[[], object]) -> Iterator[None]:
    """If the kernel `name` was never compiled here, a second process does that during the block."""
    child = None
    # A fork could inherit a lock that another thread holds, as in a notebook.
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    if can_fork and _is_writable(_shared_folder()) and not (_shared_folder() / name).is_dir():
        _announce()
        child = os.fork()
        if child == 0:
            try:
                first_call()
            finally:
                os._exit(0)
    try:
        yield
    finally:
        if child:
            os.waitpid(child, 0)
