"""`pbh-prospects rate`."""

from argparse import Namespace

from pbh_prospects.cli.options import print_json, print_table, settings_from
from pbh_prospects.cli.shape_flags import shape_from
from pbh_prospects.library.candidate import query_in_words
from pbh_prospects.library.rate import rate
from pbh_prospects.library.results.assessment import Assessment


def _print_text(found: Assessment) -> None:
    print(f"{found.shape}; rate model {found.model}\n")
    print_table(found.summary_rows())
    if found.expected:
        print()
        print_table([("search", "expected", "seen", "90% upper limit"), *found.search_rows()])
    print(f"\n{found.verdict}", *found.notes, sep="\n")
    if asked := found.candidate:
        print(f"\nDP mergers with {query_in_words(asked.chirp_mass, asked.years)}:\n")
        print_table(found.candidate_rows())
    print(f"\n{found.assumptions}")


def run(args: Namespace) -> None:
    settings = settings_from(args)
    found = rate(
        shape_from(args),
        args.f_pbh,
        model=args.model,
        settings=settings,
        chirp_mass=args.chirp_mass,
        years=args.years,
    )
    if args.json:
        print_json(found.as_json())
    else:
        _print_text(found)
    if args.plot:
        found.plot(args.plot, settings.figures.dpi)
