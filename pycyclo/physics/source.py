"""The checked arguments that all calls about a population share, and the one compiled call that gives their results."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..engine.arguments import Arguments, Harmonics, checked_rtol, harmonic_runs, is_continuous
from ..engine.core import core, numbers
from ..engine.driver import ABSENT, BLOCK, Fixed, columns_of, flags_of, options_of
from .flags import report
from .population_base import Population, require_population

POLARIZATIONS = ("I", "Q", "V", "O", "X")
EMISSION, ABSORPTION, FARADAY = "emissivity", "absorption", "rho"
UNITS = {EMISSION: "erg / (s cm3 Hz sr)", ABSORPTION: "1 / cm"}
#: In a tangled plasma, the mean n^2 of the emission.
INDEX = "index2"
#: The Fortran's number for each quantity and polarisation.
COLUMNS = {
    **{(EMISSION, key): numbers.COLUMN_EMISSIVITY + k for k, key in enumerate(POLARIZATIONS)},
    **{(ABSORPTION, key): numbers.COLUMN_ABSORPTION + k for k, key in enumerate(POLARIZATIONS)},
    **{(FARADAY, key): numbers.COLUMN_RHO + k for k, key in enumerate("QV")},
    (INDEX, "I"): numbers.COLUMN_INDEX2,
}
#: The eight coefficients in their order.
EIGHT = (*((quantity, key) for quantity in UNITS for key in "IQV"), (FARADAY, "Q"), (FARADAY, "V"))
_ALL_HARMONICS = Fixed(np.zeros((2, 1), np.intc))
#: The thermal part of a sum is taken this many cells at a time, so that threads can share a few dozen cells.
_SHORT_BLOCK = 8
#: So many cells of isotropic electrons in vacuum are quick enough to be one call, whatever the number of threads.
_QUICK_CELLS = 128


@lru_cache
def column_numbers(*wanted: tuple[str, str]) -> Any:
    """Return the Fortran's numbers for some pairs of a quantity and a polarisation."""
    return np.array([COLUMNS[it] for it in wanted], np.intc)


class Source:
    """Frequency, field, population, and perhaps an angle and the density of a plasma."""

    def __init__(
        self, nu: Any, B: Any, electrons: Population, angle: Any, plasma_density: Any = None, name: str = "nu"
    ) -> None:
        require_population(electrons)
        self.given = given = Arguments()
        self.electrons, self.plasma, self.continuous = electrons, None, False
        electrons._join(given, "electrons")
        #: Where this is 0, a cell is a vacuum. A plasma alone has cut-offs.
        self.matter = electrons._density
        if plasma_density is not None:
            self.plasma = given.unless_empty(self.matter).number("plasma_density", plasma_density, "cm-3")
            self.matter = self.matter + self.plasma
        self.nu, self.field = given.unless_empty(self.matter).number(name, nu, "Hz"), given.number("B", B, "G")
        given.unless_empty(self.matter, self.field)
        self.angle = None if angle is None else given.angle("angle", angle)

    def choose(self, harmonics: Harmonics) -> Any:
        """Note whether the harmonics are continuous, and return their runs as the Fortran takes them."""
        self.continuous = harmonics is not None and is_continuous(harmonics)
        if self.continuous and not self.electrons._has_distribution:
            raise ValueError("harmonics='continuous' needs a distribution of energies, which Monoenergetic lacks")
        if harmonics is None or self.continuous:
            return _ALL_HARMONICS
        return Fixed(np.array(harmonic_runs(harmonics), np.intc).T)

    def check_polarization(self, polarization: str) -> str:
        """Return a polarisation that this source has."""
        if not isinstance(polarization, str) or polarization not in POLARIZATIONS:
            raise ValueError(f"polarization must be one of {', '.join(POLARIZATIONS)}, not {polarization!r}")
        if self.angle is None and polarization != "I":
            raise ValueError(f"polarization {polarization} needs an angle: a tangled field is unpolarised")
        return polarization

    def medium(self) -> list[Any]:
        """Return the arguments that the Fortran takes before a population."""
        angle, plasma = self.angle, self.plasma
        return [self.nu, self.field, ABSENT if angle is None else angle, ABSENT if plasma is None else plasma]

    def points(self) -> list[Any]:
        """Return those, and the population."""
        return [*self.medium(), *self.electrons._arguments(self.continuous)]

    def steps(self) -> tuple[int, int]:
        """Return how many cells the Fortran takes together, and how many are one call before any thread starts."""
        electrons, in_vacuum = self.electrons, self.plasma is None and not self.continuous
        if in_vacuum and electrons._is_thermal:
            return BLOCK, BLOCK
        step = _SHORT_BLOCK if in_vacuum and electrons._has_thermal else 1
        return step, _QUICK_CELLS if in_vacuum and electrons._isotropic else step

    def report(self, flags: Any, ignored: int = 0) -> None:
        """Raise or warn as the flags say. A caller who gives a plasma_density has chosen the vacuum where it is 0."""
        if np.count_nonzero(flags):
            report(flags, self.given, ignored if self.plasma is None else ignored | numbers.LIMIT_VACUUM)

    def limits(self) -> Any:
        """Return the flags of the limits of the theory alone."""
        return flags_of(core.limits, self.given.shape, self.points())

    def run(
        self,
        compiled: Any,
        shape: Any,
        more: list[Any],
        columns: Any,
        harmonics: Harmonics,
        rtol: float,
        inner: Any = (),
    ) -> tuple[Any, Any]:
        """Return the columns and the flags of a routine that takes `more` arguments after the population."""
        runs, steps = self.choose(harmonics), self.steps()
        points = [*self.points(), *more, runs, BLOCK if steps[0] == 1 else steps[0]]
        return columns_of(compiled, shape, points, columns, options_of(checked_rtol(rtol)), steps, inner)

    def compute(self, columns: Any, harmonics: Harmonics, rtol: float, ignored: int = 0) -> Any:
        """Return an array for each of the `columns` of the coefficients."""
        values, flags = self.run(core.cells, self.given.shape, [], columns, harmonics, rtol)
        self.report(flags, ignored)
        return values
