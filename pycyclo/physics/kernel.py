"""Matrices for codes that evolve electrons and photons together."""

from __future__ import annotations

import io
import os
import zipfile
import zlib
from math import pi
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..constants import ELECTRON_MASS, REST_ENERGY
from ..engine.arguments import LARGEST_GAMMA, LARGEST_INPUT, Arguments, checked_rtol, kinetic_energy, require
from ..engine.axes import axes_of, check_axes
from ..engine.core import core
from ..engine.doubts import Doubts
from ..engine.driver import Routine, options
from ..engine.units import MOMENTUM
from ..hints import Array, ArrayLike
from ..storage.atomic import write_whole
from .electron import POWER_UNIT
from .limits import check_classical
from .source import ABSORPTION, EMISSION, UNITS

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FORMAT_VERSION = 1
MOST_CELLS = 25_000_000


def _grid(given: Arguments, name: str, value: Any, unit: str, low: float, high: float) -> Array:
    grid = np.array(given.number(name, value, unit, low, high))
    if grid.ndim != 1 or grid.size < 2:
        raise ValueError(f"{name} must be a flat array of two values or more, not of shape {grid.shape}")
    require(name, grid, np.diff(grid, prepend=0) > 0, "strictly rising")
    return grid


def _field(given: Arguments, B: Any) -> float:
    field = given.number("B", B, "G")
    if field.ndim:
        raise ValueError(f"B must be a single number for a Kernel, not of shape {field.shape}")
    return float(field)


class Kernel:
    """Emission and absorption in a tangled field, on a grid of momenta and frequency bins.

    The attributes are read-only, and are plain CGS numbers unless the kernel was made from quantities.

    Parameters
    ----------
    nu_edges : array_like or Quantity
        The rising edges of the bins, in Hz.
    momentum : array_like
        Rising values of gamma beta, above 0 and up to 1e12.
    B : float or Quantity
        The field in gauss.
    order : {4, 2}
        The order of the derivative in the absorption. Order 2 needs a finer grid, but keeps the absorption of a
        falling distribution positive on any grid.
    rtol : float
        The relative accuracy of each element of `power`.

    Attributes
    ----------
    power : ndarray of shape (momenta, bins)
        One electron's power in erg/s/Hz, averaged over each bin.
    nu, widths : ndarray of shape (bins,)
        The geometric centre and the width of each bin, in Hz.
    gamma, weights : ndarray of shape (momenta,)
        The Lorentz factors, and the trapezoidal weights of every integral over them.
    cooling : ndarray of shape (momenta,)
        The power that one electron emits into the bins, in erg/s.
    emission_matrix, absorption_matrix : ndarray of shape (momenta, bins)
        ``dn_dgamma @ matrix`` is the emissivity or the absorption.

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
    >>> kernel.power.shape
    (20, 30)
    """

    nu_edges: Array
    nu: Array
    widths: Array
    power: Array
    cooling: Array
    emission_matrix: Array
    absorption_matrix: Array

    def __init__(
        self, nu_edges: ArrayLike, momentum: ArrayLike, B: ArrayLike, *, order: int = 4, rtol: float = 1e-4
    ) -> None:
        self._set_grids(nu_edges, momentum, B, order)
        self._check_field(self._field)
        routine = Routine(core.bin_power, {"power": 1}, options(rtol=checked_rtol(rtol)))
        bins = {"nu_low": self._edges[:-1], "nu_high": self._edges[1:]}
        self._set_power(routine(**bins, field=self._field, momentum=self.momentum[:, None])[0])

    def _check_field(self, field: float) -> None:
        with Doubts(Arguments()) as doubts:
            check_classical(doubts, field, kinetic_energy(self.momentum))

    def _set_grids(self, nu_edges: Any, momentum: Any, B: Any, order: int) -> None:
        self._given = Arguments(masks=False, broadcast=False)
        self._axes = {"momenta": axes_of(momentum), "bins": {}}
        self._edges = _grid(self._given, "nu_edges", nu_edges, "Hz", 1 / LARGEST_INPUT, LARGEST_INPUT)
        self.momentum = _grid(self._given, "momentum", momentum, MOMENTUM, 1e-20, LARGEST_GAMMA)
        self._field = _field(self._given, B)
        if not isinstance(order, int | np.integer) or order not in (2, 4):
            raise ValueError(f"order must be 2 or 4, not {order!r}")
        self.order = int(order)
        if (cells := self.momentum.size * (self._edges.size - 1)) > MOST_CELLS:
            raise ValueError(f"momenta times bins must be at most {MOST_CELLS}, not {cells}")

    def _set_power(self, power: Array) -> None:
        points = min(self.order + 1, self.momentum.size)
        emission, absorption = np.empty(power.shape), np.empty(power.shape)
        self.weights, first = np.empty(len(power)), np.empty(len(power), np.intc)
        stencils = np.empty((len(power), points))
        core.kernel_parts(
            nu_edges=self._edges,
            momentum=self.momentum,
            order=self.order,
            power=power.T,
            emission=emission.T,
            absorption=absorption.T,
            widths=self.weights,
            first=first,
            weights=stencils.T,
        )
        self._power, self._matrices = power, {EMISSION: emission, ABSORPTION: absorption}
        self._stencils = stencils, first[:, None] - 1 + np.arange(points)
        self._widths, self._centres = np.diff(self._edges), np.sqrt(self._edges[:-1] * self._edges[1:])
        self._cooling = power @ self._widths
        self.gamma = np.hypot(1, self.momentum)
        for array in (emission, absorption, *vars(self).values()):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        dressed = self._given.result
        self.B, self.nu_edges = dressed(self._field, "G"), dressed(self._edges, "Hz")
        self.nu, self.widths = dressed(self._centres, "Hz"), dressed(self._widths, "Hz")
        self.power, self.cooling = dressed(power, POWER_UNIT), dressed(self._cooling, "erg / s")
        self.emission_matrix = dressed(self._matrices[EMISSION], "erg / (s Hz sr)")
        self.absorption_matrix = dressed(self._matrices[ABSORPTION], "cm2")

    @classmethod
    def _from_power(cls, nu_edges: Any, momentum: Any, B: Any, order: int, power: Array) -> Kernel:
        kernel = cls.__new__(cls)
        kernel._set_grids(nu_edges, momentum, B, order)
        if power.shape != (kernel.momentum.size, kernel._edges.size - 1):
            raise ValueError(f"power has the shape {power.shape}, which does not match the grids")
        kernel._set_power(power)
        return kernel

    def _vector(self, name: str, value: Any, unit: str, size: int, of: str) -> tuple[Arguments, Array]:
        given = Arguments(masks=False)
        given.has_units = self._given.has_units
        array = given.number(name, value, unit, -LARGEST_INPUT)
        check_axes({f"the {of}": self._axes[of], name: axes_of(value)})
        if array.shape[-1:] != (size,):
            raise ValueError(f"{name} must have one value for each of the {size} {of}, not the shape {array.shape}")
        # A solver's small negative values pass, as these operations are linear.
        if array.size and array.min() < 0:
            require(name, array, array >= -1e-3 * array.max(), "at least 0, to within 1e-3 of its largest value")
        return given, array

    def _apply(self, quantity: str, dn_dgamma: ArrayLike) -> Array:
        given, values = self._vector("dn_dgamma", dn_dgamma, "cm-3", self.momentum.size, "momenta")
        return cast(Array, given.result(values @ self._matrices[quantity], UNITS[quantity]))

    def emissivity(self, dn_dgamma: ArrayLike) -> Array:
        """Return each bin's emissivity, for dN/dgamma in 1/cm^3 along the last axis.

        Returns
        -------
        ndarray of shape (..., bins)
            In erg/s/cm^3/Hz/sr.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.emissivity(kernel.gamma**-3).shape
        (30,)
        """
        return self._apply(EMISSION, dn_dgamma)

    def absorption(self, dn_dgamma: ArrayLike) -> Array:
        """Return each bin's absorption, for dN/dgamma in 1/cm^3 along the last axis.

        Returns
        -------
        ndarray of shape (..., bins)
            In 1/cm.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.absorption(kernel.gamma**-3).shape
        (30,)
        """
        return self._apply(ABSORPTION, dn_dgamma)

    def _radiation(self, mean_intensity: Any) -> tuple[Arguments, Array]:
        return self._vector("mean_intensity", mean_intensity, "erg / (s cm2 Hz sr)", self._widths.size, "bins")

    def heating(self, mean_intensity: ArrayLike) -> Array:
        """Return the power that one electron absorbs, given the mean intensity in each bin in erg/s/cm^2/Hz/sr.

        Summed with `weights`, ``cooling - heating`` is what the photons gain.

        Returns
        -------
        ndarray of shape (..., momenta)
            In erg/s.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.heating(np.full(30, 1e-8)).shape
        (20,)
        """
        given, radiation = self._radiation(mean_intensity)
        absorbed = 4 * pi * (radiation * self._widths) @ self._matrices[ABSORPTION].T / self.weights
        return cast(Array, given.result(absorbed, "erg / s"))

    def _diffusion(self, radiation: Array) -> Array:
        return np.asarray((radiation * self._widths / self._centres**2) @ self._power.T / (2 * ELECTRON_MASS))

    def diffusion(self, mean_intensity: ArrayLike) -> Array:
        """Return the coefficient of diffusion in energy, with the argument of `heating`.

        It is D in m c^2 dN/dt = d/dgamma [cooling N + D gamma p d/dgamma (N / (gamma p))].

        Returns
        -------
        ndarray of shape (..., momenta)
            In erg/s.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.diffusion(np.full(30, 1e-8)).shape
        (20,)
        """
        given, radiation = self._radiation(mean_intensity)
        return cast(Array, given.result(self._diffusion(radiation), "erg / s"))

    def rate_matrix(self, mean_intensity: ArrayLike) -> csr_array:
        """Return the matrix R of ``d(dn_dgamma)/dt = R @ dn_dgamma``, for one radiation field.

        It keeps the number of electrons, and takes from them the energy that the photons gain, both to rounding.

        Returns
        -------
        scipy.sparse.csr_array of shape (momenta, momenta)
            In 1/s.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> change = kernel.rate_matrix(np.full(30, 1e-8)) @ kernel.gamma**-3
        >>> print(abs(kernel.weights @ change) < 1e-12 * kernel.weights @ abs(change))
        True
        """
        from .fokker_planck import rate_matrix

        _, radiation = self._radiation(mean_intensity)
        if radiation.ndim != 1:
            raise ValueError(f"mean_intensity must be one radiation field, not of shape {radiation.shape}")
        rates = self._cooling / REST_ENERGY, self._diffusion(radiation) / REST_ENERGY
        return rate_matrix(self.momentum, self.weights, self._stencils, *rates)

    def at_field(self, B: ArrayLike) -> Kernel:
        """Return the kernel for another field, without integrating. Its bins move with the cyclotron frequency.

        Returns
        -------
        Kernel
            A new one, with the same momenta.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> print(f"{kernel.at_field(2e3).nu_edges[0]:.1e}")
        2.0e+09
        """
        given = Arguments(masks=False)
        given.has_units = self._given.has_units
        field = _field(given, B)
        if not (field > 0 and self._field > 0):
            raise ValueError(f"B must be above 0 before and after a move, not {self._field!r} and {field!r}")
        self._check_field(field)
        ratio = field / self._field
        edges = given.result(self._edges * ratio, "Hz")
        return self._from_power(edges, self.momentum, field, self.order, self._power * ratio)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the kernel to exactly `path`, as a NumPy .npz archive in CGS units.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.save("kernel.npz")
        """
        stream = io.BytesIO()
        grids: dict[str, Any] = {"nu_edges": self._edges, "momentum": self.momentum, "B": self._field}
        np.savez(stream, pycyclo_kernel=FORMAT_VERSION, order=self.order, power=self._power, **grids)
        write_whole(path, stream.getvalue())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Kernel:
        """Read a kernel that `save` wrote.

        Returns
        -------
        Kernel
            Its attributes are plain CGS numbers.

        Examples
        --------
        >>> import pycyclo as pc
        >>> pc.Kernel([1e9, 2e9, 4e9], [0.5, 1.0], 1e3).save("kernel.npz")
        >>> pc.Kernel.load("kernel.npz")
        <Kernel of 2 momenta and 2 bins, B = 1000 G>
        """
        stream = io.BytesIO(Path(path).read_bytes())
        try:
            with np.lib.npyio.NpzFile(stream) as stored:
                if (version := stored["pycyclo_kernel"].item()) != FORMAT_VERSION:
                    raise ValueError(f"it has format {version}, and this release reads format {FORMAT_VERSION}")
                power = Arguments(masks=False).number("power", stored["power"], POWER_UNIT)
                return cls._from_power(
                    stored["nu_edges"], stored["momentum"], stored["B"], stored["order"].item(), power
                )
        except (
            ValueError,
            TypeError,
            KeyError,
            EOFError,
            OSError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise ValueError(f"{path} is not a readable pycyclo kernel: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel._from_power, (self.nu_edges, self.momentum, self._field, self.order, self._power)

    def __repr__(self) -> str:
        return f"<Kernel of {self.momentum.size} momenta and {self._widths.size} bins, B = {self._field:g} G>"
