"""The compiled library, in the fastest build that this processor can run."""

import importlib
import importlib.util
import os
from typing import Any

#: From the narrowest vectors to the widest, as fortran/bindings/processor.c numbers them.
BUILDS = ("baseline", "avx2", "avx512")


def _load() -> tuple[str, Any]:
    wanted = os.environ.get("PYCYCLO_SIMD") or "auto"
    if wanted not in ("auto", *BUILDS):
        raise ImportError(f"PYCYCLO_SIMD must be one of auto, {', '.join(BUILDS)}, not {wanted!r}")
    widest = importlib.import_module("pycyclo._baseline").widest_build()
    if wanted != "auto":
        widest = min(widest, BUILDS.index(wanted))
    name = next(it for it in BUILDS[widest::-1] if importlib.util.find_spec(f"pycyclo._{it}"))
    return name, importlib.import_module(f"pycyclo._{name}")


_name, core = _load()
#: The Fortran's named constants: its statuses, and its kinds of population.
numbers: Any = importlib.import_module("pycyclo._numbers")


def instruction_set() -> str:
    """Return the build in use: the widest that the processor can run, unless PYCYCLO_SIMD names a narrower one.

    Returns
    -------
    str
        "avx512", "avx2" or "baseline".

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.instruction_set() in ("avx512", "avx2", "baseline")
    True
    """
    return _name
