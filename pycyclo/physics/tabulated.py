"""Populations that a table gives: directly, against energy, from a function, or from a file."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..constants import REST_ENERGY
from ..engine.arguments import LARGEST_GAMMA, LARGEST_INPUT, Arguments, checked_rtol, choice, flag, require
from ..engine.axes import axes_of, check_axes, moved
from ..engine.containers import Array
from ..engine.core import core, numbers
from ..engine.driver import Shared
from ..engine.units import MOMENTUM_C, PER_MOMENTUM_C
from ..storage.layout import Layout
from ..storage.particle_file import read_spectrum
from . import sampling
from .population_base import PARTICLES, Population

#: A solver's negative values count as 0 down to this share of the largest value.
ROUNDING = 1e-3
_MOST_VALUES = 1_000_000
#: A knot with less than this share of the most that any radiates does not count.
_NEGLIGIBLE = 1e-6
#: A solver's floor lies below this share of its largest value.
_FLOOR = 1e-15


def _counts(given: Arguments, name: str, values: Any, unit: str, highest: float = LARGEST_INPUT) -> Array:
    array = given.convert(name, values, unit)
    largest = np.max(array, initial=0, where=array <= highest)
    valid = f"from 0 to {highest:g} {unit}, or negative by less than {ROUNDING:g} of its largest value"
    require(name, array, (array >= -ROUNDING * largest) & (array <= highest), valid)
    return np.maximum(array, 0.0)


def _check_grid(names: tuple[str, str], grid: Array, shape: tuple[int, ...]) -> None:
    if grid.ndim != 1 or grid.shape != shape or not 2 <= grid.size <= sampling.MOST_KNOTS:
        raise ValueError(
            f"{' and '.join(names)} must be flat and of one length, from 2 to {sampling.MOST_KNOTS}, "
            f"not of shapes {grid.shape} and {shape}"
        )
    require(names[0], grid, np.diff(grid, prepend=-np.inf) > 0, "strictly rising")


def _power(gamma: Array, dn_dgamma: Array) -> Array:
    """Return what each knot radiates per unit of log(gamma), up to a factor."""
    return np.asarray((dn_dgamma if dn_dgamma.ndim == 1 else dn_dgamma.mean(axis=1)) * gamma**3)


def _within_range(gamma: Array, values: Array) -> tuple[Array, Array]:
    """Return a table without the knots beyond the largest gamma, where it must hold next to nothing."""
    kept = gamma <= LARGEST_GAMMA * (1 + 1.2e-7)  # with room for single precision
    if not kept.all():
        beyond, power = values[~kept], _power(gamma, values)
        floor = beyond.max() <= min(2 * values[values > 0].min(initial=np.inf), _FLOOR * values.max())
        if kept.sum() < 2 or not (floor or power[~kept].max() <= _NEGLIGIBLE * power.max()):
            raise ValueError(f"gamma must be from 1 to 1e+12, but the table has particles that count at {gamma[-1]:g}")
    return np.minimum(gamma[kept], LARGEST_GAMMA), values[kept]


def _packed(gamma: Array, dn_dgamma: Array, pitch_cosine: Array | None = None) -> tuple[int, Array]:
    """Return the Fortran's kind and parameters. Its cosines run from -1 to 1."""
    if pitch_cosine is None:
        return numbers.KIND_TABULATED, np.concatenate([gamma, dn_dgamma])
    cosine = np.unique(np.concatenate([[-1.0, 1.0], pitch_cosine]))
    values = dn_dgamma[:, np.minimum(np.searchsorted(pitch_cosine, cosine), pitch_cosine.size - 1)]
    return numbers.KIND_ANISOTROPIC, np.concatenate([[cosine.size], cosine, gamma, values.ravel()])


class Tabulated(Population):
    """dN/dgamma in 1/cm^3 at 2 to 100,000 rising values of gamma, from 1 to 1e12. It is 0 outside them.

    Between positive values, log(dN/dgamma) is a cubic in log(gamma) that does not overshoot, so a power
    law is exact on any grid. Next to a zero, dN/dgamma is linear in gamma, except that it leaves a zero
    at gamma = 1 as a Maxwellian does. `steps` and `particle` are those of `PowerLaw`.

    With a rising `pitch_cosine`, `dn_dgamma` is per unit of that too, with a row for each gamma and a column for each
    cosine. Beyond the first and the last cosine, it keeps their values.
    """

    _carrier = "dn_dgamma", "cm-3"
    _defaults: ClassVar[dict[str, Any]] = {"pitch_cosine": None, "steps": False, "particle": "electron"}
    gamma: Array
    dn_dgamma: Array
    pitch_cosine: Array | None = None
    _parameters: list[Any]

    def __init__(
        self, gamma: Any, dn_dgamma: Any, *, pitch_cosine: Any = None, steps: bool = False, particle: str = "electron"
    ) -> None:
        vars(self).update(steps=flag("steps", steps), particle=choice("particle", particle, PARTICLES))
        if getattr(getattr(gamma, "unit", None), "physical_type", "") == "energy":
            raise ValueError("gamma must be a pure number; for a spectrum against energy, call Tabulated.from_energy")
        given = Arguments(masks=False, broadcast=False)
        grid = given.number("gamma", gamma, "", 1.0)
        values = _counts(given, "dn_dgamma", dn_dgamma, "cm-3")
        rows = moved(axes_of(gamma), int(pitch_cosine is not None))
        check_axes({"gamma": rows, "pitch_cosine": axes_of(pitch_cosine), "dn_dgamma": axes_of(dn_dgamma)})
        arrays = {}
        if pitch_cosine is None:
            _check_grid(("gamma", "dn_dgamma"), grid, values.shape)
        else:
            arrays["pitch_cosine"] = cosine = given.number("pitch_cosine", pitch_cosine, "", -1.0, 1.0)
            if values.shape != (grid.size, cosine.size) or values.size > _MOST_VALUES:
                raise ValueError(
                    f"dn_dgamma must have a row for each gamma and a column for each pitch_cosine, {_MOST_VALUES} "
                    f"values at most: shape {(grid.size, cosine.size)}, not {values.shape}"
                )
            _check_grid(("gamma", "the rows of dn_dgamma"), grid, values.shape[:1])
            _check_grid(("pitch_cosine", "the columns of dn_dgamma"), cosine, values.shape[1:])
        arrays = dict(zip(("gamma", "dn_dgamma"), _within_range(grid, values), strict=True)) | arrays
        kind, parameters = _packed(**arrays)
        vars(self)["_parameters"] = [kind, Shared(parameters)]
        self._store(given, **arrays, n_e=np.asarray(core.number_density(kind, parameters)))

    @classmethod
    def from_energy(cls, energy: Any, dn_denergy: Any, *, variable: str = "total", **options: Any) -> "Tabulated":
        """Return the population with dN/dE at rising energies. The `options` are those of the constructor.

        Parameters
        ----------
        energy, dn_denergy : array_like or Quantity
            In erg, and in 1/(erg cm^3). A momentum may be a Quantity, such as MeV/c.
        variable : {"total", "kinetic", "momentum"}
            The energy is gamma mc^2, (gamma - 1) mc^2, or the momentum times c.
        """
        rest_energy = REST_ENERGY * PARTICLES[choice("particle", options.get("particle", "electron"), PARTICLES)].mass
        lowest = rest_energy if choice("variable", variable, sampling.ENERGIES) == "total" else 0.0
        given = Arguments(masks=False, broadcast=False)
        unit, per_unit = (MOMENTUM_C, PER_MOMENTUM_C) if variable == "momentum" else ("erg", "erg-1 cm-3")
        grid = given.number("energy", energy, unit, lowest, 1e30 * rest_energy)
        values = _counts(given, "dn_denergy", dn_denergy, per_unit, LARGEST_INPUT / rest_energy)
        check_axes({"energy": axes_of(energy), "dn_denergy": axes_of(dn_denergy)})
        _check_grid(("energy", "dn_denergy"), grid, values.shape)
        gamma, dn_dgamma = sampling.against_gamma(grid / rest_energy, values * rest_energy, variable)
        return cls(gamma, given.result(dn_dgamma, "cm-3"), **options)

    @classmethod
    def from_function(
        cls,
        dn_dgamma: Callable[[Any], Any],
        gamma_min: float,
        gamma_max: float,
        *,
        breaks: Iterable[float] = (),
        rtol: float = 1e-4,
        **options: Any,
    ) -> "Tabulated":
        """Return a function of gamma, sampled to `rtol`. The `options` are those of the constructor.

        The function gives dN/dgamma in 1/cm^3 or as a Quantity, for an array or for one number. Name any jump or
        corner in `breaks`, and the middle of any bump that is narrower than a few percent in gamma - 1.
        """
        if not callable(dn_dgamma):
            raise TypeError(f"dn_dgamma must be a function of gamma, not {type(dn_dgamma).__name__}")
        given = Arguments(masks=False)
        low = given.number("gamma_min", gamma_min, "", 1.0, LARGEST_GAMMA)
        high = given.number("gamma_max", gamma_max, "", 1.0, LARGEST_GAMMA)
        if given.shapes:
            raise TypeError("gamma_min and gamma_max must be single numbers")
        require("gamma_max", high, high > low, "above gamma_min")
        listed = list(breaks) if isinstance(breaks, Iterable) and not hasattr(breaks, "shape") else breaks
        corners = given.number("breaks", listed, "", 1.0, LARGEST_GAMMA).ravel()
        gamma, values = sampling.sample(dn_dgamma, float(low), float(high), corners, checked_rtol(rtol), ROUNDING)
        return cls(gamma, values, **options)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        columns: tuple[int | str, int | str] | None = None,
        log10: str | None = None,
        energy: str | None = None,
        energy_unit: str | None = None,
        volume: Any = None,
        snapshot: int | None = None,
        **options: Any,
    ) -> "Tabulated":
        """Return the spectrum in a file of text, ECSV, FITS or HDF5, by default of gamma and dN/dgamma in 1/cm^3.

        Parameters
        ----------
        columns : pair of int or str
            Those of the energy and of the number, by name or counted from 1.
        log10 : {"both", "energy", "number"}
            The columns that hold logarithms.
        energy : {"total", "kinetic", "momentum"}
            What the first column is. The second is then per unit of it.
        energy_unit : {"mc2", "erg", "eV", "keV", "MeV", "GeV", "TeV"}
            Its unit, over c for a momentum. It needs `energy`. The default is what the header says, or else mc2.
        volume : float or Quantity
            In cm^3, if the numbers are those of a whole source.
        snapshot : int
            One of several, counted from 1, or from -1 for the last.
        **options
            Those of the constructor.
        """
        size = None if volume is None else Arguments(masks=False).number("volume", volume, "cm3", 1e-30, 1e100).item()
        layout = Layout(columns, log10, energy, energy_unit, size, snapshot)
        return cls._read(Path(path), layout, **options)

    @classmethod
    def _read(cls, path: Path, layout: Layout, **options: Any) -> "Tabulated":
        rest_energy = REST_ENERGY * PARTICLES[choice("particle", options.get("particle", "electron"), PARTICLES)].mass
        grid, values = read_spectrum(path, layout, rest_energy, ROUNDING)
        try:
            return cls(*sampling.against_gamma(grid, values, layout.energy or "total"), **options)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _own(self) -> tuple[list[Any], Any]:
        return self._parameters, 1.0

    @property
    def _isotropic(self) -> bool:
        return self.pitch_cosine is None

    def _spectrum(self) -> Array:
        return self.dn_dgamma if self._isotropic else np.asarray(self.dn_dgamma.mean(axis=1))

    def _keywords(self) -> dict[str, Any]:
        return {"gamma": self.gamma, "dn_dgamma": self.dn_dgamma} | self._chosen()

    def _typical_energy(self) -> Any:
        counts = (self._spectrum()[1:] + self._spectrum()[:-1]) * np.diff(self.gamma)
        return np.average((self.gamma[1:] + self.gamma[:-1]) / 2 - 1, weights=counts) if counts.any() else 0.0

    def _energy_range(self) -> tuple[Any, Any]:
        return self.gamma[0] - 1, self.gamma[-1] - 1

    def _highest_energy(self) -> Any:
        # A floor or the end of a cut-off holds no power worth a warning.
        power = _power(self.gamma, self.dn_dgamma)
        return np.max(self.gamma - 1, initial=0, where=power > _NEGLIGIBLE * power.max())
