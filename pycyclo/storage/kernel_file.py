"""The file of a Kernel: a NumPy .npz archive in CGS units."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..engine.containers import Array
from .atomic import write_whole

#: Format 2 adds the order "log" and a momentum of 0. A kernel without either is written in format 1.
FORMAT_VERSION = 2
_DAMAGE = (ValueError, TypeError, KeyError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)
_Kernel = TypeVar("_Kernel")


def write_kernel(
    path: str | os.PathLike[str], nu_edges: Array, momentum: Array, B: float, order: int | str, power: Array
) -> None:
    """Write the file whole, or not at all."""
    version = FORMAT_VERSION if order == "log" or momentum[0] == 0 else 1
    stream = io.BytesIO()
    grids: dict[str, Any] = {"nu_edges": nu_edges, "momentum": momentum, "B": B}
    np.savez(stream, pycyclo_kernel=version, order=order, power=power, **grids)
    write_whole(path, stream.getvalue())


def read_kernel(path: str | os.PathLike[str], make: Callable[..., _Kernel]) -> _Kernel:
    """Return what `make` builds from the arguments of `write_kernel`. If it refuses them, the error names the file."""
    stream = io.BytesIO(Path(path).read_bytes())
    try:
        with np.lib.npyio.NpzFile(stream) as stored:
            if (version := stored["pycyclo_kernel"].item()) not in range(1, FORMAT_VERSION + 1):
                raise ValueError(f"it has format {version}, and this release reads up to format {FORMAT_VERSION}")
            return make(stored["nu_edges"], stored["momentum"], stored["B"], stored["order"].item(), stored["power"])
    except _DAMAGE as error:
        raise ValueError(f"{path} is not a readable pycyclo kernel: {error}") from None
