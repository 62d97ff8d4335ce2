"""`pbh-prospects draw`: a figure from stored tables, whichever release made them."""

from argparse import Namespace

from pbh_prospects.analysis.steps import DRAWINGS, OPTIONAL, resolve
from pbh_prospects.analysis.tables import read_stamped
from pbh_prospects.errors import InputError
from pbh_prospects.plots.style import render


def run(args: Namespace) -> None:
    if args.figure not in DRAWINGS:
        raise InputError(f"{args.figure}: no such figure; there are {', '.join(DRAWINGS)}")
    step, is_comparison = DRAWINGS[args.figure], args.figure == "compare"
    prefixes = ("", "other_") if is_comparison else ("",)
    if len(args.results) != len(prefixes):
        raise InputError(f"{args.figure}: takes {len(prefixes)} folder(s) of results")
    tables = {
        prefix + role: read_stamped(folder / f"{name}.parquet", name)[0].to_pandas()
        for prefix, folder in zip(prefixes, args.results, strict=True)
        for role, name in step.needs.items()
        if name not in OPTIONAL or (folder / f"{name}.parquet").exists()
    }
    runs = [folder.resolve().name for folder in args.results] if is_comparison else []
    render(lambda: resolve(step.function)(tables, *runs), [args.plot])
