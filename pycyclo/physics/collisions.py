"""Free-free emission and absorption, in the form that `coefficients` has."""

from __future__ import annotations

from typing import Any, TypedDict, Unpack, overload

from ..engine.arguments import common_shape
from ..engine.core import core
from ..engine.driver import BLOCK, columns_of
from ..hints import Array, ArrayLike, Many, Values
from .coefficients import Coefficients, coefficients_of, wanted_by
from .populations import Thermal
from .source import INDEX, Source, column_numbers


class _Gas(TypedDict, total=False):
    plasma_density: ArrayLike | None
    factor: ArrayLike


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
    gas = thermal._plain["theta_e"], thermal._density, source.given.number("factor", factor, "", 1e-6, 1e6)
    points = [*source.medium(), *gas]
    values, flags = columns_of(core.free_free, source.given.shape, points, wanted_by(source), (), (1, BLOCK))
    source.report(flags)
    return coefficients_of(source, values)


def collisional_index(source: Source) -> Any:
    """Return the mean n^2 of free-free emission in a tangled field, which does not depend on the electrons."""
    points = [*source.medium(), 1.0, 0.0, 1.0]  # the temperature, the density and the factor
    shape = common_shape(*(it.shape for it in (source.nu, source.field, source.plasma) if it is not None))
    return columns_of(core.free_free, shape, points, column_numbers((INDEX, "I")), (), (1, BLOCK))[0][0]
