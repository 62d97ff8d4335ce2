"""What the commands share: settings from flags, JSON and tables of text."""

import json
import math
from argparse import Namespace
from typing import Any

import numpy as np

from pbh_prospects.inputs.config.files import load_settings
from pbh_prospects.inputs.config.settings import Settings
from pbh_prospects.inputs.table.options import exists, split_options


def bound_choice(text: str, mass_unit: str | None) -> dict[str, Any]:
    """NAME_OR_FILE[:COLUMN][:KEY=VALUE]. `mass_unit` is for files that have none of their own."""
    name, options = split_options(text)
    return {"name": name, "mass_unit": mass_unit if exists(name) else None, **options}


def settings_from(args: Namespace) -> Settings:
    settings = load_settings(args.config)
    use: list[Any] = [] if args.bound else list(settings.bounds.use)
    use += [
        bound_choice(text, args.bound_mass_unit)
        for text in (args.bound or []) + (args.add_bound or [])
    ]
    detector = {key: value for key in ("noise", "volume") if (value := getattr(args, key, None))}
    if "noise" in detector:
        detector["noise_kind"] = None  # that described the config's own curve
    bounds = {"use": use, "pbhbounds": args.pbhbounds or settings.bounds.pbhbounds}
    searches: list[Any] = [] if args.search or args.no_searches else list(settings.searches.use)
    searches += (args.search or []) + (args.add_search or [])
    changes = {"bounds": bounds, "detector": detector, "searches": {"use": searches}}
    return settings.changed(changes, "the flags")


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
