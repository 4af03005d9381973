"""ECSV, FITS and HDF5 tables, which astropy reads."""

import warnings
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .headers import label_of
from .table import LOG_OF_ZERO, MISSING, OTHER, Columns
from .text import ColumnsError

_FITS, _HDF5, _GZIP = b"SIMPLE  =", b"\x89HDF\r\n\x1a\n", b"\x1f\x8b"
#: These keywords of a primary header give only the layout of the file.
_FITS_LAYOUT = ("SIMPLE", "BITPIX", "NAXIS", "EXTEND", "CHECKSUM", "DATASUM")


def binary_form(path: Path, data: bytes) -> str | None:
    """Return astropy's name for the format of a file that is FITS or HDF5."""
    if data.startswith(_GZIP):
        raise ColumnsError(f"{path}: the file is compressed; unpack it first, with gunzip")
    # HDF5 may start with a block of the user's own, whose size is a power of 2 from 512.
    if any(data.startswith(_HDF5, start) for start in (0, *(2**k for k in range(9, 28)))):
        return "hdf5"
    return "fits" if data.startswith(_FITS) else None


def _hdf5_attributes(path: Path, source: str) -> dict[str, Any]:
    """Return the attributes of the groups that hold the table."""
    import h5py

    with h5py.File(source) as file:
        names: list[str] = []
        file.visit(names.append)
        tables = [name for name in names if isinstance(file[name], h5py.Dataset) and file[name].dtype.names]
        if not tables:
            raise ColumnsError(
                f"{path}: no dataset has named columns; if each column is a dataset, join them in an astropy Table"
            )
        groups = [str(it) for name in tables for it in PurePosixPath("/", name).parents]
        return {key: value for group in groups for key, value in file[group].attrs.items()}


def _fits_keywords(source: str, table: Any) -> dict[str, Any]:
    """Return the keywords of the primary header, and mask the undefined cells of the table."""
    from astropy.io import fits

    with fits.open(source) as file:
        stored = next(it for it in file if isinstance(it, fits.BinTableHDU | fits.TableHDU))
        # The standard compares TNULL with the integer that is stored, but astropy with the scaled value.
        for column in stored.columns if isinstance(stored, fits.BinTableHDU) else []:
            if isinstance(column.null, int) and (column.bscale or column.bzero) and column.name in table.colnames:
                table[column.name] = table.MaskedColumn(table[column.name])
                table[column.name].mask = np.asarray(stored.data)[column.name] == column.null
        return {key: value for key, value in file[0].header.items() if not key.startswith(_FITS_LAYOUT)}


def _table(path: Path, source: Any, form: str) -> tuple[Any, dict[str, Any]]:
    """Return the table, and the metadata of the table and of what holds it."""
    try:
        from astropy.table import Table

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            outer = _hdf5_attributes(path, source) if form == "hdf5" else {}
            table = Table.read(source, format=form)
            outer |= _fits_keywords(source, table) if form == "fits" else {}
    except ImportError:
        raise ColumnsError(f"{path}: to read this format, install astropy{' and h5py' * (form == 'hdf5')}") from None
    except ColumnsError:
        raise
    except Exception as error:  # A damaged file can raise anything.
        raise ColumnsError(f"{path}: astropy cannot read a table in it: {' '.join(str(error).split())}") from None
    for message in (str(it.message) for it in caught):
        if "multiple tables" in message or "truncated" in message:
            raise ColumnsError(f"{path}: the file must hold one whole table: {' '.join(message.split())}")
    return table, outer | dict(table.meta)


def _text(value: Any) -> str:
    """Return a value as a text that can be printed, whatever its encoding was."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.encode(errors="replace").decode()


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
    comments = {_text(it): 0 for it in np.ravel(attributes.pop("comments", []))}
    metadata = [f"{_text(key)} = {_text(value)}" for key, value in attributes.items()]
    metadata += [_text(it) for name in names for it in (table[name].info.description, table[name].info.meta) if it]
    return Columns(path, rows, lines, faults, comments, header=header, metadata=metadata)
