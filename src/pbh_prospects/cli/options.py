"""What the commands share: settings from flags, JSON and tables of text."""

import json
import math
from argparse import Namespace
from typing import Any

import numpy as np

from pbh_prospects.inputs.config.files import assigned, detector_layers, load_settings
from pbh_prospects.inputs.config.settings import Layer, Settings
from pbh_prospects.inputs.table.options import exists, split_options

_FLAGS = "the flags"


def bound_choice(text: str, mass_unit: str | None) -> dict[str, Any]:
    """NAME_OR_FILE[:COLUMN][:KEY=VALUE]. `mass_unit` is for files that have none of their own."""
    name, options = split_options(text)
    return {"name": name, "mass_unit": mass_unit if exists(name) else None, **options}


def settings_from(args: Namespace) -> Settings:
    """Each --config in order, then the flags, then each --set."""
    bounds: dict[str, Any] = {"pbhbounds": args.pbhbounds} if args.pbhbounds else {}
    if args.bound:
        bounds["use"] = [bound_choice(text, args.bound_mass_unit) for text in args.bound]
    searches = {"use": args.search or []} if args.search or args.no_searches else {}
    flags = {key: value for key, value in (("bounds", bounds), ("searches", searches)) if value}
    observatory, noise, volume = map(vars(args).get, ("detector", "noise", "volume"))
    layers = [*detector_layers(observatory, noise, volume, _FLAGS), Layer(_FLAGS, flags)]
    settings = load_settings([args.config, *layers, *assignments(args)])
    added = [bound_choice(text, args.bound_mass_unit) for text in args.add_bound or []]
    longer = {
        "bounds": {"use": [*settings.bounds.use, *added]},
        "searches": {"use": [*settings.searches.use, *(args.add_search or [])]},
    }
    return settings.changed(longer, _FLAGS)


def assignments(args: Namespace) -> list[Layer]:
    """Each --set. It is part of the config's name, if there is a config."""
    return [
        assigned(text)._replace(config_name=text if args.config else None)
        for text in args.set or []
    ]


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), indent=2))


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())
