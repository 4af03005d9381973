"""Isotropic populations of electrons. They are immutable, picklable, and summable with +."""

from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..constants import BOLTZMANN, KEV, REST_ENERGY
from ..engine.arguments import LARGEST_GAMMA, Arguments, kinetic_energy, require
from ..engine.containers import Array, Mask, wrap
from ..engine.core import core, numbers
from .limits import classical_limit, vacuum_limits

COLDEST, HOTTEST = 0.0, 1e6
NARROWEST, WIDEST = 1e-6, 1e4
MOST_KNOTS = 100_000


class Population:
    """The base of all populations. `n_e` is the total number density in 1/cm^3."""

    #: The constructor's arguments, in the order in which the Fortran takes them.
    _fields: ClassVar[tuple[str, ...]]
    #: The Fortran's number for this kind.
    _kind: ClassVar[int]
    _has_units: bool
    _shape: tuple[int, ...]
    _mask: Mask | None
    #: The attributes without their mask. Masked cells are empty.
    _plain: dict[str, Any]
    _density: Any
    n_e: Any

    def _store(self, given: Arguments, **values: Array) -> None:
        if given.mask is not None:
            values["n_e"] = np.where(given.mask, 0.0, values["n_e"])
        plain = {}
        for name, value in values.items():
            frozen = np.array(value)
            frozen.flags.writeable = False
            plain[name] = frozen if frozen.ndim else float(frozen)
            vars(self)[name] = plain[name] if given.mask is None else wrap(frozen, given.mask, None)
        shape = np.broadcast_shapes(*given.shapes.values()) if given.shapes else ()
        mask = None if given.mask is None else np.array(given.mask)
        vars(self).update(_has_units=given.has_units, _shape=shape, _mask=mask, _plain=plain, _density=plain["n_e"])

    def _join(self, given: Arguments, name: str) -> None:
        """Add its shape, its units and its mask to those of a call."""
        given.include(name, self._shape)
        given.has_units |= self._has_units
        given.add_mask(self._mask)

    @property
    def components(self) -> tuple["Population", ...]:
        """The populations of which this one is the sum."""
        return (self,)

    def _arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return what the Fortran takes: the arguments that are fixed, and those that depend on the point."""
        return {"kind": self._kind}, {
            "parameters": [self._plain[name] for name in self._fields],
            "density": self._density,
        }

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*self._fields, "n_e")}

    def _typical_energy(self) -> Any:
        """Return the kinetic energy, in units of mc^2, by which the classical theory is judged."""
        raise NotImplementedError

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        # Only public names go into a pickle, so later releases can open it.
        keywords = self._keywords()
        if self._has_units:
            last = next(reversed(keywords))
            keywords[last] = wrap(self._plain[last], self._mask, "cm-3")
        return partial(type(self), **keywords), ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        ours, theirs = ([it._mask, *it._plain.values()] for it in (self, other))
        return all(map(np.array_equal, ours, theirs))

    def __hash__(self) -> int:
        return hash(tuple(np.add(value, 0.0).tobytes() for value in self._plain.values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._keywords().items())})"

    def __add__(self, other: object) -> "Mixture":
        return Mixture(self, other) if isinstance(other, Population) else NotImplemented

    def __radd__(self, other: object) -> "Population":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # sum() starts from 0


def _start(n_e: Any) -> tuple[Arguments, Array]:
    """Check the density first: where it is 0, the other parameters may be anything."""
    given = Arguments()
    given.amounts.append(given.number("n_e", n_e, "cm-3"))
    return given, given.amounts[0]


class Mixture(Population):
    """The sum of populations, as + makes it."""

    _components: tuple[Population, ...]

    def __init__(self, *populations: Population) -> None:
        if not populations or not all(isinstance(population, Population) for population in populations):
            raise TypeError("a Mixture needs one population or more")
        parts = tuple(part for population in populations for part in population.components)
        given = Arguments()
        for index, part in enumerate(parts):
            part._join(given, f"population {index + 1}")
        self._store(given, n_e=np.asarray(sum(part._density for part in parts)))
        vars(self)["_components"] = parts

    @property
    def components(self) -> tuple[Population, ...]:
        """The populations of which this one is the sum."""
        return self._components

    def __reduce__(self) -> tuple[Any, ...]:
        return Mixture, self.components

    def __eq__(self, other: object) -> bool:
        return self.components == other.components if isinstance(other, Mixture) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.components)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.components))


class Thermal(Population):
    """A relativistic Maxwellian.

    Give exactly one of `theta_e` (kT/mc^2, from 0 to 1e6), `kT_keV`, and `temperature` in kelvin.
    """

    _fields, _kind = ("theta_e",), numbers.KIND_THERMAL
    theta_e: Any
    #: For plain scalars: the largest field and the two lowest frequencies at which no warning is due.
    _quiet: tuple[float, float, float] | None

    def __init__(self, *, theta_e: Any = None, kT_keV: Any = None, temperature: Any = None, n_e: Any = 1.0) -> None:
        forms = [
            ("theta_e", theta_e, "", 1.0),
            ("kT_keV", kT_keV, "keV", REST_ENERGY / KEV),
            ("temperature", temperature, "K", REST_ENERGY / BOLTZMANN),
        ]
        chosen = [form for form in forms if form[1] is not None]
        if len(chosen) != 1:
            raise TypeError("give the temperature as exactly one of theta_e=, kT_keV= and temperature=")
        name, value, unit, scale = chosen[0]
        given, density = _start(n_e)
        theta = given.number(name, value, unit, COLDEST * scale, HOTTEST * scale)
        if unit:
            theta = np.clip(theta / scale, COLDEST, HOTTEST)
        self._store(given, theta_e=theta, n_e=density)
        plain = not (self._shape or self._has_units) and self._mask is None
        vars(self)["_quiet"] = (classical_limit(self.theta_e), *vacuum_limits(self.n_e)) if plain else None

    def _typical_energy(self) -> Any:
        return self._plain["theta_e"]


class Monoenergetic(Population):
    """Electrons of one energy, given as exactly one of `beta`, `gamma` and `momentum` (gamma beta)."""

    _fields, _kind = ("momentum",), numbers.KIND_MONOENERGETIC
    momentum: Any

    def __init__(self, *, beta: Any = None, gamma: Any = None, momentum: Any = None, n_e: Any = 1.0) -> None:
        given, density = _start(n_e)
        self._store(given, momentum=given.momentum(beta, gamma, momentum), n_e=density)

    def _typical_energy(self) -> Any:
        return kinetic_energy(self._plain["momentum"])


class PowerLaw(Population):
    """dN/dgamma ~ gamma^-index, with 1 <= gamma_min < gamma_max <= 1e8 and an index from -100 to 100."""

    _fields, _kind = ("index", "gamma_min", "gamma_max"), numbers.KIND_POWER_LAW
    index: Any
    gamma_min: Any
    gamma_max: Any

    def __init__(self, *, index: Any, gamma_min: Any, gamma_max: Any, n_e: Any = 1.0) -> None:
        given, density = _start(n_e)
        slope = given.number("index", index, "", -100.0, 100.0)
        low = given.number("gamma_min", gamma_min, "", 1.0, LARGEST_GAMMA)
        high = given.number("gamma_max", gamma_max, "", 1.0, LARGEST_GAMMA)
        rising = high > low
        high = given.admit("gamma_max", high, rising, "above gamma_min", 2.0)
        low = given.admit("gamma_min", low, rising, "below gamma_max", 1.0)
        self._store(given, index=slope, gamma_min=low, gamma_max=high, n_e=density)

    def _typical_energy(self) -> Any:
        return np.sqrt(self._plain["gamma_min"] * self._plain["gamma_max"]) - 1


class Kappa(Population):
    """dN/d^3p ~ (1 + (gamma - 1)/(kappa width))^-(kappa + 1), with kappa above 2 and a width from 1e-6 to 1e4."""

    _fields, _kind = ("kappa", "width"), numbers.KIND_KAPPA
    kappa: Any
    width: Any

    def __init__(self, *, kappa: Any, width: Any, n_e: Any = 1.0) -> None:
        given, density = _start(n_e)
        index = given.convert("kappa", kappa, "")
        index = given.admit("kappa", index, (index > 2) & (index <= 1e12), "above 2 and at most 1e+12", 4.0)
        scale = given.number("width", width, "", NARROWEST, WIDEST)
        self._store(given, kappa=index, width=scale, n_e=density)

    def _typical_energy(self) -> Any:
        return self._plain["width"]


class Tabulated(Population):
    """dN/dgamma in 1/cm^3 at 2 to 100,000 rising values of gamma, from 1 to 1e8. It is 0 outside them.

    Between positive values, log(dN/dgamma) is a cubic in log(gamma) that does not overshoot, so a power
    law is exact on any grid. Next to a zero, dN/dgamma is linear in gamma, except that it leaves a zero
    at gamma = 1 as a Maxwellian does.
    """

    _fields, _kind = (), numbers.KIND_TABULATED
    gamma: Array
    dn_dgamma: Array

    def __init__(self, gamma: Any, dn_dgamma: Any) -> None:
        given = Arguments(masks=False)
        grid = given.number("gamma", gamma, "", 1.0, LARGEST_GAMMA)
        values = given.number("dn_dgamma", dn_dgamma, "cm-3")
        if grid.ndim != 1 or grid.shape != values.shape or not 2 <= grid.size <= MOST_KNOTS:
            raise ValueError(
                f"gamma and dn_dgamma must be flat and of one length, from 2 to {MOST_KNOTS}, "
                f"not of shapes {grid.shape} and {values.shape}"
            )
        require("gamma", grid, np.diff(grid, prepend=0) > 0, "strictly rising")
        given.shapes.clear()
        density = core.number_density(self._kind, np.concatenate([grid, values]))
        self._store(given, gamma=grid, dn_dgamma=values, n_e=np.asarray(density))

    def _arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"kind": self._kind, "parameters": np.concatenate([self.gamma, self.dn_dgamma])[:, None]}, {
            "density": 1.0
        }

    def _keywords(self) -> dict[str, Any]:
        return {"gamma": self.gamma, "dn_dgamma": self.dn_dgamma}

    def _typical_energy(self) -> Any:
        counts = (self.dn_dgamma[1:] + self.dn_dgamma[:-1]) * np.diff(self.gamma)
        return np.average((self.gamma[1:] + self.gamma[:-1]) / 2 - 1, weights=counts) if counts.any() else 0.0
