"""Emission and absorption of a population, in a tangled field or at an angle to an ordered one."""

import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import Arguments, Harmonics, checked_rtol, harmonic_runs
from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import ABSENT, BLOCK, Routine, options
from ..errors import QuantumWarning, warn
from .limits import check_classical, check_tail, check_vacuum
from .population_base import PARTICLES
from .populations import Population, Thermal

POLARIZATIONS = ("I", "Q", "V", "O", "X")
EMISSION, ABSORPTION = "emissivity", "absorption"
UNITS = {EMISSION: "erg / (s cm3 Hz sr)", ABSORPTION: "1 / cm"}


class Coefficients(NamedTuple):
    """Emissivity and absorption. At an angle, each is a dict with the keys I, Q, V, O and X."""

    emissivity: Any
    absorption: Any


class Source:
    """The checked arguments that all calls about a population share."""

    def __init__(self, nu: Any, B: Any, electrons: Population, angle: Any) -> None:
        if not isinstance(electrons, Population):
            raise TypeError(f"electrons must be a population, such as Thermal(...), not {reprlib.repr(electrons)}")
        self.given, self.electrons = Arguments(), electrons
        electrons._join(self.given, "electrons")
        self.given.amounts.append(electrons._density)
        self.nu, self.field = self.given.photon(nu, B)
        self.given.amounts.append(self.field)
        self.angle = None if angle is None else self.given.angle("angle", angle)

    def polarization_index(self, polarization: str) -> int:
        """Return the place of a polarisation among the results."""
        if not isinstance(polarization, str) or polarization not in POLARIZATIONS:
            raise ValueError(f"polarization must be one of {', '.join(POLARIZATIONS)}, not {polarization!r}")
        if self.angle is None and polarization != "I":
            raise ValueError(f"polarization {polarization} needs an angle: a tangled field is unpolarised")
        return POLARIZATIONS.index(polarization)

    def check_physics(self) -> None:
        """Warn where the theory does not hold."""
        check_vacuum(self.nu, self.field, self.electrons._density)
        for part in self.electrons.components:
            mass = PARTICLES[part.particle].mass
            check_classical(self.field / mass**2 if mass > 1 else self.field, part._typical_energy(), part._density)
            if np.any(highest := part._highest_energy()):
                check_tail(self.nu, self.field, highest, part._density, mass)

    def compute(self, wanted: Sequence[tuple[str, int]], harmonics: Harmonics, rtol: float) -> list[Array]:
        """Return each wanted pair of quantity (EMISSION or ABSORPTION) and polarisation, summed over components."""
        passes = options(harmonic_runs(harmonics), checked_rtol(rtol))
        self.check_physics()
        first, *others = self.electrons.components
        results = self._component(first, passes, wanted)
        for part in others:
            added = self._component(part, passes, wanted)
            results = [np.asarray(total + more) for total, more in zip(results, added, strict=True)]
        return results

    def _component(self, part: Population, passes: list[Any], wanted: Sequence[tuple[str, int]]) -> list[Array]:
        kind, points = part._arguments()
        fixed: dict[str, Any] = {"kind": kind}
        tabled = kind == numbers.KIND_THERMAL
        absorbing = wanted[-1][0] == ABSORPTION
        if self.angle is not None:
            points["angle"], step = self.angle, BLOCK if tabled else 1
            routine = Routine(core.polarized, dict.fromkeys(UNITS, len(POLARIZATIONS)), passes, fixed, step)
        elif tabled:
            points = {"theta": part._plain["theta_e"], "density": part._density}
            outputs, fixed = (dict.fromkeys(UNITS, 1), {}) if absorbing else ({EMISSION: 1}, {ABSORPTION: ABSENT})
            routine = Routine(core.thermal, outputs, passes, fixed, BLOCK if passes[0]["rtol"] >= 1e-4 else 4)
        else:
            routine = Routine(core.tangled, dict.fromkeys(UNITS, 1), passes, fixed)
        results = routine(wanted, nu=self.nu, field=self.field, **points)
        if absorbing:
            check_planck(part, results[-1])
        return results


def check_planck(part: Population, absorption: Array) -> None:
    """Warn if Kirchhoff's law has overflowed."""
    if isinstance(part, Thermal) and np.isinf(absorption).any():
        warn("the classical theory fails: h nu is so far above kT that j / B_nu overflows", QuantumWarning)


def _one_thermal_point(quantity: str, nu: Any, B: Any, electrons: Population) -> Any:
    """Return a plain point of which there is nothing to warn, or else None. The general path costs ten times more."""
    if not (type(electrons) is Thermal and electrons._quiet and isinstance(nu, float) and isinstance(B, float)):
        return None
    strongest, lowest, razin = electrons._quiet
    if not (0 <= B <= strongest and nu >= lowest and nu * B >= razin):
        return None
    j, alpha, status = core.cyclo_thermal(nu, B, electrons.theta_e, electrons.n_e, 0)
    return np.float64(j if quantity == EMISSION else alpha) if status == numbers.SUCCESS and alpha < np.inf else None


def _coefficient(
    quantity: str,
    nu: Any,
    B: Any,
    electrons: Population,
    harmonics: Harmonics,
    angle: Any,
    polarization: str,
    rtol: Any,
) -> Any:
    defaults = harmonics is angle is None and type(rtol) is float and (polarization, rtol) == ("I", 1e-4)
    if defaults and (value := _one_thermal_point(quantity, nu, B, electrons)) is not None:
        return value
    source = Source(nu, B, electrons, angle)
    (result,) = source.compute([(quantity, source.polarization_index(polarization))], harmonics, rtol)
    return source.given.result(result, UNITS[quantity])


def emissivity(
    nu: Any,
    B: Any,
    electrons: Population,
    *,
    harmonics: Harmonics = None,
    angle: Any = None,
    polarization: str = "I",
    rtol: float = 1e-4,
) -> Any:
    """Return the emissivity in erg/s/cm^3/Hz/sr.

    Parameters
    ----------
    nu, B : array_like or Quantity
        Frequency in Hz and field in gauss.
    electrons : Population
        `Thermal`, `PowerLaw`, `Kappa`, `Tabulated`, `Monoenergetic`, or a sum of them.
    harmonics : int or sequence of int, optional
        One harmonic, or several to be summed. The default is all.
    angle : array_like or Quantity, optional
        Between the line of sight and the field, from 0 to pi. The default is a tangled field.
    polarization : {"I", "Q", "V", "O", "X"}
        A Stokes parameter, or the ordinary or extraordinary mode, with j_I = j_O + j_X. Q is negative for
        an electric vector across the field, and V positive if the field points towards the observer.
    rtol : float
        The relative accuracy, from 1e-9 to 0.1. Tables serve 1e-4 and above.
    """
    return _coefficient(EMISSION, nu, B, electrons, harmonics, angle, polarization, rtol)


def absorption(
    nu: Any,
    B: Any,
    electrons: Population,
    *,
    harmonics: Harmonics = None,
    angle: Any = None,
    polarization: str = "I",
    rtol: float = 1e-4,
) -> Any:
    """Return the absorption coefficient in 1/cm, with alpha_I = (alpha_O + alpha_X)/2. See `emissivity`.

    For thermal electrons it is j / B_nu, with the Planck function. For others it is eq. 9 with the
    derivative on the distribution, without the steps at its ends. An inverted population makes it negative.
    """
    return _coefficient(ABSORPTION, nu, B, electrons, harmonics, angle, polarization, rtol)


def coefficients(
    nu: Any, B: Any, electrons: Population, *, harmonics: Harmonics = None, angle: Any = None, rtol: float = 1e-4
) -> Coefficients:
    """Return emissivity and absorption for the price of one: at an `angle`, in every polarisation. See `emissivity`."""
    source = Source(nu, B, electrons, angle)
    width = 1 if angle is None else len(POLARIZATIONS)
    wanted = [(quantity, index) for quantity in (EMISSION, ABSORPTION) for index in range(width)]
    arrays = source.compute(wanted, harmonics, rtol)
    results = [source.given.result(array, UNITS[quantity]) for array, (quantity, _) in zip(arrays, wanted, strict=True)]
    if angle is None:
        return Coefficients(*results)
    return Coefficients(*(dict(zip(POLARIZATIONS, half, strict=True)) for half in (results[:width], results[width:])))
