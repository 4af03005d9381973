"""Free-free emission and absorption, in the form that `coefficients` has."""

from __future__ import annotations

from typing import Any, TypedDict, Unpack, overload

import numpy as np

from ..constants import PLANCK, REST_ENERGY
from ..engine.core import core
from ..engine.driver import Routine
from ..engine.point_warnings import PointWarnings, warn_if
from ..errors import AccuracyWarning, QuantumWarning
from ..hints import Array, ArrayLike, Many, Values
from .coefficients import Coefficients, coefficients_of
from .limits import greatest, least
from .populations import HOTTEST, Thermal
from .source import INDEX, POLARIZATIONS, UNITS, Source

_RYDBERG = 2.66e-5  # over mc^2
_TANGLED = Routine(core.tangled_free_free, dict.fromkeys([*UNITS, INDEX], 1))
_POLARIZED = Routine(core.polarized_free_free, dict.fromkeys(UNITS, len(POLARIZATIONS)))
_QUANTUM = "the classical theory of free-free emission fails: h nu is not far below kT"
_RELATIVISTIC = "free_free leaves out relativity, which counts above kT = 0.1 mc^2"
_RESONANT = "free-free emission is infinite at the cyclotron frequency without a plasma_density"


class _Gas(TypedDict, total=False):
    plasma_density: ArrayLike | None
    factor: ArrayLike


def _fails(nu: Any, theta: Any, density: Any) -> Any:
    """Return where the Coulomb logarithm, here in closed form to a tenth, is below 2."""
    return (density > 0) & (4 * theta * REST_ENERGY * (theta / (theta + 10 * _RYDBERG)) ** 0.5 < 13 * PLANCK * nu)


@overload
def free_free(
    nu: Many, B: ArrayLike, thermal: Thermal, *, angle: None = None, **options: Unpack[_Gas]
) -> Coefficients[Array]: ...
@overload
def free_free(
    nu: ArrayLike, B: ArrayLike, thermal: Thermal, *, angle: None = None, **options: Unpack[_Gas]
) -> Coefficients[Values]: ...
@overload
def free_free(
    nu: Many, B: ArrayLike, thermal: Thermal, *, angle: ArrayLike, **options: Unpack[_Gas]
) -> Coefficients[dict[str, Array]]: ...
@overload
def free_free(
    nu: ArrayLike, B: ArrayLike, thermal: Thermal, *, angle: ArrayLike, **options: Unpack[_Gas]
) -> Coefficients[dict[str, Values]]: ...
def free_free(
    nu: ArrayLike,
    B: ArrayLike,
    thermal: Thermal,
    *,
    angle: ArrayLike | None = None,
    plasma_density: ArrayLike | None = None,
    factor: ArrayLike = 1.0,
) -> Coefficients[Any]:
    """Return the free-free emissivity and absorption of ionised hydrogen, for h nu << kT << mc^2.

    The result can be the `background` of a `ray`. The other arguments are those of `coefficients`.

    Parameters
    ----------
    thermal : Thermal
        The electrons, among as many protons.
    factor : array_like
        For heavier ions. In the solar corona it is 1.18 at 1e6 K, and 1.29 at 3e7 K.

    Returns
    -------
    Coefficients
        The emissivity and the absorption, as `coefficients` returns them.

    Examples
    --------
    >>> import pycyclo as pc
    >>> corona = pc.Thermal(temperature=1e6, n_e=1e9)
    >>> print(f"{pc.free_free(5e9, 100.0, corona, plasma_density=1e9).absorption:.2e}")
    6.18e-12
    """
    if not isinstance(thermal, Thermal) or thermal.particle != "electron":
        raise TypeError(f"thermal must be one Thermal of electrons, not {thermal!r}")
    source = Source(nu, B, thermal, angle, plasma_density)
    scale = source.given.number("factor", factor, "", 1e-6, 1e6)
    theta, density = thermal._plain["theta_e"], thermal._density
    with PointWarnings(source.given) as problems:
        # The extremes settle nearly every call.
        if _fails(greatest(source.nu), min(least(theta), HOTTEST), 1.0):
            problems.where(QuantumWarning, _QUANTUM, _fails, source.nu, theta, density)
        if greatest(theta) > 0.1:
            problems.where(AccuracyWarning, _RELATIVISTIC, lambda t, n: (t > 0.1) & (n > 0), theta, density)
    points = {"plasma": 0.0} | source.points() | {"theta": theta, "density": density}
    if angle is None:
        *arrays, index2 = _TANGLED(**points)
    else:
        arrays = _POLARIZED(**points)
    warn_if(AccuracyWarning, _RESONANT, source.given, np.isinf(arrays[0]))
    refracted = angle is None and plasma_density is not None
    return coefficients_of(source, [scale * it for it in arrays], index2 if refracted else None)


def collisional_index(source: Source) -> Array:
    """Return the mean n^2 of free-free emission in a tangled field, which does not depend on the electrons."""
    return _TANGLED([(INDEX, 0)], **source.points(), theta=1.0, density=0.0)[0]
