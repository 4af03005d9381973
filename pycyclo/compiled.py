"""The library's C interface, for ctypes, numba and Julia.

Every function and constant of cyclo.h is here under its C name, such as `cyclo_c_thermal` and `CYCLO_SUCCESS`.
"""

import ctypes
import difflib
import functools
import re
import sys
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from .bindings.forms import outer_arguments
from .bindings.fortran import marked
from .bindings.library import Library
from .bindings.signatures import Argument
from .engine.core import instruction_set
from .storage.installed import installed

__all__ = ["constants", "functions", "header", "library_path"]

#: ctypes' flag for an argument that the caller passes.
_INPUT = 1


class _Doubles(ctypes.POINTER(ctypes.c_double)):  # type: ignore[misc]
    """A `const double *`. Unlike c_void_p, it lets numba refuse an array of another type."""

    writes = False

    @classmethod
    def from_param(cls, value: Any) -> Any:
        if hasattr(value, "data_as"):  # `array.ctypes` is checked through the array that it keeps alive.
            value = next((it for it in vars(value).values() if isinstance(it, np.ndarray)), value)
        if not isinstance(value, np.ndarray):
            return ctypes.POINTER(ctypes.c_double).from_param(value)
        if hasattr(value, "unit") or hasattr(value, "units") or hasattr(value, "mask"):
            raise TypeError("the array must be plain numbers in CGS units, without a unit or a mask")
        if value.dtype != np.float64 or not value.flags.c_contiguous:
            raise TypeError("the array must be float64 and C-contiguous")
        if cls.writes and not value.flags.writeable:
            raise TypeError("the array is for results, but is read-only")
        return value.ctypes


class _Results(_Doubles):
    """A `double *`."""

    writes = True


def _ctype(argument: Argument) -> type:
    if not argument.shape and argument.intent == "in":
        return {"integer": ctypes.c_int, "real": ctypes.c_double}[argument.type]
    if argument.type == "integer":
        return ctypes.POINTER(ctypes.c_int)
    return _Doubles if argument.intent == "in" else _Results


@functools.cache
def _library() -> Library:
    return Library(installed("fortran"))


@functools.cache
def _functions() -> dict[str, Any]:
    shared = ctypes.CDLL(str(library_path()))
    found: dict[str, Any] = {}
    for routine, entry in marked(_library().routines, "c"):
        arguments = outer_arguments(routine, entry)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int, *map(_ctype, arguments))
        # Without a flag for each argument, ctypes lets a C function have more than it declares.
        found[entry.name] = prototype((entry.name, shared), tuple((_INPUT, it.name) for it in arguments))
        found[entry.name].__name__, found[entry.name].__doc__ = entry.name, routine.summary
    return found


def library_path() -> Path:
    """Return the shared library that suits this processor. It needs no Python, so Julia or C can load it too.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.compiled.library_path().is_file()
    True
    """
    suffix = {"darwin": "dylib", "win32": "dll"}.get(sys.platform, "so")
    return Path(str(resources.files("pycyclo") / f"libcyclo_{instruction_set()}.{suffix}"))


def header() -> str:
    """Return the text of cyclo.h, which gives each function's arguments, their units and their shapes.

    Returns
    -------
    str
        The header.

    Examples
    --------
    >>> import pycyclo as pc
    >>> "int cyclo_c_thermal(" in pc.compiled.header()
    True
    """
    return _library().header()


def functions() -> dict[str, Any]:
    """Return the C functions, as ctypes functions with their types set. Each returns a status.

    Returns
    -------
    dict
        The functions by name.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> intensity = np.empty(1)
    >>> pc.compiled.functions()["cyclo_c_slab"](2.0, 0.0, 3.0, intensity), intensity
    (0, array([6.]))
    """
    return dict(_functions())


def constants() -> dict[str, int]:
    """Return the header's named constants.

    Returns
    -------
    dict
        Their values by name.

    Examples
    --------
    >>> import pycyclo as pc
    >>> pc.compiled.constants()["CYCLO_KIND_KAPPA"]
    3
    """
    found = {}
    # Read the header, since some of its constants are not in the Fortran.
    for members in re.findall(r"enum \w+ \{(.*?)\}", re.sub(r"(?s)/\*.*?\*/", "", header()), re.DOTALL):
        value = -1
        for name, given in re.findall(r"(\w+)(?: = (\d+))?", members):
            found[name] = value = int(given) if given else value + 1
    return found


def __getattr__(name: str) -> Any:
    # Reading the Fortran takes a tenth of a second, so it waits for the first use.
    known = {} if name.startswith("_") else functions() | constants()
    if name in known:
        return globals().setdefault(name, known[name])
    near = [it for it in known if it.lower() in (f"cyclo_c_{name.lower()}", f"cyclo_{name.lower()}")]
    near = near or difflib.get_close_matches(name, known, 1)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    raise AttributeError(f"cyclo.h has no {name!r}. {hint}See functions() and constants() in {__name__}.")


def __dir__() -> list[str]:
    return [*__all__, *functions(), *constants()]
