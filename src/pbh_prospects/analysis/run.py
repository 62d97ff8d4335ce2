"""Run one job of the workflow: `python -m pbh_prospects.analysis.run JOB --log L --output O…`.

JOB is the description from `Plan.job`. Libraries are imported late: a merge needs few of them.
"""

import argparse
import gc
import json
import os
import resource
import shutil
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pbh_prospects.analysis.hashing import require_unchanged
from pbh_prospects.analysis.stamps import figure_stamp, stamped_text
from pbh_prospects.analysis.step import resolve
from pbh_prospects.errors import InputError

if TYPE_CHECKING:
    from pbh_prospects.inputs.config.settings import Settings

Say = Callable[[str], None]
THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def merge(job: dict[str, Any], output: Path) -> None:
    from pbh_prospects.analysis.tables import merge_shards, write_table

    shards = [Path(path) for path in job["shards"]]
    write_table(output, *merge_shards(shards, job["step"], job["hash"]))
    for folder in shards[0].parents[1].iterdir():
        if folder != shards[0].parent:
            shutil.rmtree(folder, ignore_errors=True)  # the shards of earlier settings


def _tables(job: dict[str, Any]) -> dict[str, Any]:
    from pbh_prospects.analysis.tables import read_current, read_stamped

    tables = {}
    for role, (path, name, wanted) in job["needs"].items():
        table, _ = (
            read_current(Path(path), name, wanted) if wanted else read_stamped(Path(path), name)
        )
        tables[role] = table.to_pandas(use_threads=False)
    return tables


def _settings(job: dict[str, Any]) -> "Settings":
    """The job's own sections. Reading any other is an error, since it is not in the job's hash."""
    from pbh_prospects.inputs.config.settings import Settings

    settings = Settings.model_validate(job["settings"])
    for section in set(Settings.model_fields) - set(job["settings"]):
        del settings.__dict__[section]
    return settings


def draw(job: dict[str, Any], outputs: list[Path]) -> None:
    from pbh_prospects.plots.style import render

    require_unchanged(job)
    function, tables = resolve(job["function"]), _tables(job)
    dpi, stamp = job["settings"]["figures"]["dpi"], figure_stamp(job["hash"])
    render(lambda: function(tables, *job.get("runs", [])), outputs, dpi, stamp)


def compute(job: dict[str, Any], outputs: list[Path], say: Say) -> None:
    """A step's function returns a table or a text for each output."""
    from pbh_prospects.analysis.job import Job
    from pbh_prospects.analysis.tables import write_table
    from pbh_prospects.files import write_text

    require_unchanged(job)
    shard = tuple(job.get("shard", (0, 1)))
    made = resolve(job["function"])(Job(job["step"], _settings(job), _tables(job), shard, say))
    require_unchanged(job)
    for path, result in zip(outputs, made if isinstance(made, tuple) else [made], strict=True):
        if isinstance(result, str):
            write_text(path, stamped_text(path, result, job["hash"]))
        else:
            name = job["step"] if "shard" in job else path.stem
            stamp = {"table": name, "settings_hash": job["hash"], "settings": job["settings"]}
            write_table(path, result, stamp | result.attrs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--output", type=Path, nargs="+", required=True)
    args = parser.parse_args()
    job, began = args.job, time.monotonic()
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in THREAD_LIMITS})
    label = job["step"] + (
        f", shard {job['shard'][0] + 1} of {job['shard'][1]}" if "shard" in job else ""
    )

    def log(text: str) -> None:
        # A full disk must not hide the message about itself.
        with suppress(OSError), args.log.open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def say(text: str) -> None:
        print(f"[{label}] {text}", file=sys.stderr, flush=True)
        log(text)

    warnings.showwarning = lambda message, *_, **__: say(f"Notice: {message}")
    try:
        if "shards" in job:
            merge(job, args.output[0])
        elif job["step"].startswith("draw "):
            draw(job, args.output)
        else:
            compute(job, args.output, say)
    except InputError as error:
        say(f"Error: {error}")
        return 1
    except OSError as error:
        say(f"Error: {args.output[0]}: cannot be made: {error}")
        return 1
    except Exception:
        say(traceback.format_exc())
        return 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    log(f"done in {time.monotonic() - began:.1f} s, with at most {megabytes:.0f} MB")
    return 0


if __name__ == "__main__":
    # A run is some sixty short jobs. Collecting garbage among the imports, and taking the
    # libraries apart at the end, would cost each a good part of its time.
    gc.set_threshold(100_000)
    status = main()
    sys.stdout.flush()
    os._exit(status)
