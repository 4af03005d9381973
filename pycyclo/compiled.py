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


class _Doubles(ctypes._Pointer):  # type: ignore[type-arg]
    """A `const double *`. Unlike c_void_p, it lets numba refuse an array of another type."""

    _type_ = ctypes.c_double
    writes = False

    @classmethod
    def from_param(cls, value: Any) -> Any:
        array = getattr(value, "_arr", value)  # the owner of `array.ctypes`
        if not isinstance(array, np.ndarray):
            return ctypes.POINTER(ctypes.c_double).from_param(value)
        if array.dtype != np.float64 or not array.flags.c_contiguous:
            raise TypeError("the array must be float64 and C-contiguous")
        if cls.writes and not array.flags.writeable:
            raise TypeError("the array is for results, but is read-only")
        return array.ctypes


class _Results(_Doubles):
    """A `double *`."""

    _type_ = ctypes.c_double
    writes = True


class _Function(ctypes._CFuncPtr):  # type: ignore[name-defined, misc]
    _flags_ = ctypes._FUNCFLAG_CDECL  # type: ignore[attr-defined]
    _restype_ = ctypes.c_int

    def __call__(self, *arguments: Any) -> int:
        # ctypes lets a C function have more arguments than it declares.
        if len(arguments) != len(self.argtypes):
            raise TypeError(f"{self.__name__} takes {len(self.argtypes)} arguments, not {len(arguments)}")
        return int(super().__call__(*arguments))


def _ctype(argument: Argument) -> type:
    if not argument.shape and argument.intent == "in":
        return {"integer": ctypes.c_int, "real": ctypes.c_double}[argument.type]
    return {"real": _Doubles if argument.intent == "in" else _Results}[argument.type]


@functools.cache
def _library() -> Library:
    return Library(installed("fortran"))


@functools.cache
def _functions() -> dict[str, Any]:
    shared, found = ctypes.CDLL(str(library_path())), {}
    for routine, entry in marked(_library().routines, "c"):
        found[entry.name] = function = _Function((entry.name, shared))
        function.argtypes = tuple(map(_ctype, outer_arguments(routine, entry)))
        function.__name__, function.__doc__ = entry.name, routine.summary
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
