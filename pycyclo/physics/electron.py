"""One electron: its spectrum, its cross-section, and the power of its harmonics."""

from __future__ import annotations

from math import pi
from typing import Any, Unpack, overload

import numpy as np

from ..constants import HERTZ_PER_GAUSS, LIGHT_SPEED, THOMSON
from ..engine.arguments import Arguments, checked_rtol, harmonic_runs, kinetic_energy
from ..engine.core import core
from ..engine.driver import ABSENT, BLOCK, Routine, options
from ..engine.point_warnings import warn_if
from ..errors import AccuracyWarning
from ..hints import Array, ArrayLike, Energy, Harmonics, Many, Sum, Values
from .flags import check_classical
from .population_base import Population
from .source import Source

POWER_UNIT, AREA_UNIT = "erg / (s Hz)", "cm2"

_AT_A_PEAK = (
    "the result is infinite at the peak of a line, where gamma nu/nu_b is a whole number: "
    "for a synchrotron spectrum pass smooth=True, or else move nu off the peak"
)


class _Spectrum(Energy, Sum, total=False):
    smooth: bool


class _Angles(Energy, total=False):
    pitch_angle: ArrayLike | None
    angle: ArrayLike | None


@overload
def cyclotron_frequency(B: float) -> np.float64: ...
@overload
def cyclotron_frequency(B: Many) -> Array: ...
@overload
def cyclotron_frequency(B: ArrayLike) -> Values: ...
def cyclotron_frequency(B: ArrayLike) -> Any:
    """Return the cyclotron frequency nu_b = eB / (2 pi m c), for a field `B` in gauss.

    Returns
    -------
    float or ndarray
        The frequency in Hz.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.cyclotron_frequency(1e3):.4e}")
    2.7992e+09
    """
    given = Arguments()
    return given.result(HERTZ_PER_GAUSS * given.number("B", B, "G"), "Hz")


def _spectrum(
    given: Arguments, compiled: Any, output: str, harmonics: Harmonics, rtol: float, smooth: bool, **points: Any
) -> Any:
    if smooth not in (True, False):
        raise TypeError(f"smooth must be True or False, not {smooth!r}")
    if smooth and harmonics is not None:
        raise ValueError("smooth=True applies to the sum of all harmonics, so it needs harmonics=None")
    routine = Routine(compiled, [output], options(harmonic_runs(harmonics), checked_rtol(rtol), smooth), step=BLOCK)
    check_classical(given, points["field"], kinetic_energy(points["momentum"]))
    (result,) = routine(given, **points)
    warn_if(AccuracyWarning, _AT_A_PEAK, given, result == np.inf)
    return result


@overload
def power(nu: Many, B: ArrayLike, *, pitch_angle: ArrayLike | None = None, **options: Unpack[_Spectrum]) -> Array: ...
@overload
def power(
    nu: ArrayLike, B: ArrayLike, *, pitch_angle: ArrayLike | None = None, **options: Unpack[_Spectrum]
) -> Values: ...
def power(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    pitch_angle: ArrayLike | None = None,
    rtol: float = 1e-4,
    smooth: bool = False,
) -> Any:
    """Return the spectrum of one electron, summed over all directions.

    Averaged over pitch angle, harmonic n has a logarithmic peak at nu = n nu_b / gamma, where the result
    is +inf, with a warning. At a pitch angle of 90 degrees the result is +inf there and 0 elsewhere.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    beta, gamma, momentum : array_like
        The electron's energy, as exactly one of them. The momentum is gamma beta, and gamma is at most 1e12.
    harmonics : int or sequence of int, optional
        One harmonic, or several to be summed. The default is all.
    pitch_angle : array_like or Quantity, optional
        In radians. The default is an isotropic average.
    rtol : float
        The relative accuracy, from 1e-9 to 0.1.
    smooth : bool
        Leave out the ripple of the peaks above the tenth harmonic, by integrating over n there.

    Returns
    -------
    float or ndarray
        The power in erg/s/Hz.

    See Also
    --------
    harmonic_power, total_power, mm03.power_fit

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.power(3e9, 1e3, beta=0.5):.2e}")
    7.77e-20
    >>> print(f"{pc.power(1e13, 1e3, gamma=100, smooth=True):.2e}")
    1.67e-19
    """
    given = Arguments()
    nu, field = given.photon(nu, B)
    points = {"nu": nu, "field": field, "momentum": given.momentum(beta, gamma, momentum)}
    if pitch_angle is not None:
        points["pitch_angle"] = given.angle("pitch_angle", pitch_angle)
    compiled = core.electron_power if pitch_angle is None else core.pitched_power
    return given.result(_spectrum(given, compiled, "power", harmonics, rtol, smooth, **points), POWER_UNIT)


@overload
def cross_section(nu: Many, B: ArrayLike, **options: Unpack[_Spectrum]) -> Array: ...
@overload
def cross_section(nu: ArrayLike, B: ArrayLike, **options: Unpack[_Spectrum]) -> Values: ...
def cross_section(
    nu: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    harmonics: Harmonics = None,
    rtol: float = 1e-4,
    smooth: bool = False,
) -> Any:
    """Return the absorption cross-section of one electron. The arguments are those of `power`.

    It is the derivative of gamma p `power` by gamma, over 8 pi m nu^2 gamma p, so it obeys Kirchhoff's law. It has a
    pole at the peak of each line, and the poles dominate at any energy: it is ``smooth=True`` that tends to the
    synchrotron formula. Between gamma nu / nu_b = 1e7 and 1e8 they fade out by themselves.

    Returns
    -------
    float or ndarray
        The cross-section in cm^2. It is +inf at a peak, and negative just above.

    See Also
    --------
    absorption : That of a population.
    mm03.cross_section : The paper's recipe, which is positive but does not obey Kirchhoff's law.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.cross_section(1e13, 1e3, gamma=100, smooth=True):.2e}")
    1.47e-21
    """
    given = Arguments()
    nu, field = given.photon(nu, B)
    points = {"nu": nu, "field": field, "momentum": given.momentum(beta, gamma, momentum)}
    return given.result(
        _spectrum(given, core.electron_cross_section, "sigma", harmonics, rtol, smooth, **points), AREA_UNIT
    )


@overload
def harmonic_power(n: Many, B: ArrayLike, **options: Unpack[_Angles]) -> Array: ...
@overload
def harmonic_power(n: ArrayLike, B: ArrayLike, **options: Unpack[_Angles]) -> Values: ...
def harmonic_power(
    n: ArrayLike,
    B: ArrayLike,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
    pitch_angle: ArrayLike | None = None,
    angle: ArrayLike | None = None,
) -> Any:
    """Return the power of one electron in one harmonic, to 1e-9: Schott's formula, integrated over frequency.

    Parameters
    ----------
    n : array_like
        The harmonic, from 1 to 1e9.
    B, beta, gamma, momentum, pitch_angle : array_like or Quantity
        As for `power`.
    angle : array_like or Quantity, optional
        Between the photon and the field. The default is the sum over all directions.

    Returns
    -------
    float or ndarray
        The power in erg/s, or in erg/s/sr at an `angle`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> shares = pc.harmonic_power([1, 2, 3], 1e3, beta=0.3) / pc.total_power(1e3, beta=0.3)
    >>> print(shares.round(3))
    [0.835 0.138 0.022]
    """
    given = Arguments()
    points = {"n": given.whole("n", n), "field": given.number("B", B, "G")}
    points["momentum"] = given.momentum(beta, gamma, momentum)
    angles = {"pitch_angle": pitch_angle, "angle": angle}
    points |= {name: given.angle(name, value) for name, value in angles.items() if value is not None}
    routine = Routine(
        core.harmonic_power, ["power"], fixed={name: ABSENT.values for name in angles if name not in points}
    )
    check_classical(given, points["field"], kinetic_energy(points["momentum"]))
    (result,) = routine(given, **points)
    return given.result(result, "erg / s" if angle is None else "erg / (s sr)")


def _power_density(B: ArrayLike, electrons: Population) -> Any:
    source = Source(0.0, B, electrons, None)
    given, field = source.given, source.field
    source.report(source.limits())
    return given.result(electrons._summed(core.total_power, "total", given, field=field), "erg / (s cm3)")


@overload
def total_power(B: Many, electrons: Population | None = None, **energy: Unpack[Energy]) -> Array: ...
@overload
def total_power(B: ArrayLike, electrons: Population | None = None, **energy: Unpack[Energy]) -> Values: ...
def total_power(
    B: ArrayLike,
    electrons: Population | None = None,
    *,
    beta: ArrayLike | None = None,
    gamma: ArrayLike | None = None,
    momentum: ArrayLike | None = None,
) -> Any:
    """Return the power at all frequencies and in all directions: of a population, or of one electron.

    This is Larmor's formula, (4/3) sigma_T c p^2 B^2 / (8 pi). Give either `electrons`, or one electron's energy as
    for `power`. That electron is averaged over pitch angle.

    Returns
    -------
    float or ndarray
        The power of a population in erg/s/cm^3, to 1e-6, or that of one electron in erg/s. It is infinite, with a
        warning, if a tail without end falls too slowly.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.total_power(1e3, gamma=10):.3e}")
    1.047e-07
    >>> print(f"{pc.total_power(1e3, pc.Monoenergetic(gamma=10, n_e=100)):.3e}")
    1.047e-05
    """
    if electrons is not None:
        if not (beta is gamma is momentum is None):
            raise TypeError("give either electrons, or one electron's beta=, gamma= or momentum=, and not both")
        return _power_density(B, electrons)
    given = Arguments()
    field, p = given.number("B", B, "G"), given.momentum(beta, gamma, momentum)
    check_classical(given, field, kinetic_energy(p))
    return given.result(THOMSON * LIGHT_SPEED / (6 * pi) * (p * field) ** 2, "erg / s")
