"""The checked arguments that all calls about a population share, and the coefficients that they give."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..engine.arguments import LARGEST_INPUT, Arguments, Harmonics, checked_rtol, harmonic_runs, is_continuous
from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import ABSENT, BLOCK, Routine, options
from ..engine.point_warnings import PointWarnings
from ..errors import QuantumWarning
from .limits import check_classical, check_cold_modes, check_orders, check_tail, check_vacuum
from .population_base import PARTICLES, Population, require_population
from .populations import Monoenergetic, Thermal

POLARIZATIONS = ("I", "Q", "V", "O", "X")
MODES = (POLARIZATIONS.index("O"), POLARIZATIONS.index("X"))
EMISSION, ABSORPTION = "emissivity", "absorption"
UNITS = {EMISSION: "erg / (s cm3 Hz sr)", ABSORPTION: "1 / cm"}
#: In a tangled plasma, the mean n^2 of the emission.
INDEX = "index2"
WAVES = Routine(core.waves, dict.fromkeys(("ordinary", "extraordinary", "ratio"), 1))
#: Pairs of a quantity and the place of a polarisation.
Wanted = Sequence[tuple[str, int]]


def check_planck(problems: PointWarnings, part: Population, absorption: Array) -> None:
    """Add the points at which Kirchhoff's law has overflowed."""
    if isinstance(part, Thermal):
        cause = "the classical theory fails: h nu is so far above kT that j / B_nu overflows"
        problems.at(QuantumWarning, cause, np.isinf(absorption))


class Source:
    """Frequency, field, population, and perhaps an angle and the density of a plasma."""

    def __init__(
        self, nu: Any, B: Any, electrons: Population, angle: Any, plasma_density: Any = None, name: str = "nu"
    ) -> None:
        require_population(electrons)
        given, self.electrons, self.plasma = Arguments(), electrons, None
        self.continuous = False
        electrons._join(given, "electrons")
        #: Where this is 0, a cell is a vacuum. A plasma alone has cut-offs.
        self.matter = electrons._density
        if plasma_density is not None:
            given = given.unless_empty(self.matter)
            self.plasma = given.number("plasma_density", plasma_density, "cm-3")
            self.matter = self.matter + self.plasma
        given = given.unless_empty(self.matter)
        self.nu, self.field = given.number(name, nu, "Hz"), given.number("B", B, "G")
        self.given = given.unless_empty(self.matter, self.field)
        self.angle = None if angle is None else self.given.angle("angle", angle)

    def choose(self, harmonics: Harmonics) -> list[tuple[int, int]]:
        """Note whether the harmonics are continuous, and return their runs."""
        self.continuous = is_continuous(harmonics)
        shapes = (getattr(part, "population", part) for part in self.electrons.components)
        if self.continuous and any(isinstance(shape, Monoenergetic) for shape in shapes):
            raise ValueError("harmonics='continuous' needs a distribution of energies, which Monoenergetic lacks")
        return harmonic_runs(None if self.continuous else harmonics)

    def arguments_of(self, part: Population) -> tuple[int, dict[str, Any]]:
        """Return the kind of one component and its arguments, as the Fortran takes them."""
        kind, own = part._arguments()
        if self.continuous:
            return numbers.KIND_CONTINUOUS, own | {"parameters": [kind, *own["parameters"]]}
        return kind, own

    def polarization_index(self, polarization: str) -> int:
        """Return the place of a polarisation among the results."""
        if not isinstance(polarization, str) or polarization not in POLARIZATIONS:
            raise ValueError(f"polarization must be one of {', '.join(POLARIZATIONS)}, not {polarization!r}")
        if self.angle is None and polarization != "I":
            raise ValueError(f"polarization {polarization} needs an angle: a tangled field is unpolarised")
        return POLARIZATIONS.index(polarization)

    def points(self) -> dict[str, Any]:
        """Return the arguments that the Fortran takes beside a population."""
        named = {"nu": self.nu, "field": self.field, "angle": self.angle, "plasma": self.plasma}
        return {name: value for name, value in named.items() if value is not None}

    def check_physics(self, given: Arguments | None = None, shaped: Any = True, highest: Any = None) -> None:
        """Warn where the theory does not hold. A call that has more arguments passes all that it was `given`.

        A line's shape counts only where `shaped` is true. Bins reach up to a `highest` frequency.
        """
        parts = [(part, PARTICLES[part.particle].mass) for part in self.electrons.components]
        with PointWarnings(given or self.given) as problems:
            if self.plasma is None:
                check_vacuum(problems, self.nu, self.field, sum(part._density / mass for part, mass in parts))
            for part, mass in parts:
                field = self.field / mass**2 if mass > 1 else self.field
                kinetic = part._typical_energy()
                check_classical(problems, field, kinetic, part._density)
                if self.continuous:
                    check_orders(problems, self.nu, self.field / mass, part._density)
                elif self.plasma is not None and mass == 1:
                    dense = part._density * (self.plasma > 0) * shaped
                    check_cold_modes(problems, self.nu, self.field, self.angle, kinetic, dense)
                if not isinstance(part, Thermal):
                    check_tail(
                        problems,
                        self.nu if highest is None else highest,
                        self.field,
                        part._highest_energy(),
                        part._density,
                        mass,
                    )

    @cached_property
    def waves(self) -> list[Array]:
        """The n^2 of O and of X in a plasma, and the axial ratio of their ellipses."""
        return WAVES(**self.points())

    def axial_ratio(self) -> Array:
        """Return that of the modes' ellipses. In vacuum, the particles set it."""
        if self.plasma is not None:
            return self.waves[2]
        parts = self.electrons.components
        totals = {f"{name}s": sum((it._density for it in parts if it.particle == name), 0.0) for name in PARTICLES}
        totals = {name: np.minimum(total, LARGEST_INPUT) for name, total in totals.items()}
        return Routine(core.mixed_waves, {"ratio": 1})(**self.points(), **totals)[0]

    def compute(self, wanted: Wanted, harmonics: Harmonics, rtol: float) -> list[Array]:
        """Return each wanted coefficient, summed over the components."""
        passes = options(self.choose(harmonics), checked_rtol(rtol))
        self.check_physics()
        mixed = self.plasma is None and len({part.particle for part in self.electrons.components}) > 1
        if not (mixed and any(index in MODES for _, index in wanted)):
            return self._sum(wanted, passes)
        # Each species has modes of its own, so those of the mixture come from I, Q and V.
        sums = self._sum([(quantity, index) for quantity in UNITS for index in range(len(POLARIZATIONS))], passes)
        return self.in_modes(wanted, sums[: len(POLARIZATIONS)], sums[len(POLARIZATIONS) :])

    def in_modes(self, wanted: Wanted, j: list[Any], alpha: list[Any]) -> list[Array]:
        """Return the wanted coefficients in vacuum, with O and X from the I, Q and V of five polarisations."""
        modes = Routine(core.modes_of_ratio, dict.fromkeys(UNITS, len(POLARIZATIONS)))
        return modes(wanted, ratio=self.axial_ratio(), summed_j=j, summed_alpha=alpha)

    def over_index(self, values: list[Array]) -> list[Array]:
        """Return j_O, j_X, alpha_O and alpha_X in a plasma, with each j divided by its n^2."""
        pairs = zip(values, self.waves[:2], strict=False)
        return [np.asarray(j / np.where(index2 > 0, index2, 1)) for j, index2 in pairs] + values[2:]

    def reduced(self, harmonics: Harmonics, rtol: float) -> list[Array]:
        """Return what transfer takes: the emissivity over n^2, then the absorption. At an angle, those of O and X."""
        if self.angle is not None:
            values = self.compute([(quantity, mode) for quantity in UNITS for mode in MODES], harmonics, rtol)
            return values if self.plasma is None else self.over_index(values)
        if self.plasma is None:
            return self.compute([(EMISSION, 0), (ABSORPTION, 0)], harmonics, rtol)
        return self.tangled_plasma(harmonics, rtol)[1:]

    def tangled_plasma(self, harmonics: Harmonics, rtol: float) -> list[Array]:
        """Return the emissivity, the same over n^2, and the absorption."""
        passes = options(self.choose(harmonics), checked_rtol(rtol))
        self.check_physics()
        wanted = [(EMISSION, 0), (INDEX, 0), (ABSORPTION, 0)]
        with PointWarnings(self.given) as problems:
            parts = [self._part(it, [run], wanted, problems) for it in self.electrons.components for run in passes]
        return [np.asarray(sum(it)) for it in zip(*((j, j / index2, alpha) for j, index2, alpha in parts), strict=True)]

    def summed(self, of_part: Callable[[Population, PointWarnings], list[Array]]) -> list[Array]:
        """Add up the results of the components, which share their warnings."""
        first, *others = self.electrons.components
        with PointWarnings(self.given) as problems:
            results = of_part(first, problems)
            for part in others:
                added = of_part(part, problems)
                results = [np.asarray(total + more) for total, more in zip(results, added, strict=True)]
        return results

    def _sum(self, wanted: Wanted, passes: list[Any]) -> list[Array]:
        return self.summed(lambda part, problems: self._part(part, passes, wanted, problems))

    def _part(self, part: Population, passes: list[Any], wanted: Wanted, problems: PointWarnings) -> list[Array]:
        kind, points = self.arguments_of(part)
        fixed: dict[str, Any] = {"kind": kind}
        in_blocks, absorbing = kind == numbers.KIND_THERMAL, wanted[-1][0] == ABSORPTION
        outputs = dict.fromkeys(UNITS, 1 if self.angle is None else len(POLARIZATIONS))
        if self.plasma is not None and self.angle is None:
            routine = Routine(core.tangled_plasma, outputs | {INDEX: 1}, passes, fixed)
        elif self.plasma is not None:
            routine = Routine(core.polarized_plasma, outputs, passes, fixed)
        elif self.angle is not None:
            routine = Routine(core.polarized, outputs, passes, fixed, BLOCK if in_blocks else 1)
        elif in_blocks:
            points = {"theta": part._plain["theta_e"], "density": part._density}
            outputs, fixed = (outputs, {}) if absorbing else ({EMISSION: 1}, {ABSORPTION: ABSENT})
            routine = Routine(core.thermal, outputs, passes, fixed, BLOCK)
        else:
            routine = Routine(core.tangled, outputs, passes, fixed)
        results = routine(wanted, problems, **self.points(), **points)
        if absorbing and self.plasma is None:
            check_planck(problems, part, results[-1])
        return results
