"""ECSV, FITS and HDF5 tables, which astropy reads."""

import warnings
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .headers import label_of
from .table import LOG_OF_ZERO, MISSING, OTHER, Columns
from .text import ColumnsError


def _table(path: Path, source: Any, form: str) -> tuple[Any, dict[str, Any]]:
    """Return the table, and the attributes of the table and of the groups that hold it."""
    try:
        from astropy.table import Table

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = Table.read(source, format=form)
        attributes = dict(table.meta)
        if form == "hdf5":
            import h5py

            with h5py.File(source) as file:
                names: list[str] = []
                file.visit(names.append)
                tables = [name for name in names if isinstance(file[name], h5py.Dataset) and file[name].dtype.names]
                for group in (it for name in tables for it in PurePosixPath("/", name).parents):
                    attributes = dict(file[str(group)].attrs) | attributes
    except ImportError:
        raise ColumnsError(f"{path}: to read this format, install astropy{' and h5py' * (form == 'hdf5')}") from None
    except Exception as error:  # A damaged file can raise anything.
        raise ColumnsError(f"{path}: astropy cannot read a table in it: {' '.join(str(error).split())}") from None
    for message in (str(it.message) for it in caught):
        if "multiple tables" in message or "truncated" in message:
            raise ColumnsError(f"{path}: the file must hold one whole table: {' '.join(message.split())}")
    return table, attributes


def read_table(path: Path, source: str | list[str], form: str, first: int, last: int) -> Columns:
    """Return the rows from `first` to `last` of a table in astropy's format `form`, given its name or its lines."""
    table, attributes = _table(path, source, form)
    if not len(table := table[first - 1 : last]):
        raise ColumnsError(f"{path}: the table has no row")
    names = [name for name in table.colnames if name.removesuffix(".mask") not in {*table.colnames} - {name}]
    rows, header, faults = np.full((len(table), len(names)), np.nan), [], {}
    for place, name in enumerate(names):
        column, label, values = table[name], label_of(name), rows[:, place]
        unit = getattr(column, "unit", None)
        header.append(label if unit is None else label._replace(unit=str(unit)))
        numeric = isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "iuf"
        if numeric:
            values[:] = np.asarray(column)
            values[getattr(column, "mask", False)] = np.nan
            values[np.asarray(table.columns.get(f"{name}.mask", False), bool)] = np.nan
        kinds = {OTHER: values == np.inf, LOG_OF_ZERO: values == -np.inf}
        for kind, bad in (kinds | {MISSING if numeric else OTHER: np.isnan(values)}).items():
            if bad.any():
                faults[place, kind] = f"{path}, row {first + bad.argmax()}: the column {name} has no finite number"
    lines = np.arange(first, first + len(rows), dtype=np.intc)
    texts = {str(key).lower(): it.decode() if isinstance(it, bytes) else str(it) for key, it in attributes.items()}
    comments = {str(it): 0 for it in np.ravel(attributes.get("comments", []))}
    return Columns(path, rows, lines, faults, comments, header=header, attributes=texts)
