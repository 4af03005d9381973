"""Populations that a table gives: directly, against energy, from a function, or from a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..constants import REST_ENERGY
from ..engine.arguments import (
    LARGEST_GAMMA,
    LARGEST_INPUT,
    SINGLE_ROUNDING,
    Arguments,
    checked_rtol,
    choice,
    everywhere,
    flag,
    require,
    within,
)
from ..engine.axes import axes_of, check_axes, moved
from ..engine.containers import wrap
from ..engine.core import core, numbers
from ..engine.driver import Shared
from ..engine.units import MOMENTUM_C, PER_MOMENTUM_C
from ..hints import Array, ArrayLike
from ..readers.layout import Layout
from ..readers.particle_file import read_spectrum
from . import sampling
from .population_base import PARTICLES, Population

#: A solver's negative values count as 0 down to this share of the largest value.
ROUNDING = 1e-3
_MOST_VALUES = 1_000_000
#: A knot with less than this share of the most that any radiates does not count.
_NEGLIGIBLE = 1e-6
#: A solver's floor lies below this share of its largest value.
_FLOOR = 1e-15


def _counts(given: Arguments, name: str, values: Any, unit: str, rank: int, highest: float = LARGEST_INPUT) -> Array:
    """Return checked tables, each of which takes the last `rank` axes."""
    array = given.convert(name, values, unit)
    if array.size and within(array, 0.0, highest):
        return array
    own = tuple(range(array.ndim))[-rank:]
    largest = np.max(array, axis=own, initial=0, where=array <= highest, keepdims=True)
    valid = f"from 0 to {highest:g} {unit}, or negative by less than {ROUNDING:g} of its largest value"
    require(name, array, (array >= -ROUNDING * largest) & (array <= highest), valid)
    return np.maximum(array, 0.0)


def _check_grid(names: tuple[str, str], grid: Array, shape: tuple[int, ...]) -> None:
    if grid.ndim != 1 or grid.shape != shape or not 2 <= grid.size <= sampling.MOST_KNOTS:
        raise ValueError(
            f"{' and '.join(names)} must be flat and of one length, from 2 to {sampling.MOST_KNOTS}, "
            f"not of shapes {grid.shape} and {shape}"
        )
    if not everywhere(grid[1:] > grid[:-1]):
        require(names[0], grid, np.diff(grid, prepend=-np.inf) > 0, "strictly rising")


def _cosines(given: Arguments, pitch_cosine: Any) -> tuple[Array | None, int]:
    """Return the checked cosines, if there are any, and the number of a table's axes."""
    return (None, 1) if pitch_cosine is None else (given.number("pitch_cosine", pitch_cosine, "", -1.0, 1.0), 2)


def _check_shape(names: tuple[str, str], grid: Array, cosine: Array | None, shape: tuple[int, ...]) -> None:
    """Refuse values whose last axes are not those of the energies and the cosines."""
    if cosine is None:
        _check_grid(names, grid, shape[-1:])
        return
    if shape[-2:] != (grid.size, cosine.size) or grid.size * cosine.size > _MOST_VALUES:
        raise ValueError(
            f"{names[1]} must have a row for each {names[0]} and a column for each pitch_cosine, {_MOST_VALUES} "
            f"values at most: shape {(grid.size, cosine.size)}, not {shape}"
        )
    _check_grid((names[0], f"the rows of {names[1]}"), grid, shape[-2:-1])
    _check_grid(("pitch_cosine", f"the columns of {names[1]}"), cosine, shape[-1:])


def _kept(gamma: Array, spectra: Array) -> Any:
    """Return the knots up to the largest gamma. Beyond it, the spectra must hold next to nothing."""
    kept = gamma <= LARGEST_GAMMA * (1 + SINGLE_ROUNDING)
    if not kept.all():
        power, least = spectra * gamma**3, np.min(spectra, axis=-1, initial=np.inf, where=spectra > 0)
        floor = spectra[..., ~kept].max(axis=-1) <= np.minimum(2 * least, _FLOOR * spectra.max(axis=-1))
        if kept.sum() < 2 or not np.all(floor | (power[..., ~kept].max(axis=-1) <= _NEGLIGIBLE * power.max(axis=-1))):
            raise ValueError(
                f"gamma must be from 1 to 1e+12, but the table has particles that count at {gamma[-1]:g}. If they add "
                "nothing at your frequencies, leave them out: keep gamma <= 1e12, or end a file's `lines` there"
            )
    return kept


def _packed(gamma: Array, dn_dgamma: Array, pitch_cosine: Array | None = None) -> tuple[int, Array]:
    """Return the Fortran's kind, and its parameters along the last axis. Its cosines run from -1 to 1."""
    kind, grid, values = numbers.KIND_TABULATED, gamma, dn_dgamma
    if pitch_cosine is not None:
        cosine = np.unique(np.concatenate([[-1.0, 1.0], pitch_cosine]))
        values = dn_dgamma[..., np.minimum(np.searchsorted(pitch_cosine, cosine), pitch_cosine.size - 1)]
        values = values.reshape(*values.shape[:-2], gamma.size * cosine.size)
        kind, grid = numbers.KIND_ANISOTROPIC, np.concatenate([[cosine.size], cosine, gamma])
    parameters = np.empty((*values.shape[:-1], grid.size + values.shape[-1]))
    parameters[..., : grid.size], parameters[..., grid.size :] = grid, values
    return kind, parameters


class Tabulated(Population):
    """A distribution that a table gives. It is 0 outside the table.

    Between positive values, log(dN/dgamma) is a cubic in log(gamma) that does not overshoot, so a power
    law is exact on any grid. Next to a zero, dN/dgamma is linear in gamma, except that it leaves a zero
    at gamma = 1 as a Maxwellian does.

    Parameters
    ----------
    gamma : array_like
        2 to 100,000 rising Lorentz factors, from 1 to 1e12.
    dn_dgamma : array_like or Quantity
        dN/dgamma in 1/cm^3, along the last axis. Any axes before it broadcast like a parameter: a table for each cell.
    pitch_cosine : array_like, optional
        Rising cosines of the pitch angle. With them, `dn_dgamma` is per unit of that too, with a row for each gamma and
        a column for each cosine. Beyond the first and the last cosine, it keeps their values.
    steps : bool
        As for `PowerLaw`.
    particle : {"electron", "positron", "proton"}
        As for `PowerLaw`.

    Examples
    --------
    >>> import pycyclo as pc
    >>> print(f"{pc.Tabulated([1, 10, 100], [1, 1e-2, 1e-4]).n_e:.3f}")
    0.990
    """

    _carrier = "dn_dgamma", "cm-3"
    _defaults: ClassVar[dict[str, Any]] = {"pitch_cosine": None, "steps": False, "particle": "electron"}
    gamma: Array
    dn_dgamma: Array
    pitch_cosine: Array | None = None
    _parameters: list[Any]

    def __init__(
        self,
        gamma: ArrayLike,
        dn_dgamma: ArrayLike,
        *,
        pitch_cosine: ArrayLike | None = None,
        steps: bool = False,
        particle: str = "electron",
    ) -> None:
        vars(self).update(steps=flag("steps", steps), particle=choice("particle", particle, PARTICLES))
        if getattr(getattr(gamma, "unit", None), "physical_type", "") == "energy":
            raise ValueError("gamma must be a pure number; for a spectrum against energy, call Tabulated.from_energy")
        given = Arguments(masks=False, broadcast=False)
        grid = given.number("gamma", gamma, "", 1.0)
        cosine, rank = _cosines(given, pitch_cosine)
        values = _counts(given, "dn_dgamma", dn_dgamma, "cm-3", rank)
        axes = axes_of(dn_dgamma)
        if axes:
            others = {"gamma": moved(axes_of(gamma), rank - 1), "pitch_cosine": axes_of(pitch_cosine)}
            check_axes(others | {"dn_dgamma": axes})
        _check_shape(("gamma", "dn_dgamma"), grid, cosine, values.shape)
        if grid[-1] > LARGEST_GAMMA:
            kept = _kept(grid, values if cosine is None else values.mean(axis=-1))
            grid, values = np.minimum(grid[kept], LARGEST_GAMMA), values.compress(kept, axis=-rank)
        arrays = {"gamma": grid, "dn_dgamma": values}
        arrays |= {} if cosine is None else {"pitch_cosine": cosine}
        kind, parameters = _packed(**arrays)
        vars(self)["_parameters"] = [kind, tables := Shared(parameters)]
        densities = [core.number_density(kind, one) for one in parameters.reshape(-1, tables.width)]
        given.include("the tables of dn_dgamma", tables.shape, moved(axes, -rank))
        self._store(given, **arrays, n_e=np.array(densities).reshape(tables.shape))

    @classmethod
    def from_energy(
        cls,
        energy: ArrayLike,
        dn_denergy: ArrayLike,
        *,
        variable: str = "total",
        pitch_cosine: ArrayLike | None = None,
        **options: Any,
    ) -> Tabulated:
        """Return the population with dN/dE at rising energies. The `options` are those of the constructor.

        Parameters
        ----------
        energy, dn_denergy : array_like or Quantity
            In erg, and in 1/(erg cm^3). A momentum may be a Quantity, such as MeV/c.
        variable : {"total", "kinetic", "momentum"}
            The energy is gamma mc^2, (gamma - 1) mc^2, or the momentum times c.
        pitch_cosine : array_like, optional
            With it, `dn_denergy` is per unit of that too, with a row for each energy and a column for each cosine.

        Returns
        -------
        Tabulated
            The population.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> energy = pc.constants.KEV * np.array([10, 100, 1000])
        >>> print(f"{pc.Tabulated.from_energy(energy, 1e-6 / energy**2, variable='kinetic').n_e:.1f}")
        61.8
        """
        rest_energy = REST_ENERGY * PARTICLES[choice("particle", options.get("particle", "electron"), PARTICLES)].mass
        lowest = rest_energy if choice("variable", variable, sampling.ENERGIES) == "total" else 0.0
        given = Arguments(masks=False, broadcast=False)
        unit, per_unit = (MOMENTUM_C, PER_MOMENTUM_C) if variable == "momentum" else ("erg", "erg-1 cm-3")
        grid = given.number("energy", energy, unit, lowest, 1e30 * rest_energy)
        cosine, rank = _cosines(given, pitch_cosine)
        values = _counts(given, "dn_denergy", dn_denergy, per_unit, rank, LARGEST_INPUT / rest_energy)
        axes = axes_of(dn_denergy)
        check_axes(
            {"energy": moved(axes_of(energy), rank - 1), "pitch_cosine": axes_of(pitch_cosine), "dn_denergy": axes}
        )
        _check_shape(("energy", "dn_denergy"), grid, cosine, values.shape)
        gamma, spectra = sampling.against_gamma(grid / rest_energy, values.swapaxes(-rank, -1) * rest_energy, variable)
        electrons = cls(gamma, given.result(spectra.swapaxes(-rank, -1), "cm-3"), pitch_cosine=cosine, **options)
        vars(electrons)["_axes"] = moved(axes, -rank)
        return electrons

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
    ) -> Tabulated:
        """Return a function of gamma, sampled to `rtol`. The `options` are those of the constructor.

        The function gives dN/dgamma in 1/cm^3 or as a Quantity, for an array or for one number. Name any jump or
        corner in `breaks`, and the middle of any bump that is narrower than a few percent in gamma - 1.

        Returns
        -------
        Tabulated
            The population.

        Examples
        --------
        >>> import pycyclo as pc
        >>> print(f"{pc.Tabulated.from_function(lambda gamma: gamma**-2, 1, 100).n_e:.3f}")
        0.990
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
        volume: ArrayLike | None = None,
        snapshot: int | None = None,
        lines: tuple[int, int] | None = None,
        **options: Any,
    ) -> Tabulated:
        """Return the spectrum in a file of text, ECSV, FITS or HDF5, by default of gamma and dN/dgamma in 1/cm^3.

        Parameters
        ----------
        columns : pair of int or str
            Those of the energy and of the number, by name or counted from 1. A unit may follow, as in "2 [m^-3]".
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
        lines : pair of int
            Those of the first and the last row, counted from 1.
        **options
            Those of the constructor.

        Returns
        -------
        Tabulated
            The population.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> np.savetxt("electrons.txt", [[1, 1], [10, 1e-2], [100, 1e-4]], header="gamma dn_dgamma")
        >>> print(f"{pc.Tabulated.from_file('electrons.txt').n_e:.3f}")
        0.990
        """
        size = None if volume is None else Arguments(masks=False).number("volume", volume, "cm3", 1e-30, 1e100).item()
        layout = Layout(columns, log10, energy, energy_unit, size, snapshot, lines)
        return cls._read(Path(path), layout, **options)

    @classmethod
    def _read(cls, path: Path, layout: Layout, **options: Any) -> Tabulated:
        rest_energy = REST_ENERGY * PARTICLES[choice("particle", options.get("particle", "electron"), PARTICLES)].mass
        grid, values = read_spectrum(path, layout, rest_energy, ROUNDING)
        if grid.size > sampling.MOST_KNOTS:
            raise ValueError(
                f"{path}: a spectrum may have {sampling.MOST_KNOTS} rows, not {grid.size}; "
                f"thin them out, or choose some with {layout.option('lines')}"
            )
        try:
            return cls(*sampling.against_gamma(grid, values, layout.energy or "total"), **options)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _own(self) -> tuple[list[Any], Any]:
        return self._parameters, 1.0

    @property
    def _isotropic(self) -> bool:
        return self.pitch_cosine is None

    def _times(self, factor: Any, given: Arguments) -> Population:
        rank = 1 if self.pitch_cosine is None else 2
        factors = np.where(given.mask, 0.0, factor) if given.mask is not None else np.asarray(factor)
        values = wrap(self.dn_dgamma * factors[(..., *[None] * rank)], None, "cm-3" if given.has_units else None)
        return type(self)(self.gamma, values, **self._chosen())

    def _keywords(self) -> dict[str, Any]:
        return {"gamma": self.gamma, "dn_dgamma": self.dn_dgamma} | self._chosen()

    def _energy_range(self) -> tuple[Any, Any]:
        return self.gamma[0] - 1, self.gamma[-1] - 1
