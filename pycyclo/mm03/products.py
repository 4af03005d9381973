"""The paper's products as checked arrays."""

import os
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..engine.containers import Array
from ..storage.installed import installed
from ..storage.table_file import TableError, read_table

Folder = str | os.PathLike[str] | None

#: For each block: its file, its rows for one harmonic, and its columns.
PAPER_BLOCKS = {
    "emission_cubics": ("line_fits.txt", 14, 4),
    "absorption_cubics": ("line_fits.txt", 14, 4),
    "line_rows": ("thermal_lines.txt", 200, 121),
    "fit_rows": ("thermal_fits.txt", 200, 12),
}


def paper_block(block: str, folder: Folder = None) -> Array:
    """Return a block as (harmonics, rows, columns), from `folder` or else from the shipped tables."""
    if folder is None:
        return _shipped(block)
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"tables must be the path of a folder made by `pycyclo tables`, not {folder!r}")
    path = Path(folder, PAPER_BLOCKS[block][0]).absolute()
    stat = path.stat() if path.is_file() else None
    return _read(block, path, stat and (stat.st_ino, stat.st_mtime_ns, stat.st_size))


@lru_cache
def _shipped(block: str) -> Array:
    return paper_block(block, installed("tables"))


@lru_cache(maxsize=8)
def _read(block: str, path: Path, _version: object) -> Array:
    _, rows, columns = PAPER_BLOCKS[block]
    values = np.array(read_table(path).blocks.get(block, []), dtype=np.float64)
    if values.ndim != 2 or values.shape[1] != columns or len(values) % rows:
        raise TableError(f"the table {path} has no block {block} of {rows} rows and {columns} columns a harmonic")
    values.flags.writeable = False
    return values.reshape(-1, rows, columns)
