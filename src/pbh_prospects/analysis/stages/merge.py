"""The shards of a stage as one table."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from pbh_prospects.analysis.tables import REMEDY
from pbh_prospects.errors import InputError


def merge(shards: Mapping[Path, tuple[pa.Table, dict]]) -> tuple[pa.Table, dict]:
    """With its stamp, in the order of its points. Shard k of n holds points k, k + n, k + 2n, …"""
    for index, (path, (part, stamp)) in enumerate(shards.items()):
        points, each = stamp.pop("points", 0), stamp.pop("rows_a_point", 1)
        own = range(index, points, len(shards))
        expected = [point * each + row for point in own for row in range(each)]
        found = part["row"].to_pylist() if "row" in part.column_names else []
        if found != expected:
            raise InputError(f"{path}: {_shard_fault(found, expected, each)}; {REMEDY}")
    parts = [part for part, _ in shards.values() if len(part)]
    whole = pa.concat_tables(parts, promote_options="default")
    return whole.sort_by("row").drop_columns("row"), stamp


def _shard_fault(found: list[int], expected: list[int], each: int) -> str:
    seen: set[int] = set()
    for row in found:
        if row in seen:
            return f"point {row // each} is repeated"
        seen.add(row)
    if missing := set(expected) - seen:
        return f"point {min(missing) // each} is missing"
    if extra := seen - set(expected):
        return f"point {min(extra) // each} is repeated from another shard"
    return "is not a shard, or its rows are out of order"
