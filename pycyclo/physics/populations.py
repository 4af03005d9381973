"""Populations that a formula gives. Like all, they are immutable, picklable, and summable with +."""

from __future__ import annotations

from math import inf
from typing import Any, ClassVar

import numpy as np

from ..constants import BOLTZMANN, KEV, REST_ENERGY
from ..engine.arguments import LARGEST_GAMMA, anywhere, choice, flag, kinetic_energy
from ..engine.core import numbers
from ..hints import Array, ArrayLike
from .population_base import PARTICLES, Mixture, Population
from .tabulated import Tabulated

# Pickles look for every released population here.
__all__ = ["BrokenPowerLaw", "Kappa", "Mixture", "Monoenergetic", "Population", "PowerLaw", "Tabulated", "Thermal"]

COLDEST, HOTTEST = 0.0, 1e6
WIDEST = 1e4
VARIABLES = {
    "gamma": numbers.VARIABLE_GAMMA,
    "kinetic": numbers.VARIABLE_KINETIC,
    "momentum": numbers.VARIABLE_MOMENTUM,
}


class Thermal(Population):
    """A relativistic Maxwellian.

    Parameters
    ----------
    theta_e, kT_keV, temperature : array_like or Quantity
        Exactly one of kT/mc^2, from 0 to 1e6; kT in keV; and T in kelvin.
    n_e : array_like or Quantity
        The number density in 1/cm^3.
    particle : {"electron", "positron", "proton"}
        Energies and temperatures in units of mc^2 refer to this particle's mass.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.Thermal(kT_keV=50, n_e=1e14).theta_e:.4f}")
    0.0978
    """

    _fields, _kind = ("theta_e",), numbers.KIND_THERMAL
    theta_e: float | Array
    #: Whether it is electrons, with plain numbers for its parameters.
    _is_plain: bool

    def __init__(
        self,
        *,
        theta_e: ArrayLike | None = None,
        kT_keV: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        n_e: ArrayLike = 1.0,
        particle: str = "electron",
    ) -> None:
        given, density = self._start(n_e, particle)
        if (theta_e is None) + (kT_keV is None) + (temperature is None) != 2:
            raise TypeError("give the temperature as exactly one of theta_e=, kT_keV= and temperature=")
        if theta_e is not None:
            theta = given.number("theta_e", theta_e, "", COLDEST, HOTTEST)
        else:
            name, value, unit = ("kT_keV", kT_keV, "keV") if temperature is None else ("temperature", temperature, "K")
            scale = REST_ENERGY * PARTICLES[particle].mass / (KEV if temperature is None else BOLTZMANN)
            theta = np.minimum(given.number(name, value, unit, COLDEST * scale, HOTTEST * scale) / scale, HOTTEST)
        self._store(given, theta_e=theta, n_e=density)
        is_thermal = particle == "electron"
        is_plain = is_thermal and not given.shape and given.is_plain
        vars(self).update(_is_thermal=is_thermal, _is_plain=is_plain)

    def _energy_range(self) -> tuple[Any, Any]:
        return self._plain["theta_e"], 30 * self._plain["theta_e"]


class Monoenergetic(Population):
    """Particles of one energy, with isotropic directions.

    Parameters
    ----------
    beta, gamma, momentum : array_like
        The energy, as exactly one of them. The momentum is gamma beta.
    n_e : array_like or Quantity
        The number density in 1/cm^3.
    particle : {"electron", "positron", "proton"}
        Energies and temperatures in units of mc^2 refer to this particle's mass.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.Monoenergetic(beta=0.6).momentum:.2f}")
    0.75
    """

    _fields, _kind = ("momentum",), numbers.KIND_MONOENERGETIC
    _has_distribution = False
    momentum: float | Array

    def __init__(
        self,
        *,
        beta: ArrayLike | None = None,
        gamma: ArrayLike | None = None,
        momentum: ArrayLike | None = None,
        n_e: ArrayLike = 1.0,
        particle: str = "electron",
    ) -> None:
        given, density = self._start(n_e, particle)
        size = given.momentum(beta, gamma, momentum, PARTICLES[particle].momentum_unit)
        self._store(given, momentum=size, n_e=density)

    def _energy_range(self) -> tuple[Any, Any]:
        kinetic = kinetic_energy(self._plain["momentum"])
        return kinetic, kinetic


class PowerLaw(Population):
    """A power law: dN/dx ~ x^-index exp(-gamma / gamma_cut), from gamma_min to gamma_max.

    Parameters
    ----------
    index : array_like
        From -100 to 100.
    gamma_min, gamma_max : array_like
        Lorentz factors from 1 to 1e12, whatever the `variable`. gamma_max may be inf where the number converges.
    gamma_cut : array_like
        From gamma_min / 1e6 to 1e12, or inf.
    variable : {"gamma", "kinetic", "momentum"}
        x is gamma, gamma - 1, or gamma beta.
    steps : bool
        Whether the steps at both ends count in the absorption and in the Faraday terms.
    n_e : array_like or Quantity
        The number density in 1/cm^3.
    particle : {"electron", "positron", "proton"}
        Energies and temperatures in units of mc^2 refer to this particle's mass.

    Examples
    --------
    >>> import pycyclo as pc
    >>> tail = pc.PowerLaw(index=3, gamma_min=2, gamma_max=1e5)
    >>> print(f"{pc.emissivity(1e13, 1e3, tail) / pc.emissivity(1e12, 1e3, tail):.2f}")
    0.10
    """

    _fields, _kind = ("index", "gamma_min", "gamma_max"), numbers.KIND_POWER_LAW
    _defaults: ClassVar[dict[str, Any]] = {
        "gamma_cut": inf,
        "variable": "gamma",
        "steps": False,
        "particle": "electron",
    }
    index: float | Array
    gamma_min: float | Array
    gamma_max: float | Array
    gamma_cut: float | Array
    variable: str

    def __init__(
        self,
        *,
        index: ArrayLike,
        gamma_min: ArrayLike,
        gamma_max: ArrayLike,
        n_e: ArrayLike = 1.0,
        gamma_cut: ArrayLike = inf,
        variable: str = "gamma",
        steps: bool = False,
        particle: str = "electron",
    ) -> None:
        given, density = self._start(n_e, particle)
        vars(self).update(variable=choice("variable", variable, VARIABLES), steps=flag("steps", steps))
        slope = given.number("index", index, "", -100.0, 100.0)
        low = given.number("gamma_min", gamma_min, "", 1.0, LARGEST_GAMMA)
        high = given.number("gamma_max", gamma_max, "", 1.0, LARGEST_GAMMA, endless=True)
        cut = given.number("gamma_cut", gamma_cut, "", 1e-6, LARGEST_GAMMA, endless=True)
        rising = high > low
        high = given.admit("gamma_max", high, rising, "above gamma_min", 2.0)
        low = given.admit("gamma_min", low, rising, "below gamma_max", 1.0)
        if cut.ndim or cut < inf:
            cut = given.admit("gamma_cut", cut, cut >= 1e-6 * low, "at least gamma_min / 1e6", inf)
        if anywhere(high == inf):
            bounded = (slope > 1) | (high < inf) | (cut < inf)
            high = given.admit("gamma_max", high, bounded, "finite for an index up to 1 without a gamma_cut", 2 * low)
        if variable != "gamma":
            valid = f"above 1 for an index from 1 up in the {variable} variable, or the number diverges"
            low = given.admit("gamma_min", low, (low > 1) | (slope < 1), valid, (1 + np.minimum(high, 2)) / 2)
        self._store(given, index=slope, gamma_min=low, gamma_max=high, gamma_cut=cut, n_e=density)

    def _own(self) -> tuple[list[Any], Any]:
        parameters, density = super()._own()
        return [*parameters, self._plain["gamma_cut"], VARIABLES[self.variable]], density

    def _energy_range(self) -> tuple[Any, Any]:
        low = self._plain["gamma_min"]
        highest = np.minimum(self._plain["gamma_max"], low + 5 * self._plain["gamma_cut"]) - 1
        return low - 1, np.where(highest < inf, highest, 1e4 * low)


class BrokenPowerLaw(Population):
    """Two power laws that meet at a break: dN/dgamma ~ gamma^-index below it, and ~ gamma^-index_above above it.

    Parameters
    ----------
    index, index_above : array_like
        From -100 to 100.
    gamma_min, gamma_max : array_like
        Lorentz factors from 1 to 1e12. gamma_max may be inf where the number converges.
    gamma_break : array_like
        A break outside that range leaves a single power law. It may be inf.
    n_e : array_like or Quantity
        The number density of both parts together, in 1/cm^3.
    steps, particle
        As for `PowerLaw`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> cooled = pc.BrokenPowerLaw(index=2, index_above=3, gamma_min=10, gamma_break=1e3, gamma_max=1e6)
    >>> print(f"{cooled(100.0) / cooled(1e3):.0f} {cooled(1e3) / cooled(1e4):.0f}")
    100 1000
    """

    _fields = "index", "index_above", "gamma_min", "gamma_break", "gamma_max"
    _kind = numbers.KIND_BROKEN_POWER_LAW
    _defaults: ClassVar[dict[str, Any]] = {"steps": False, "particle": "electron"}
    index: float | Array
    index_above: float | Array
    gamma_min: float | Array
    gamma_break: float | Array
    gamma_max: float | Array

    def __init__(
        self,
        *,
        index: ArrayLike,
        index_above: ArrayLike,
        gamma_min: ArrayLike,
        gamma_break: ArrayLike,
        gamma_max: ArrayLike,
        n_e: ArrayLike = 1.0,
        steps: bool = False,
        particle: str = "electron",
    ) -> None:
        given, density = self._start(n_e, particle)
        vars(self)["steps"] = flag("steps", steps)
        below = given.number("index", index, "", -100.0, 100.0)
        above = given.number("index_above", index_above, "", -100.0, 100.0)
        low = given.number("gamma_min", gamma_min, "", 1.0, LARGEST_GAMMA)
        middle = given.number("gamma_break", gamma_break, "", endless=True)
        high = given.number("gamma_max", gamma_max, "", 1.0, LARGEST_GAMMA, endless=True)
        rising = high > low
        high = given.admit("gamma_max", high, rising, "above gamma_min", 2.0)
        low = given.admit("gamma_min", low, rising, "below gamma_max", 1.0)
        if anywhere(high == inf):
            within = (middle <= LARGEST_GAMMA) | (middle >= high)
            middle = given.admit("gamma_break", middle, within, "at most 1e+12, or not below gamma_max", 1.0)
            bounded = (high < inf) | (np.where(middle < inf, above, below) > 1)
            high = given.admit("gamma_max", high, bounded, "finite if the index at the top is 1 or less", 2 * low)
        self._store(
            given, index=below, index_above=above, gamma_min=low, gamma_break=middle, gamma_max=high, n_e=density
        )

    def _energy_range(self) -> tuple[Any, Any]:
        low, middle, high = (self._plain[name] for name in self._fields[2:])
        return low - 1, np.where(high < inf, high - 1, 1e4 * np.clip(middle, low, 1e8 * low))


class Kappa(Population):
    """A thermal core with a power-law tail: dN/d^3p ~ (1 + (gamma - 1)/(kappa width))^-(kappa + 1).

    Parameters
    ----------
    kappa : array_like
        Above 2, and up to 1e12. The tail has the index kappa - 1.
    width : array_like
        From 0 to 1e4. It becomes kT/mc^2 as kappa grows.
    n_e : array_like or Quantity
        The number density in 1/cm^3.
    particle : {"electron", "positron", "proton"}
        Energies and temperatures in units of mc^2 refer to this particle's mass.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.emissivity(230e9, 30.0, pc.Kappa(kappa=3.5, width=10)):.2e}")
    2.50e-22
    """

    _fields, _kind = ("kappa", "width"), numbers.KIND_KAPPA
    kappa: float | Array
    width: float | Array

    def __init__(self, *, kappa: ArrayLike, width: ArrayLike, n_e: ArrayLike = 1.0, particle: str = "electron") -> None:
        given, density = self._start(n_e, particle)
        index = given.convert("kappa", kappa, "")
        index = given.admit("kappa", index, (index > 2) & (index <= 1e12), "above 2 and at most 1e+12", 4.0)
        scale = given.number("width", width, "", COLDEST, WIDEST)
        self._store(given, kappa=index, width=scale, n_e=density)

    def _energy_range(self) -> tuple[Any, Any]:
        return self._plain["width"], 100 * self._plain["width"]
