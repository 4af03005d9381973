"""The distributions, written out from their definitions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import kve

from ..constants import PLANCK, PROTON_MASS_RATIO, REST_ENERGY
from ..physics.populations import PowerLaw
from .schott import gauss


@dataclass(frozen=True)
class Shape:
    """g = (dN/dgamma)/(gamma p) and -d log(g)/dgamma against gamma - 1, their range, and a harmonic's reach."""

    g: Callable[[Any], Any]
    fall: Callable[[Any], Any]
    low: float
    high: float
    reach: Callable[[float], float] = lambda _start: np.inf
    #: The energies of the steps that count, each with its jump in -g.
    steps: tuple[tuple[float, float], ...] = ()
    #: The factor in the pitch cosine, its derivative, and its corners.
    pitch: Callable[[Any], tuple[Any, Any]] = lambda _xi: (1.0, 0.0)
    corners: tuple[float, ...] = ()
    #: Kirchhoff's law takes the Planck function for this kT/mc^2.
    theta: float = 0.0
    #: In units of the electron's.
    charge: int = 1
    mass: float = 1.0
    #: Whether a power-law tail goes on beyond `high`.
    endless: bool = False

    def planck_factor(self, nu: float) -> float:
        """Return the absorption over its classical value."""
        x = PLANCK * nu / (REST_ENERGY * self.mass * self.theta) if self.theta else 0.0
        return float(np.expm1(x) / x) if x else 1.0


def states(kinetic: Any) -> Any:
    """Return gamma p."""
    return (1 + kinetic) * np.sqrt(kinetic * (2 + kinetic))


def _power_law(law: Any) -> Shape:
    def variable(k: Any) -> tuple[Any, Any, Any]:
        """Return x, dx/dgamma, and the logarithmic derivative of that."""
        p = np.sqrt(k * (2 + k))
        if law.variable == "momentum":
            return p, (1 + k) / p, -1 / ((1 + k) * p * p)
        return k + (law.variable == "gamma"), 1.0, 0.0

    def number(k: Any) -> Any:
        x, slope, _ = variable(k)
        return x**-law.index * slope * np.exp((low - k) / law.gamma_cut)

    def fall(k: Any) -> Any:
        x, slope, bend = variable(k)
        return law.index * slope / x - bend + 1 / law.gamma_cut + 1 / (1 + k) + (1 + k) / (k * (2 + k))

    def g(k: Any) -> Any:
        return number(k) / (norm * states(k))

    low = law.gamma_min - 1
    high = min(law.gamma_max - 1, low + 100 * law.gamma_cut, 1e30)
    span = np.log(max(low, 1e-30)), np.log(high)
    norm = quad(lambda x: np.exp(x) * number(np.exp(x)), *span, epsabs=0, epsrel=1e-12, limit=200)[0]
    steps = tuple((k, sign * g(k)) for k, sign in ((low, -1), (high, 1)) if law.steps and k > 0)
    return Shape(g, fall, low, high, steps=steps, endless=high == 1e30)


def _isotropic(electrons: Any) -> Shape:
    kind = type(electrons).__name__
    if kind == "Thermal":
        theta = electrons.theta_e
        norm = theta * kve(2, 1 / theta)
        return Shape(
            lambda k: np.exp(-k / theta) / norm,
            lambda _k: 1 / theta,
            0,
            700 * theta,
            lambda n: (40 + 2 * n) * theta,
            theta=theta,
        )
    if kind == "PowerLaw":
        return _power_law(electrons)
    if kind == "Kappa":
        power, scale = electrons.kappa + 1, electrons.kappa * electrons.width
        x, weights = gauss(np.log(scale) - 30, np.log(scale) + 60, 2000)
        norm = weights @ (np.exp(x) * states(np.exp(x)) * (1 + np.exp(x) / scale) ** -power)
        return Shape(
            lambda k: (1 + k / scale) ** -power / norm, lambda k: power / (scale + k), 0, 1e5 * scale, endless=True
        )
    raise TypeError(f"the reference takes Thermal, PowerLaw, BrokenPowerLaw, Kappa and their sums, not {kind}")


def _with_factor(shape: Shape, factor: Any) -> Shape:
    centre, is_beam = np.cos(factor.angle), type(factor).__name__ == "Beam"
    corners = (centre,) if is_beam else (-centre, centre)

    def gaussian(xi: Any, mean: float = 1.0) -> tuple[Any, Any]:
        distance = xi - (centre if is_beam else np.clip(xi, -centre, centre))
        value = np.exp(-((distance / factor.width) ** 2)) / mean
        return value, -2 * distance / factor.width**2 * value

    area = quad(lambda xi: gaussian(xi)[0], -1, 1, points=corners, epsabs=0, epsrel=1e-12)[0]
    return replace(shape, pitch=lambda xi: gaussian(xi, area / 2), corners=corners, theta=0.0)


def parts_of(electrons: Any) -> list[Any]:
    """Return the components of a population, with each broken power law as two plain ones."""
    if len(electrons.components) > 1:
        return [part for it in electrons.components for part in parts_of(it)]
    one: Any = electrons.components[0]
    if hasattr(one, "factor"):
        return [part * one.factor for part in parts_of(one.population)]
    if not hasattr(one, "gamma_break"):
        return [one]
    middle = min(max(one.gamma_break, one.gamma_min), one.gamma_max)
    laws = [
        it for it in ((one.index, one.gamma_min, middle), (one.index_above, middle, one.gamma_max)) if it[1] < it[2]
    ]
    if len(laws) == 1:
        shares = np.ones(1)
    else:  # The integral of (gamma/middle)^-index over each part.
        ends = np.log([[low / middle, min(high / middle, 1e100)] for _, low, high in laws])
        shares = np.array(
            [quad(lambda x, p=it[0]: np.exp((1 - p) * x), *span)[0] for it, span in zip(laws, ends, strict=True)]
        )
    options = {"steps": one.steps, "particle": one.particle}
    return [
        PowerLaw(index=index, gamma_min=low, gamma_max=high, n_e=one.n_e * share / shares.sum(), **options)
        for (index, low, high), share in zip(laws, shares, strict=True)
    ]


def shape_of(electrons: Any) -> Shape:
    """Return the shape of one component, whose parameters are scalars."""
    if hasattr(electrons, "factor"):
        return _with_factor(shape_of(electrons.population), electrons.factor)
    mass = PROTON_MASS_RATIO if electrons.particle == "proton" else 1.0
    return replace(_isotropic(electrons), charge=1 if electrons.particle == "electron" else -1, mass=mass)
