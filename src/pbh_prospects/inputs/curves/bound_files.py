"""Bounds by name, from a PBHbounds checkout, or from a file in its format."""

from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from pbh_prospects.errors import InputError, announce
from pbh_prospects.inputs.config.choices import BoundChoice
from pbh_prospects.inputs.config.settings import BoundSettings
from pbh_prospects.inputs.curves.bound_tables import bound_from_columns
from pbh_prospects.inputs.curves.same_survey import same_survey_notices
from pbh_prospects.inputs.table.options import FileOptions, exists
from pbh_prospects.inputs.table.reader import read_columns
from pbh_prospects.physics.constraints.bound_fits import BUILT_IN, PBHBOUNDS
from pbh_prospects.physics.constraints.bounds import Bound, used_together

# The file and column that PBHbounds' own tools read under these names.
CHECKOUT_NAMES = {
    "OGLE-strict": ("OGLE", 2),
    "OGLE-MW1": ("OGLE", 3),
    "OGLE-MW2": ("OGLE", 4),
    "Xrayevap": ("Xrayevap", 5),
    "LyaEvap-Saha2024": ("LyaEvap-Saha2024_conservative", 2),
}


def checkout_folder(checkout: str) -> Path:
    if not Path(checkout).is_dir():
        raise InputError(f"bounds.pbhbounds: {checkout} is not a folder")
    inner = Path(checkout, "bounds")
    return inner if inner.is_dir() else Path(checkout)


def checkout_names(folder: Path) -> list[str]:
    stems = {path.stem for path in folder.glob("*.txt")}
    return sorted(stems | {name for name, (stem, _) in CHECKOUT_NAMES.items() if stem in stems})


def locate_bound(name: str, checkout: str | None) -> Path | None:
    """The bound's file, or None if it is built in. A checkout's curve comes before our fit."""
    folder = checkout_folder(checkout) if checkout else None
    stem = CHECKOUT_NAMES[name][0] if name in CHECKOUT_NAMES else name
    for path in (folder / name, folder / f"{name}.txt", folder / f"{stem}.txt") if folder else ():
        if exists(str(path)) and path.is_file():
            return path
    if name in BUILT_IN:
        return None
    if exists(name):
        return Path(name)
    known = [*BUILT_IN, *(checkout_names(folder) if folder else ())]
    close = get_close_matches(name, known, n=1)
    raise InputError(
        f"{name}: no such file, and no such bound built in{f' or in {folder}' if folder else ''}"
        + (f"; did you mean {close[0]}?" if close else "")
    )


def load_bound(choice: BoundChoice, checkout: str | None = None) -> Bound:
    path, options = locate_bound(choice.name, checkout), FileOptions.of(choice)
    if path is None:
        if replace(options, column=None) != FileOptions() or choice.column not in (None, 2):
            raise InputError(
                f"{choice.name}: a built-in bound has no column or mass_unit to choose"
            )
        built_in = replace(BUILT_IN[choice.name], label=choice.name)
        return replace(built_in, label=choice.label, title="") if choice.label else built_in
    name, usual = path.stem, 2
    stem, column = CHECKOUT_NAMES.get(choice.name, ("", usual))
    if checkout and stem == path.stem:
        name, usual = choice.name, column
        options = options if choice.column else replace(options, column=column)
    table = read_columns(path)
    label = choice.label or name + (
        f":{choice.column}" if choice.column not in (None, usual) else ""
    )
    bound = bound_from_columns(table, label, options)
    is_in_checkout = checkout and path.parent == checkout_folder(checkout)
    return replace(bound, sources=(PBHBOUNDS,)) if is_in_checkout else bound


def load_bounds(settings: BoundSettings) -> list[Bound]:
    return combined([load_bound(choice, settings.pbhbounds) for choice in settings.use])


def combined(bounds: list[Bound]) -> list[Bound]:
    """Checked against one another, and ready to be used together."""
    labels = [bound.label for bound in bounds]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"bounds.use: two bounds are called {label!r}; drop one, or give it another label"
            )
    announce(same_survey_notices(bounds))
    return used_together(bounds)
