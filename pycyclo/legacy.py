"""The compiled routines under their Fortran 77 names, in lower case. docs/fortran.md describes them.

Each takes the Fortran's input arguments in their order, without the lengths of arrays, and returns its
outputs as a tuple that ends in IERR. As in Fortran, a bad value gives a status and no exception. Only a
wrong type raises, where raw f2py would silently take an array's first element or drop an imaginary part.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._core import core

_STATUS = "IERR is 0 for success, 1 for invalid input, 2 outside the range, and 3 if the tolerance may be missed."
_POWER, _SIGMA = "One electron's POWER in erg/s/Hz", "One electron's cross-section SIGMA in cm^2"
_BOTH = "EMIS in erg/s/cm^3/Hz/sr and ABSORB in 1/cm"
_ELECTRON, _THERMAL = "freq b beta n", "freq b thetae dens n"

# The routines that also have an _array and a _real form. An argument that is an array ends in [].
_BASIC = {
    "power": (_ELECTRON, f"{_POWER}, exact to 1e-4."),
    "power_fit": (_ELECTRON, f"{_POWER}, from the fits of section 5."),
    "cross_section": (_ELECTRON, f"{_SIGMA}, by eq. 9, exact to 1e-4."),
    "cross_section_fit": (_ELECTRON, f"{_SIGMA}, from the fits of section 5."),
    "thermal": (_THERMAL, f"Thermal {_BOTH}, exact to 1e-4."),
    "thermal_table": (_THERMAL, f"Thermal {_BOTH}, from the table of section 6."),
    "thermal_fit": (_THERMAL, f"Thermal {_BOTH}, from the fit of section 6."),
}
_ROUTINES = {
    "power_direct": (f"{_ELECTRON} rtol", f"{_POWER}, by direct integration to RTOL."),
    "power_window": (f"{_ELECTRON} alpha", f"{_POWER}, by frequency integration over a window ALPHA."),
    "cross_section_window": (f"{_ELECTRON} alpha", f"{_SIGMA}, by the recipe of section 3.4."),
    "thermal_angle": ("freq b thetae dens angle n", f"Thermal {_BOTH} at an ANGLE, for I, Q, V, O and X."),
    "population": ("freq[] b kind params[] dens n", f"{_BOTH} of any KIND of population."),
    "population_angle": ("freq[] b kind params[] dens angle n", f"{_BOTH} of any KIND at an ANGLE, as (5, NFREQ)."),
    "slab": ("emis absorb depth", "INTENS in erg/s/cm^2/Hz/sr out of a uniform slab in a tangled field."),
    "slab_angle": ("freq b angle emis[] absorb[] depth", "INTENS out of a slab at an ANGLE, for I, Q, V, O and X."),
    "kernel": ("edges[] mom[] b order", "The matrices POWER, EMIS and ABSORB for kinetic codes, as (bins, momenta)."),
}
for _name, (_arguments, _summary) in _BASIC.items():
    _ROUTINES[_name] = _arguments, _summary
    _ROUTINES[f"{_name}_array"] = _arguments.replace("freq", "freq[]"), f"{_summary} FREQ is an array."
    _ROUTINES[f"{_name}_real"] = (
        _arguments.replace("freq b", "s").replace(" dens", ""),
        f"cyclo_{_name} in single precision, at S = nu/nu_b, for one electron, in the paper's normalisation.",
    )


def _check(name: str, value: Any, is_array: bool) -> None:
    whole = name in ("n", "kind", "order")
    if not is_array and (type(value) is int and abs(value) < 2**31 if whole else isinstance(value, float)):
        return
    array = np.asarray(value)
    if hasattr(value, "unit") or array.ndim != is_array or array.dtype.kind not in ("iu" if whole else "iuf"):
        wanted = (
            "a flat array of plain real numbers" if is_array else "an integer" if whole else "one plain real number"
        )
        raise TypeError(f"{name} must be {wanted}, not {value!r}")
    if whole and not -(2**31) <= value < 2**31:
        raise ValueError(f"{name} must fit a 32-bit integer, not {value!r}")
    if is_array and array.size == 0:
        raise ValueError(f"{name} must not be empty")


def _wrap(name: str, arguments: list[str], summary: str) -> Callable[..., Any]:
    compiled = getattr(core, name)
    names = [argument.removesuffix("[]") for argument in arguments]
    signature = inspect.Signature([inspect.Parameter(key, inspect.Parameter.POSITIONAL_OR_KEYWORD) for key in names])

    def routine(*args: Any, **keywords: Any) -> Any:
        if keywords or len(args) != len(names):
            args = signature.bind(*args, **keywords).args
        for key, argument, value in zip(names, arguments, args, strict=True):
            _check(key, value, argument != key)
            if argument in ("emis[]", "absorb[]") and len(value) != 5:
                raise ValueError(f"{key} must have 5 values, for I, Q, V, O and X, not {len(value)}")
        return compiled(*args)

    routine.__name__ = routine.__qualname__ = name
    routine.__doc__ = (
        f"{summary}\n\nUnits are Gaussian CGS and radians. N is a harmonic, or 0 for their sum.\n{_STATUS}"
    )
    vars(routine)["__signature__"] = signature
    return routine


__all__ = sorted(f"cyclo_{name}" for name in _ROUTINES)
globals().update(
    {f"cyclo_{name}": _wrap(f"cyclo_{name}", keys.split(), text) for name, (keys, text) in _ROUTINES.items()}
)
