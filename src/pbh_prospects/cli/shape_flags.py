"""The mass function that the flags of `rate`, `limit` and `population` describe."""

from argparse import Namespace

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.curves.shape_form import CANNOT_SLIDE
from pbh_prospects.inputs.curves.shape_tables import DENSITIES
from pbh_prospects.inputs.curves.shapes import Shape


def shape_from(args: Namespace) -> Shape:
    if args.file:
        if args.density is None:
            raise InputError(
                f"{args.file}: say what its second column is with --density {'|'.join(DENSITIES)}"
            )
        return Shape.file(args.file, args.density, args.mass_unit)
    if args.density or args.mass_unit:
        raise InputError(
            "--density and --mass-unit describe a --file; named shapes are in solar masses"
        )
    if args.lognormal:
        return Shape.lognormal(*args.lognormal)
    if args.lognormal_by_number:
        return Shape.lognormal_by_number(*args.lognormal_by_number)
    if args.skew_lognormal:
        return Shape.skew_lognormal(*args.skew_lognormal)
    if args.critical_collapse:
        return Shape.critical_collapse(*args.critical_collapse)
    if args.power_law:
        return Shape.power_law(*args.power_law)
    if args.thermal_history:
        return _thermal_history(args)
    if args.dichromatic:
        return Shape.peaks(args.dichromatic[:2], [1.0, args.dichromatic[2]])
    return Shape.monochromatic(args.monochromatic)


def _thermal_history(args: Namespace) -> Shape:
    if "f_pbh" not in args:  # as in `limit`
        raise InputError(CANNOT_SLIDE)
    if args.f_pbh is None:
        raise InputError("--thermal-history: needs --f-pbh, which sets its amplitude and its width")
    n_s, low, high = args.thermal_history
    return Shape.thermal_history(n_s, low, high, args.f_pbh)
