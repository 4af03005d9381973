"""Factors in pitch angle, and the populations that they make. A factor has a mean of 1, so n_e keeps its meaning."""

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
        self._store(
            given,
            angle=given.number("angle", angle, "rad", high=pi),
            width=given.number("width", width, "", NARROWEST),
        )

    def __mul__(self, other: object) -> Population:
        if not isinstance(other, Population):
            return NotImplemented
        parts = [Anisotropic(part, self) for part in other.components]
        return Mixture(*parts) if isinstance(other, Mixture) else parts[0]

    __rmul__ = __mul__


class LossCone(PitchFactor):
    """Flat between the pitch angles `angle` and pi - `angle`. Beyond, a Gaussian of this `width` in the cosine."""

    _kind = numbers.KIND_LOSS_CONE


class Beam(PitchFactor):
    """exp(-((cos(pitch) - cos(angle)) / width)^2), where a pitch angle of 0 is along the field."""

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

    @property
    def _isotropic(self) -> bool:
        return False

    def _own(self) -> tuple[list[Any], Any]:
        inner, density = self.population._own()
        return [self.factor._kind, *self.factor._plain.values(), *inner], density

    def _typical_energy(self) -> Any:
        return self.population._typical_energy()

    def _energy_range(self) -> tuple[Any, Any]:
        return self.population._energy_range()

    def _highest_energy(self) -> Any:
        return self.population._highest_energy()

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
