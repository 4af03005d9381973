"""Factors in pitch angle, and the populations that they make. A factor has a mean of 1, so n_e keeps its meaning."""

from __future__ import annotations

import operator
from math import pi
from typing import Any, ClassVar

from ..engine.arguments import Arguments
from ..engine.core import numbers
from ..hints import Array, ArrayLike
from .population_base import Mixture, Population
from .records import Record

NARROWEST = 1e-3


class PitchFactor(Record):
    """The base of `LossCone` and `Beam`."""

    _fields, _carrier = ("angle", "width"), ("angle", "rad")
    _kind: ClassVar[int]
    angle: float | Array
    width: float | Array

    def __init__(self, *, angle: ArrayLike, width: ArrayLike) -> None:
        given = Arguments()
        angle, width = given.number("angle", angle, "rad", high=pi), given.number("width", width, "", NARROWEST)
        self._keep(given, {"angle": angle, "width": width})

    def __mul__(self, other: object) -> Population:
        if not isinstance(other, Population):
            return NotImplemented
        parts = [Anisotropic(part, self) for part in other.components]
        return Mixture(*parts) if isinstance(other, Mixture) else parts[0]

    __rmul__ = __mul__


class LossCone(PitchFactor):
    """A factor in pitch angle for trapped particles. Multiply a population by it.

    Parameters
    ----------
    angle : array_like or Quantity
        The factor is flat between the pitch angles `angle` and pi - `angle`, and falls as a Gaussian beyond.
    width : array_like
        The Gaussian's width in the cosine of the pitch angle, from 1e-3 up.

    Examples
    --------
    >>> import pycyclo as pc
    >>> trapped = pc.Thermal(kT_keV=50, n_e=1e6) * pc.LossCone(angle=0.8, width=0.1)
    >>> print(f"{pc.emissivity(1e10, 1e3, trapped, angle=1.0):.2e}")
    1.20e-15
    """

    _kind = numbers.KIND_LOSS_CONE


class Beam(PitchFactor):
    """A factor exp(-((cos(pitch) - cos(angle)) / width)^2). Multiply a population by it.

    Parameters
    ----------
    angle : array_like or Quantity
        The pitch angle of the beam, where 0 is along the field.
    width : array_like
        The Gaussian's width in the cosine of the pitch angle, from 1e-3 up.

    Examples
    --------
    >>> import pycyclo as pc
    >>> beam = pc.Thermal(kT_keV=50, n_e=1e6) * pc.Beam(angle=0.0, width=0.3)
    >>> print(f"{pc.emissivity(1e10, 1e3, beam, angle=1.0):.2e}")
    3.01e-16
    """

    _kind = numbers.KIND_BEAM


class Anisotropic(Population):
    """A `population` times a `factor` in pitch angle, as * makes it."""

    population: Population
    factor: PitchFactor

    def __init__(self, population: Population, factor: PitchFactor) -> None:
        if not population._isotropic:
            raise TypeError("this population is anisotropic already; for a product of factors, tabulate it")
        given = Arguments()
        population._join(given, "population")
        factor._join(given, type(factor).__name__)
        self._store(given, n_e=population._density)
        vars(self).update(population=population, factor=factor, particle=population.particle, steps=population.steps)
        vars(self)["_has_distribution"] = population._has_distribution

    @property
    def _isotropic(self) -> bool:
        return False

    def _own(self) -> tuple[list[Any], Any]:
        inner, density = self.population._own()
        return [self.factor._kind, *self.factor._plain.values(), *inner], density

    def _energy_range(self) -> tuple[Any, Any]:
        return self.population._energy_range()

    def _times(self, factor: Any, given: Arguments) -> Population:
        return Anisotropic(self.population._times(factor, given), self.factor)

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.mul, (self.population, self.factor)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Anisotropic):
            return NotImplemented
        return (self.population, self.factor) == (other.population, other.factor)

    def __hash__(self) -> int:
        return hash((self.population, self.factor))

    def __repr__(self) -> str:
        return f"{self.population!r} * {self.factor!r}"
