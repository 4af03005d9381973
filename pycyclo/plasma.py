"""Emission and absorption of a population, in a tangled field or at an angle to an ordered one."""

import reprlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ._arguments import Arguments, Array, Harmonics, checked_rtol, harmonic_runs
from ._core import SUCCESS, core
from ._driver import Routine
from .errors import QuantumWarning, check_classical, check_vacuum, warn
from .populations import Population, Tabulated, Thermal

POLARIZATIONS = ("I", "Q", "V", "O", "X")
EMISSION, ABSORPTION = 0, 1
UNITS = ("erg / (s cm3 Hz sr)", "1 / cm")


class Coefficients(NamedTuple):
    """Emissivity and absorption. At an angle, each is a dict with the keys I, Q, V, O and X."""

    emissivity: Any
    absorption: Any


class Source:
    """The checked arguments that all calls about a population share."""

    def __init__(self, nu: Any, B: Any, electrons: Population, angle: Any) -> None:
        self.given = Arguments()
        self.nu, self.field = self.given.photon(nu, B)
        if not isinstance(electrons, Population):
            raise TypeError(f"electrons must be a population, such as Thermal(...), not {reprlib.repr(electrons)}")
        self.electrons = electrons
        self.given.include("electrons", electrons._shape)
        self.given.has_units |= electrons._has_units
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
        check_vacuum(self.nu, self.field, self.electrons.n_e)
        for part in self.electrons.components:
            check_classical(self.field, part._typical_energy(), part.n_e)

    def compute(self, wanted: Sequence[tuple[int, int]], harmonics: Harmonics, rtol: float) -> list[Array]:
        """Return each wanted pair of quantity (EMISSION or ABSORPTION) and polarisation, summed over components."""
        width = 1 if self.angle is None else len(POLARIZATIONS)
        common = Routine("tangled", 2 * width, harmonic_runs(harmonics), checked_rtol(rtol))
        columns = [quantity * width + index for quantity, index in wanted]
        self.check_physics()
        first, *others = self.electrons.components
        results = self._component(first, common, columns)
        for part in others:
            added = self._component(part, common, columns)
            results = [np.asarray(total + more) for total, more in zip(results, added, strict=True)]
        return results

    def _component(self, part: Population, common: Routine, columns: list[int]) -> list[Array]:
        routine = replace(common, kind=part._kind)
        if isinstance(part, Tabulated):
            routine = replace(routine, table=np.concatenate([part.gamma, part.dn_dgamma])[:, None])
        if self.angle is not None:
            inputs = [self.angle, *part._parameters()]
            routine = replace(routine, name="polarized")
        elif isinstance(part, Thermal):
            inputs = [part.theta_e, part.n_e]
            routine = replace(routine, name="thermal")
        else:
            inputs = part._parameters()
        results = routine(self.nu, self.field, *inputs, wanted=columns)
        if isinstance(part, Thermal) and max(columns) >= routine.outputs // 2 and np.isinf(results[-1]).any():
            warn("the classical theory fails: h nu is so far above kT that j / B_nu overflows", QuantumWarning)
        return results


def _coefficient(
    quantity: int,
    nu: Any,
    B: Any,
    electrons: Population,
    harmonics: Harmonics,
    angle: Any,
    polarization: str,
    rtol: Any,
) -> Any:
    # One thermal point with the defaults, and nothing to warn of: the general path would cost thirty times more.
    if (
        type(electrons) is Thermal
        and (quiet := electrons._quiet)
        and isinstance(nu, float)
        and isinstance(B, float)
        and harmonics is angle is None
        and (polarization, type(rtol)) == ("I", float)
        and rtol == 1e-4
        and 0 <= B <= quiet[0]
        and quiet[1] <= nu <= 1e60
        and nu * B >= quiet[2]
    ):
        values = core.cyclo_thermal(nu, B, electrons.theta_e, electrons.n_e, 0)
        if values[2] == SUCCESS and values[ABSORPTION] < np.inf:
            return np.float64(values[quantity])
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
