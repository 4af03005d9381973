"""What every population can do, and the sum of several."""

import reprlib
from math import prod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..constants import PROTON_MASS_RATIO
from ..engine.arguments import Arguments, choice
from ..engine.containers import Array, wrap
from ..engine.core import core, numbers
from ..engine.driver import Routine, packed, pieces, unconverged
from ..engine.point_warnings import warn_if
from ..engine.units import MOMENTUM, PROTON_MOMENTUM
from ..errors import PycycloWarning
from ..hints import ArrayLike
from .records import Record


class Particle(NamedTuple):
    """A mass in units of the electron's, and the Fortran's kinds that turn electrons into these."""

    mass: float
    kinds: tuple[int, ...]
    momentum_unit: str = MOMENTUM


PARTICLES = {
    "electron": Particle(1.0, ()),
    "positron": Particle(1.0, (numbers.KIND_POSITRONS,)),
    "proton": Particle(PROTON_MASS_RATIO, (numbers.KIND_PROTONS,), PROTON_MOMENTUM),
}


def require_population(electrons: Any) -> None:
    """Refuse anything else."""
    if not isinstance(electrons, Population):
        raise TypeError(f"electrons must be a population, such as Thermal(...), not {reprlib.repr(electrons)}")


class Population(Record):
    """The base of all populations. They are immutable.

    Add them with ``+``, scale their density with ``*``, and call them with gamma for dN/dgamma in 1/cm^3.

    Attributes
    ----------
    n_e : float or ndarray
        The total number density in 1/cm^3.
    """

    #: The Fortran's number for this kind.
    _kind: ClassVar[int]
    _carrier = "n_e", "cm-3"
    _defaults: ClassVar[dict[str, Any]] = {"particle": "electron"}
    #: Masked cells are empty.
    _density: Any
    n_e: float | Array
    particle: str
    steps: bool = False
    #: Whether all of it is isotropic thermal electrons, and whether none of it has a single energy.
    _is_thermal, _has_distribution = False, True
    #: Whether a sum has such thermal electrons among its parts.
    _has_thermal = False
    #: An array times a population is then left to the population.
    __array_ufunc__ = None

    def _start(self, n_e: Any, particle: str) -> tuple[Arguments, Array]:
        """Check the density first: where it is 0, the other parameters may be anything."""
        vars(self)["particle"] = choice("particle", particle, PARTICLES)
        given = Arguments()
        density = given.number("n_e", n_e, "cm-3")
        return given.unless_empty(density), density

    def _store(self, given: Arguments, **values: Array) -> None:
        if given.mask is not None:
            values["n_e"] = np.where(given.mask, 0.0, values["n_e"])
        vars(self)["_density"] = self._keep(given, values)["n_e"]

    @property
    def components(self) -> tuple["Population", ...]:
        """The populations of which this one is the sum."""
        return (self,)

    @property
    def energy_density(self) -> Any:
        """The kinetic energy in erg/cm^3, to 1e-6. It is infinite, with a warning, if a tail falls too slowly."""
        given = Arguments()
        self._join(given, "electrons")
        return given.result(self._summed(core.energy_density, "energy", given), "erg / cm3")

    def _summed(self, compiled: Any, output: str, given: Arguments, **others: Array) -> Array:
        """Return an integral over the distribution, summed over the components."""
        kind, parameters, density = self._arguments()
        routine = Routine(compiled, [output], fixed={"kind": kind})
        (total,) = routine(given, **others, parameters=parameters, density=density)
        cause = "the integral is infinite: a tail without end falls too slowly. Give it a gamma_max or a gamma_cut"
        warn_if(PycycloWarning, cause, given, np.isinf(total))
        return total

    @property
    def _isotropic(self) -> bool:
        return True

    def _own(self) -> tuple[list[Any], Any]:
        """Return its kind followed by its parameters, and its density, for electrons without steps."""
        return [self._kind, *map(self._lacking.get, self._fields)], self._density

    def _described(self, continuous: bool) -> tuple[list[Any], Any]:
        """Return the same, after the kinds that change its particles, its steps and its harmonics."""
        own, density = self._own()
        kinds = (numbers.KIND_CONTINUOUS,) * continuous + PARTICLES[self.particle].kinds
        return [*kinds, *(numbers.KIND_STEPS,) * self.steps, *own], density

    def _arguments(self, continuous: bool = False) -> tuple[int, Any, Any]:
        """Return the kind, the parameters and the density, as the Fortran takes them."""
        (kind, *parameters), density = self._described(continuous)
        return kind, packed(parameters), density

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self._fields, "n_e")} | self._chosen()

    def _energy_range(self) -> tuple[Any, Any]:
        """Return the kinetic energies between which the emission is worth showing."""
        raise NotImplementedError

    def __call__(self, gamma: ArrayLike) -> Any:
        """Return dN/dgamma in 1/cm^3, summed over pitch angle. It is 0 outside the population's range."""
        if not self._has_distribution:
            raise TypeError("Monoenergetic particles have no dN/dgamma, since all of them have one energy")
        given = Arguments()
        self._join(given, "the population")
        places, points = given.number("gamma", gamma, ""), self._arguments()
        # Each cell of the population is made once, for all the values of gamma that go with it.
        cells = (1,) * (len(given.shape) - len(self._shape)) + self._shape
        order = np.argsort(np.equal(cells, 1), kind="stable")
        rows = np.broadcast_to(places, given.shape).transpose(order)
        values = np.empty((prod(cells), rows.size // max(prod(cells), 1)))
        for cell, own in enumerate(rows.reshape(values.shape) if rows.size else ()):
            kind, parameters, density = pieces(points, cells, cell, cell + 1)
            unconverged(core.distribution(own, kind, parameters[:, 0], np.asarray(density).item(), values[cell]))
        return given.result(values.reshape(rows.shape).transpose(np.argsort(order)), "cm-3")

    def _times(self, factor: Any, given: Arguments) -> "Population":
        """Return the same shape with a checked factor on its density. `given` has the units and the mask of both."""
        density = wrap(self._density * factor, given.mask, "cm-3" if given.has_units else None)
        return type(self)(**self._keywords() | {"n_e": density})

    def __mul__(self, other: Any) -> "Population":
        if isinstance(other, Record):
            return NotImplemented  # A factor in pitch angle does that itself.
        alone, given = Arguments(), Arguments()
        factor = alone.number("the factor on a population", other, "")
        self._join(given, "the population")
        given.include("the factor", alone.shape, alone.common_axes())
        given.add_mask(alone.mask)
        scaled = self._times(factor, given)
        if given.axes:
            vars(scaled)["_axes"] = given.common_axes()
        return scaled

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Population":
        return self.__mul__(1 / other)

    def __add__(self, other: object) -> "Mixture":
        return Mixture(self, other) if isinstance(other, Population) else NotImplemented

    def __radd__(self, other: object) -> "Population":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # sum() starts from 0


class Mixture(Population):
    """The sum of populations, as ``+`` makes it.

    Examples
    --------
    >>> import pycyclo as pc
    >>> both = pc.Thermal(kT_keV=50, n_e=100) + pc.PowerLaw(index=3, gamma_min=2, gamma_max=1e4, n_e=1)
    >>> isinstance(both, pc.Mixture), both.n_e, len(both.components)
    (True, 101.0, 2)
    """

    _components: tuple[Population, ...]
    _all_isotropic: bool

    def __init__(self, *populations: Population) -> None:
        parts: list[Population] = []
        for population in populations or [None]:
            if not isinstance(population, Population):
                raise TypeError("a Mixture needs one population or more")
            parts += population.components
        given = Arguments()
        density: Any = 0.0
        is_thermal, has_thermal, has_distribution, isotropic = True, False, True, True
        for index, part in enumerate(parts):
            part._join(given, f"population {index + 1}")
            density = density + part._density
            is_thermal, has_thermal = is_thermal and part._is_thermal, has_thermal or part._is_thermal
            has_distribution, isotropic = has_distribution and part._has_distribution, isotropic and part._isotropic
        self._store(given, n_e=density)
        vars(self).update(
            _components=tuple(parts),
            _is_thermal=is_thermal,
            _has_thermal=has_thermal,
            _has_distribution=has_distribution,
            _all_isotropic=isotropic,
        )

    @property
    def _isotropic(self) -> bool:
        return self._all_isotropic

    def _described(self, continuous: bool) -> tuple[list[Any], Any]:
        summed: list[Any] = [numbers.KIND_SUM]
        for part in self._components:
            own, density = part._described(continuous)
            summed += [len(own) - 2 + getattr(own[-1], "width", 1), density, *own]  # Only the last can be a table.
        return summed, 1.0

    @property
    def components(self) -> tuple[Population, ...]:
        """The populations of which this one is the sum."""
        return self._components

    def _times(self, factor: Any, given: Arguments) -> Population:
        return Mixture(*(part._times(factor, given) for part in self._components))

    def __reduce__(self) -> tuple[Any, ...]:
        return Mixture, self.components

    def __eq__(self, other: object) -> bool:
        return self.components == other.components if isinstance(other, Mixture) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.components)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.components))
