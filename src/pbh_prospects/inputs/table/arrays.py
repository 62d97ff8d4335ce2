"""A curve held in one Python object, or in two arrays, as columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pbh_prospects.errors import InputError
from pbh_prospects.inputs.table.columns import Columns
from pbh_prospects.inputs.table.quantities import described

_FORMS = (
    "two arrays, an (N, 2) array, a dict of columns, a pandas Series or frame, an astropy table,"
    " or a frequency series of gwpy, PyCBC, lal or bilby"
)


def curve_columns(origin: str, curve: Any, values: Any = None) -> Columns:
    if isinstance(curve, Mapping) and values is None:
        table = _from_mapping(origin, curve)
    else:
        arrays = _arrays_of(origin, curve) if values is None else (curve, values)
        table = Columns.from_arrays(origin, *arrays)
    if not len(table.values):
        raise InputError(f"{origin}: needs at least two rows, and has 0")
    return table


def _from_mapping(origin: str, curve: Mapping[Any, Any]) -> Columns:
    """A dict, an NpzFile or an HDF5 group. What is no array in it is a note."""
    columns = {str(name): column for name, column in curve.items() if _is_array(column)}
    if len(columns) < 2:
        raise InputError(
            f"{origin}: needs {_FORMS}; this {type(curve).__name__} has {len(columns)} column(s)"
        )
    return Columns.from_arrays(origin, *columns.values(), names=list(columns))


def _arrays_of(origin: str, curve: Any) -> list[Any]:
    """By what the object has, so that none of these libraries is imported."""
    for axis in ("xindex", "sample_frequencies"):  # gwpy, PyCBC
        if hasattr(curve, axis):
            return [getattr(curve, axis), curve]
    if hasattr(curve, "psd_array"):  # bilby
        return [curve.frequency_array, curve.psd_array]
    if hasattr(curve, "deltaF"):  # lal
        return [curve.f0 + curve.deltaF * np.arange(curve.data.length), curve.data.data]
    if hasattr(curve, "colnames") and curve.colnames:
        return [curve[name] for name in curve.colnames]
    if hasattr(curve, "iloc"):
        return _from_pandas(origin, curve)
    if hasattr(curve, "__array__") and not isinstance(curve, np.ndarray):  # an HDF5 dataset
        curve = np.asarray(curve)
    if isinstance(curve, list | tuple) and len(curve) == 2 and _is_array(curve[0]):
        return list(curve)
    if isinstance(curve, list | tuple) and curve and all(map(_is_array, curve)):
        if {len(row) for row in curve} == {2}:
            return [list(column) for column in zip(*curve, strict=True)]
    elif isinstance(curve, np.ndarray) and curve.dtype.names:
        return [curve[name] for name in curve.dtype.names]
    elif isinstance(curve, np.ndarray) and curve.ndim == 2 and min(curve.shape) >= 2:
        if hasattr(curve, "unit"):
            raise InputError(f"{origin}: two columns cannot share one unit; give them as a pair")
        return list(curve if len(curve) == 2 < curve.shape[1] else curve.T)
    raise InputError(f"{origin}: needs {_FORMS}, not {described(curve)}")


def _is_array(value: Any) -> bool:
    sized = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    return sized and not isinstance(value, str | bytes | Mapping)


def _from_pandas(origin: str, curve: Any) -> list[Any]:
    columns = [curve] if curve.ndim == 1 else [column for _, column in curve.items()]
    if len(columns) > 1 and (curve.index.dtype.kind != "f" and curve.index.name is None):
        return columns
    if curve.index.dtype.kind != "f" and np.array_equal(curve.index, np.arange(len(curve))):
        if len(columns) > 1:
            return columns
        raise InputError(f"{origin}: the index only counts the rows; set it to the x values")
    return [curve.index, *columns]
