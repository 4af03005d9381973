"""The compiled library, in the fastest build that this processor can run."""

import importlib
import importlib.util
import os
from typing import Any


def _load() -> tuple[str, Any]:
    wanted = os.environ.get("PYCYCLO_SIMD") or "auto"
    if wanted not in ("auto", "baseline"):
        raise ImportError(f"PYCYCLO_SIMD must be 'auto' or 'baseline', not {wanted!r}")
    baseline = importlib.import_module("pycyclo._baseline")
    if wanted == "auto" and baseline.has_avx2() and importlib.util.find_spec("pycyclo._avx2"):
        return "avx2", importlib.import_module("pycyclo._avx2")
    return "baseline", baseline


_name, core = _load()
#: The Fortran's named constants: its statuses, and its kinds of population.
numbers: Any = importlib.import_module("pycyclo._numbers")


def instruction_set() -> str:
    """Return the build in use. PYCYCLO_SIMD=baseline in the environment forces the slower one.

    Returns
    -------
    str
        "avx2" or "baseline".

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.instruction_set() in ("avx2", "baseline")
    True
    """
    return _name
