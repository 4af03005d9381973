"""The procedures and products of Marcowith & Malzac (2003), A&A 409, 9, computed anew.

The fits and the table hold harmonics 1 to 10, and sum those by default. That is not the whole spectrum:
for that, call `pycyclo.power` or `pycyclo.emissivity`. They refuse input outside their range.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack, overload

import numpy as np

from ..engine.arguments import Arguments, checked_rtol, harmonic_runs, kinetic_energy
from ..engine.core import core
from ..engine.driver import BLOCK, Routine, options
from ..hints import Array, ArrayLike, Energy, Harmonics, Many, Sum, Values
from ..physics.electron import AREA_UNIT, POWER_UNIT
from ..physics.flags import check_classical
from ..physics.populations import Thermal
from ..physics.source import UNITS, Source
from .products import Folder, paper_block

__all__ = ["cross_section", "cross_section_fit", "power", "power_fit", "thermal_fit", "thermal_table"]

#: The fits are to the profile that is averaged over a window of alpha = WINDOW * beta.
WINDOW = 0.02
#: Lets a limit pass that was rounded to single precision. It is below the Fortran's slack, which so refuses no more.
_SLACK = 1.1e-7
_FASTEST = 22.35  # the momentum at beta = 0.999, rounded up
_UNITS = {"power": POWER_UNIT, "sigma": AREA_UNIT}


class _Window(Energy, Sum):
    pass


class _LineFit(Energy, total=False):
    harmonics: Harmonics
    tables: Folder


class _ThermalLines(TypedDict, total=False):
    harmonics: Harmonics
    quantity: str
    tables: Folder


def _speed(momentum: Array) -> Array:
    return np.asarray(momentum / np.sqrt(1 + momentum * momentum))


def _window(name: str, nu: Any, B: Any, energy: tuple[Any, ...], alpha: Any, routine: Routine) -> Any:
    given = Arguments()
    frequency, field = given.photon(nu, B)
    momentum = given.momentum(*energy)
    speed = given.admit("beta", _speed(momentum), momentum <= _FASTEST, f"at most 0.999 for mm03.{name}", 0.0)
    width = given.number("alpha", alpha, "", 1e-8, 1.0)
    moving = speed > 0 if given.mask is None else (speed > 0) & ~given.mask
    check_classical(given, field, kinetic_energy(momentum))
    (result,) = routine(given, nu=frequency, field=field, momentum=np.where(moving, momentum, 0.0), alpha=width)
    return given.result(result, _UNITS[next(iter(routine.outputs))])


@overload
def power(nu: Many, B: ArrayLike, *, alpha: ArrayLike, **options: Unpack[_Window]) -> Array: ...
@overload
def power(nu: ArrayLike, B: ArrayLike, *, alpha: ArrayLike, **options: Unpack[_Window]) -> Values: ...
def power(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    alpha: ArrayLike,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    rtol: float = 1e-4,
) -> Any:
    """Return one electron's power, averaged over a window in frequency as in the paper's section 3.1.

    The window runs over nu (1 +- alpha/2), so the result is finite at the peaks. `alpha` is from 1e-8 to 1, and beta
    up to 0.999. The other arguments are those of `pycyclo.power`.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.mm03.power(3e9, 1e3, beta=0.5, alpha=0.01):.2e}")
    7.77e-20
    """
    routine = Routine(core.window_power, ["power"], options(harmonic_runs(harmonics), checked_rtol(rtol)))
    return _window("power", nu, B, (beta, gamma, momentum), alpha, routine)


@overload
def cross_section(nu: Many, B: ArrayLike, *, alpha: ArrayLike, **options: Unpack[_Window]) -> Array: ...
@overload
def cross_section(nu: ArrayLike, B: ArrayLike, *, alpha: ArrayLike, **options: Unpack[_Window]) -> Values: ...
def cross_section(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    alpha: ArrayLike,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    rtol: float = 1e-4,
) -> Any:
    """Return the cross-section by the recipe of the paper's section 3.4, with the arguments of `power`.

    The recipe differentiates each line's strength and holds its window still. It is what the paper plots
    and fits, but it does not obey Kirchhoff's law, as `pycyclo.cross_section` does.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.mm03.cross_section(3e9, 1e3, beta=0.5, alpha=0.01):.2e}")
    3.37e-12
    """
    routine = Routine(core.window_cross_section, ["sigma"], options(harmonic_runs(harmonics), checked_rtol(rtol)))
    return _window("cross_section", nu, B, (beta, gamma, momentum), alpha, routine)


def _product(compiled: Any, outputs: Sequence[str], block: str, harmonics: Harmonics, tables: Folder) -> Routine:
    values = paper_block(block, tables)
    passes, table = options(harmonic_runs(harmonics, len(values))), values.reshape(-1, values.shape[-1]).T
    return Routine(compiled, outputs, passes, {"table": table}, BLOCK)


def _line_fit(name: str, routine: Routine, nu: Any, B: Any, energy: tuple[Any, ...]) -> Any:
    given = Arguments()
    frequency, field = given.photon(nu, B)
    momentum = given.momentum(*energy)
    # A given beta goes in untouched, so that 0.5 stays in the lower regime.
    beta = _speed(momentum) if energy[0] is None else given.convert("beta", energy[0], "")
    inside = (beta >= 0.01 * (1 - _SLACK)) & (beta <= 0.9 * (1 + _SLACK))
    beta = given.admit("beta", beta, inside | (beta == 0), f"from 0.01 to 0.9 for mm03.{name}", 0.0)
    check_classical(given, field, kinetic_energy(momentum))
    return given.result(routine(nu=frequency, field=field, beta=beta)[0], _UNITS[next(iter(routine.outputs))])


@overload
def power_fit(nu: Many, B: ArrayLike, **options: Unpack[_LineFit]) -> Array: ...
@overload
def power_fit(nu: ArrayLike, B: ArrayLike, **options: Unpack[_LineFit]) -> Values: ...
def power_fit(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    tables: Folder = None,
) -> Any:
    """Return the fit of the paper's section 5 to `power`, with alpha = 0.02 beta.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    beta, gamma, momentum : array_like
        The electron's energy, as exactly one of them, with beta from 0.01 to 0.9.
    harmonics : int or sequence of int, optional
        One harmonic, or several to be summed. The default is 1 to 10, or all that `tables` holds.
    tables : path, optional
        A folder from ``pycyclo tables --harmonics N``.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.mm03.power_fit(3e9, 1e3, beta=0.5):.1e}")
    7.4e-20
    """
    routine = _product(core.power_fit, ["power"], "emission_cubics", harmonics, tables)
    return _line_fit("power_fit", routine, nu, B, (beta, gamma, momentum))


@overload
def cross_section_fit(nu: Many, B: ArrayLike, **options: Unpack[_LineFit]) -> Array: ...
@overload
def cross_section_fit(nu: ArrayLike, B: ArrayLike, **options: Unpack[_LineFit]) -> Values: ...
def cross_section_fit(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    tables: Folder = None,
) -> Any:
    """Return the fit of the paper's section 5 to `cross_section`, with the arguments of `power_fit`.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.mm03.cross_section_fit(3e9, 1e3, beta=0.5):.1e}")
    3.4e-12
    """
    routine = _product(core.cross_section_fit, ["sigma"], "absorption_cubics", harmonics, tables)
    return _line_fit("cross_section_fit", routine, nu, B, (beta, gamma, momentum))


def _thermal(routine: Routine, nu: Any, B: Any, electrons: Thermal, quantity: str) -> Any:
    if not isinstance(quantity, str) or quantity not in UNITS:
        raise ValueError(f"quantity must be 'emissivity' or 'absorption', not {quantity!r}")
    if not isinstance(electrons, Thermal):
        raise TypeError(f"electrons must be a Thermal for the paper's table and fit, not {type(electrons).__name__}")
    if electrons.particle != "electron":
        raise TypeError(f"the paper's table and fit are for electrons, not for a {electrons.particle}")
    source = Source(nu, B, electrons, None)
    theta = np.asarray(electrons._plain["theta_e"])
    inside = (theta >= 1e-4 * (1 - _SLACK)) & (theta <= 1 + _SLACK)
    theta = source.given.admit("theta_e", theta, inside, "from 0.0001 to 1 for the paper's table and fit", 1.0)
    source.report(source.limits())
    results = routine(source.given, nu=source.nu, field=source.field, theta=theta, density=electrons._density)
    result = results[routine.outputs.index(quantity)]
    return source.given.result(result, UNITS[quantity])


@overload
def thermal_table(nu: Many, B: ArrayLike, electrons: Thermal, **options: Unpack[_ThermalLines]) -> Array: ...
@overload
def thermal_table(nu: ArrayLike, B: ArrayLike, electrons: Thermal, **options: Unpack[_ThermalLines]) -> Values: ...
def thermal_table(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Thermal,
    *,
    harmonics: Harmonics = None,
    quantity: str = "emissivity",
    tables: Folder = None,
) -> Any:
    """Return thermal lines in a tangled field, from the table of the paper's section 6.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    electrons : Thermal
        With kT/mc^2 from 1e-4 to 1.
    quantity : {"emissivity", "absorption"}
        The absorption follows from Kirchhoff's law.
    harmonics : int or sequence of int, optional
        One harmonic, or several to be summed. The default is 1 to 10, or all that `tables` holds.
    tables : path, optional
        A folder from ``pycyclo tables --harmonics N``.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr, or the absorption in 1/cm.

    Examples
    --------
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> print(f"{pc.mm03.thermal_table(1e10, 1e3, hot):.2e}")
    8.92e-16
    """
    return _thermal(
        _product(core.thermal_table, list(UNITS), "line_rows", harmonics, tables), nu, B, electrons, quantity
    )


@overload
def thermal_fit(nu: Many, B: ArrayLike, electrons: Thermal, **options: Unpack[_ThermalLines]) -> Array: ...
@overload
def thermal_fit(nu: ArrayLike, B: ArrayLike, electrons: Thermal, **options: Unpack[_ThermalLines]) -> Values: ...
def thermal_fit(
    nu: ArrayLike,
    B: ArrayLike,
    electrons: Thermal,
    *,
    harmonics: Harmonics = None,
    quantity: str = "emissivity",
    tables: Folder = None,
) -> Any:
    """Return thermal lines from the fit of the paper's section 6, with the arguments of `thermal_table`.

    Returns
    -------
    float or ndarray
        The emissivity in erg/s/cm^3/Hz/sr, or the absorption in 1/cm.

    Examples
    --------
    >>> import pycyclo as pc
    >>> hot = pc.Thermal(kT_keV=50, n_e=1e6)
    >>> print(f"{pc.mm03.thermal_fit(1e10, 1e3, hot):.1e}")
    8.8e-16
    """
    return _thermal(_product(core.thermal_fit, list(UNITS), "fit_rows", harmonics, tables), nu, B, electrons, quantity)
