"""ECSV, FITS and HDF5 tables, which astropy reads."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .headers import Heading, label_of
from .table import Columns
from .text import ColumnsError


def _table(path: Path, source: Any, form: str) -> Any:
    try:
        from astropy.table import Table

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            table = Table.read(source, format=form)
    except ImportError:
        raise ColumnsError(f"{path}: to read this format, install astropy{' and h5py' * (form == 'hdf5')}") from None
    except Exception as error:  # A damaged file can raise anything.
        raise ColumnsError(f"{path}: astropy cannot read a table in it: {' '.join(str(error).split())}") from None
    for message in (str(it.message) for it in caught):
        if "multiple tables" in message or "truncated" in message:
            raise ColumnsError(f"{path}: the file must hold one whole table: {' '.join(message.split())}")
    if not len(table):
        raise ColumnsError(f"{path}: the table has no row")
    apart = [
        key for key, it in table.meta.items() if re.fullmatch(r"(?i)b?units?", str(key)) and str(it).lower() != "cgs"
    ]
    if apart and all(getattr(column, "unit", None) is None for column in table.itercols()):
        raise ColumnsError(f"{path}: the attribute {apart[0]} belongs to no column; give each column its own unit")
    return table


def read_table(path: Path, source: str | list[str], form: str) -> Columns:
    """Return the columns of a table in astropy's format `form`, given its name or its lines."""
    table = _table(path, source, form)
    labels, columns = [], []
    faults: dict[int, str] = {}
    graver: dict[int, str] = {}
    for place, name in enumerate(table.colnames):
        column, own = table[name], label_of(name)
        unit = getattr(column, "unit", None)
        labels.append(own if unit is None else own._replace(unit=str(unit)))
        numeric = isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "iuf"
        values = np.array(column, float) if numeric else np.full(len(table), np.nan)
        values[getattr(column, "mask", False) if numeric else False] = np.nan
        columns.append(values)
        for found, bad in ((faults, ~np.isfinite(values)), (graver, ~(values < np.inf))):
            if bad.any():
                found[place] = f"{path}, row {np.argmax(bad) + 1}: the column {name} does not hold one finite number"
    rows = np.transpose(columns).tolist()
    return Columns(path, [Heading("", labels)], rows, list(range(1, len(rows) + 1)), faults, graver, counted="row")
