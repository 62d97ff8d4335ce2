"""The Parquet tables, and the stamp that each carries (docs/reference/tables.md)."""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from pbh_prospects.errors import InputError
from pbh_prospects.files import replacing
from pbh_prospects.version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT_VERSION = 1
STAMP_KEY = b"pbh_prospects"
REMEDY = "delete it and run the workflow again"

_UNITS = {
    "Msun": ("mass", "width", "lower_edge", "upper_edge", "m0", "m1", "m2", "window_min"),
    "1/yr": ("rate", "state_rate", "start_rate", "chain_rates", "level"),
    "Gpc^-3 yr^-1": ("merger_rate", "dp_merger_rate", "reference_rate"),
    "fraction of the dark matter": (
        "f_pbh",
        "f_max",
        "weights",
        "f_dp",
        "f_dp_for_one",
        "none_below",
        "excluded_from",
    ),
}


def _units(table: pa.Table) -> dict[str, str]:
    """ "1" is a pure number. `bound` is a label in some tables and a rate in others."""
    known = {column: unit for unit, columns in _UNITS.items() for column in columns}
    numeric = [field.name for field in table.schema if not _is_text(field.type)]
    return {name: {**known, "bound": "1/yr"}.get(name, "1") for name in numeric}


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def write_table(path: Path, data: "pa.Table | DataFrame", stamp: dict[str, Any]) -> None:
    """NaN is stored as null. `stamp` holds at least `table` and `settings_hash`."""
    table = data if isinstance(data, pa.Table) else pa.Table.from_pandas(data, preserve_index=False)
    versions = {"format_version": FORMAT_VERSION, "package_version": __version__}
    stamp = {**stamp, **versions, "units": _units(table)}
    table = table.replace_schema_metadata({STAMP_KEY: json.dumps(stamp, sort_keys=True)})
    with replacing(path) as file:
        pq.write_table(table.combine_chunks(), file, write_page_checksum=True)


def read_stamped(path: Path, name: str | None = None) -> tuple[pa.Table, dict[str, Any]]:
    """A table and its stamp. With a `name`, it must be that table."""
    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            stamp = _checked_stamp(path, parquet.schema_arrow.metadata or {}, name)
            return parquet.read(use_threads=False), stamp
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except (OSError, pa.ArrowException, UnicodeError):
        raise InputError(f"{path}: is cut short, damaged or not Parquet; {REMEDY}") from None


def _checked_stamp(path: Path, metadata: dict[bytes, bytes], name: str | None) -> dict[str, Any]:
    try:
        stamp = json.loads(metadata[STAMP_KEY])
        newer = stamp["format_version"] > FORMAT_VERSION
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: was not written by pbh-prospects; {REMEDY}") from None
    if newer:
        raise InputError(
            f"{path}: has format version {stamp['format_version']}, but pbh-prospects {__version__}"
            f" reads up to version {FORMAT_VERSION}; upgrade the package"
        )
    if name is not None and stamp.get("table") != name:
        raise InputError(f"{path}: holds the table {stamp.get('table')}, not {name}; {REMEDY}")
    return stamp


def read_table(path: str | Path) -> "DataFrame":
    """A result table, checked. Its stamp, with units and versions, is in `.attrs`."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"read_table: needs the path of a table, not {path!r:.40}")
    table, stamp = read_stamped(Path(path))
    frame = table.to_pandas(use_threads=False)
    frame.attrs = stamp
    return frame
