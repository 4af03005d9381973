"""Matrices for codes that evolve electrons and photons together."""

from __future__ import annotations

import os
from math import pi
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..constants import HERTZ_PER_GAUSS
from ..engine.arguments import LARGEST_GAMMA, LARGEST_INPUT, Arguments, checked_rtol, kinetic_energy, require
from ..engine.axes import axes_of, check_axes
from ..engine.core import core, numbers
from ..engine.driver import UNCONVERGED, Job, options, unconverged
from ..engine.point_warnings import warn_if
from ..engine.units import MOMENTUM
from ..errors import AccuracyWarning, warn
from ..hints import Array, ArrayLike
from ..storage import kernel_file
from .electron import POWER_UNIT
from .flags import check_classical
from .source import ABSORPTION, EMISSION, UNITS
from .zone import Zone, advance, on_grid

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FORMAT_VERSION = kernel_file.FORMAT_VERSION
MOST_CELLS = 25_000_000
#: The Fortran's number for each order.
ORDERS: dict[int | str, int] = {2: 2, 4: 4, "log": numbers.ORDER_LOG}
_SLOWEST = 1e-20
_COARSE = (
    "the momenta are too coarse for these electrons: the absorption of some bins is off by over 10%. "
    'Take order="log", or more momenta'
)
_WIDE = "the momenta are too coarse for these electrons: j and alpha may be off twofold. Take 20 momenta a decade"
_WIDE_STEPS = 2.5  # No closer neighbours of a node than these can cause that warning.
_NARROW = (
    "the lines of these electrons are too narrow for the kernel from which at_field made this one, so some bins may "
    "be wrong by more than 5%. Give that kernel finer bins near the first harmonics, or make a new Kernel"
)
#: A line is about p wide, and sharing it out needs this many bins across it.
_RESOLVED = 6
_SHORT = "the kernel's bins end where the new ones would have light. Make it on bins that reach further"
_NOT_LINEAR = 'a Kernel with order="log" has no {}, since its absorption is not linear in dn_dgamma'


def _grid(given: Arguments, name: str, value: Any, unit: str, low: float, high: float) -> Array:
    grid = np.array(given.number(name, value, unit, low, high))
    if grid.ndim != 1 or grid.size < 2:
        raise ValueError(f"{name} must be a flat array of two values or more, not of shape {grid.shape}")
    require(name, grid, np.diff(grid, prepend=-1) > 0, "strictly rising")
    return grid


def _field(given: Arguments, B: Any) -> float:
    field = given.number("B", B, "G")
    if field.ndim:
        raise ValueError(f"B must be a single number for a Kernel, not of shape {field.shape}")
    return float(field)


def _check_size(momentum: Array, edges: Array) -> None:
    if (cells := momentum.size * (edges.size - 1)) > MOST_CELLS:
        raise ValueError(f"momenta times bins must be at most {MOST_CELLS}, not {cells}")


class Kernel:
    """Emission and absorption in a tangled field, on a grid of momenta and frequency bins.

    The attributes are read-only, and are plain CGS numbers unless the kernel was made from quantities.

    Parameters
    ----------
    nu_edges : array_like or Quantity
        The rising edges of the bins, in Hz.
    momentum : array_like
        Rising values of gamma beta, from 0 up to 1e12.
    B : float or Quantity
        The field in gauss.
    order : {4, 2, "log"}
        The slope in the absorption. "log" takes that of log(N / gamma p), and is the one to use: it keeps Kirchhoff's
        law on any grid. The orders 2 and 4 are linear in N and keep the energy exactly, but need a far finer grid.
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
        ``dn_dgamma @ matrix`` is the emissivity or the absorption. The order "log" has only the first.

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
    #: How many of the slowest momenta have lines that were narrower than the bins from which `at_field` made this.
    _narrow = 0

    def __init__(
        self, nu_edges: ArrayLike, momentum: ArrayLike, B: ArrayLike, *, order: int | str = 4, rtol: float = 1e-4
    ) -> None:
        self._set_grids(nu_edges, momentum, B, order)
        self._check_field(self._field)
        (settings,) = options(rtol=checked_rtol(rtol))
        power, status = np.empty((self.momentum.size, self._edges.size - 1)), np.zeros(self.momentum.size, np.intc)

        def fill(start: int, stop: int) -> None:
            rows = {"momentum": self.momentum[start:stop], "power": power[start:stop].T, "status": status[start:stop]}
            core.power_rows(nu_edges=self._edges, field=self._field, **rows, **settings)

        Job(fill, self.momentum.size, 1, self.momentum.size).finish()
        warn_if(AccuracyWarning, UNCONVERGED, Arguments(), unconverged(status))
        self._set_power(power)

    def _check_field(self, field: float) -> None:
        check_classical(Arguments(), field, kinetic_energy(self.momentum))

    def _set_grids(self, nu_edges: Any, momentum: Any, B: Any, order: int | str) -> None:
        self._given = Arguments(masks=False, broadcast=False)
        self._axes = {"momenta": axes_of(momentum), "bins": {}}
        self._edges = _grid(self._given, "nu_edges", nu_edges, "Hz", 1 / LARGEST_INPUT, LARGEST_INPUT)
        self.momentum = _grid(self._given, "momentum", momentum, MOMENTUM, 0.0, LARGEST_GAMMA)
        require("momentum", self.momentum, (self.momentum == 0) | (self.momentum >= _SLOWEST), "0 or at least 1e-20")
        self._field = _field(self._given, B)
        if not isinstance(order, int | np.integer | str) or order not in ORDERS:
            raise ValueError(f'order must be 2 or 4, or "log", not {order!r}')
        self.order = str(order) if isinstance(order, str) else int(order)
        _check_size(self.momentum, self._edges)

    def _set_power(self, power: Array) -> None:
        emission, absorption = np.empty(power.shape), np.empty(power.shape)
        self.weights, by_bin = np.empty(len(power)), np.empty((2, power.shape[1]))
        #: What the Fortran takes for a kernel.
        self._parts = {"nu_edges": self._edges, "momentum": self.momentum, "power": power.T}
        matrices = {"emission": emission.T, "absorption": absorption.T}
        core.kernel_parts(**self._parts, order=ORDERS[self.order], **matrices, widths=self.weights, weights=by_bin.T)
        self._power, self._matrices = power, {EMISSION: emission, ABSORPTION: absorption}
        self._widths, self._per_intensity = by_bin
        self._centres = np.sqrt(self._edges[:-1] * self._edges[1:])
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

    @property
    def absorption_matrix(self) -> Array:
        """The matrix that turns dN/dgamma into the absorption, for the orders 2 and 4."""
        if self.order == "log":
            raise AttributeError(_NOT_LINEAR.format("absorption_matrix"))
        return cast(Array, self._given.result(self._matrices[ABSORPTION], "cm2"))

    @classmethod
    def _from_power(cls, nu_edges: Any, momentum: Any, B: Any, order: int | str, power: Array) -> Kernel:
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

    def _electrons(self, dn_dgamma: ArrayLike) -> tuple[Arguments, Array]:
        given, values = self._vector("dn_dgamma", dn_dgamma, "cm-3", self.momentum.size, "momenta")
        if self._narrow:
            matrix = self._matrices[EMISSION]
            j, slow = values @ matrix, values[..., : self._narrow] @ matrix[: self._narrow]
            wrong = (slow > j / 2) & (j > 1e-3 * j.max(axis=-1, keepdims=True))
            warn_if(AccuracyWarning, _NARROW, Arguments(), wrong.any(axis=-1))
        return given, values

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
        given, values = self._electrons(dn_dgamma)
        if self.order == "log" and (self.momentum[2:] > _WIDE_STEPS * self.momentum[:-2]).any():
            self._absorption(values)  # It warns if those steps matter.
        return cast(Array, given.result(values @ self._matrices[EMISSION], UNITS[EMISSION]))

    def absorption(self, dn_dgamma: ArrayLike) -> Array:
        """Return each bin's absorption, for dN/dgamma in 1/cm^3 along the last axis.

        It warns if the momenta are too coarse for these electrons.

        Returns
        -------
        ndarray of shape (..., bins)
            In 1/cm.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3, order="log")
        >>> kernel.absorption(kernel.gamma**-3).shape
        (30,)
        """
        given, values = self._electrons(dn_dgamma)
        return cast(Array, given.result(self._absorption(values), UNITS[ABSORPTION]))

    def _absorption(self, values: Array) -> Array:
        sets = values.reshape(-1, self.momentum.size)
        alpha, status = np.empty((len(sets), self._widths.size)), np.zeros(len(sets), np.intc)
        if len(sets):
            results = {"absorption": alpha.T, "status": status}
            core.kernel_spectra(**self._parts, order=ORDERS[self.order], dn_dgamma=sets.T, **results)
        cause = _WIDE if self.order == "log" else _COARSE
        warn_if(AccuracyWarning, cause, Arguments(), unconverged(status).reshape(values.shape[:-1]))
        return alpha.reshape(*values.shape[:-1], self._widths.size)

    def _radiation(self, mean_intensity: Any) -> tuple[Arguments, Array]:
        return self._vector("mean_intensity", mean_intensity, "erg / (s cm2 Hz sr)", self._widths.size, "bins")

    def heating(self, mean_intensity: ArrayLike) -> Array:
        """Return the power that one electron absorbs, given the mean intensity in each bin in erg/s/cm^2/Hz/sr.

        Summed with `weights`, ``cooling - heating`` is what the photons gain. The order "log" has no heating.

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
        if self.order == "log":
            raise ValueError(_NOT_LINEAR.format("heating"))
        given, radiation = self._radiation(mean_intensity)
        absorbed = 4 * pi * (radiation * self._widths) @ self._matrices[ABSORPTION].T / self.weights
        return cast(Array, given.result(absorbed, "erg / s"))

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
        return cast(Array, given.result((radiation * self._per_intensity) @ self._power.T, "erg / s"))

    def _plain_arguments(self) -> Arguments:
        given = Arguments(masks=False, broadcast=False)
        given.has_units = self._given.has_units
        return given

    def step(
        self,
        N: ArrayLike,
        J: ArrayLike,
        dt: ArrayLike,
        injection: ArrayLike = 0,
        escape: ArrayLike = 0,
        photon_escape: ArrayLike = 0,
        cooling: ArrayLike = 0,
        diffusion: ArrayLike = 0,
        background: Any = None,
    ) -> Zone:
        """Advance the electrons and the photons together by one fully implicit time step.

        On any grid, N and J stay at or above 0. The number of electrons and the total energy change only by injection,
        escape and the other processes that are given. One very long step gives the steady state, if there is one.
        The kernel's `order` does not matter. The step warns if it does not converge. Each argument is one number,
        or has the momenta or the bins as its last axis. Other axes are zones.

        Parameters
        ----------
        N, J : array_like or Quantity
            dN/dgamma in 1/cm^3 at each momentum, and the mean intensity in erg/s/cm^2/Hz/sr in each bin.
        dt : float or Quantity
            The length of the step in s, up to 1e30.
        injection : array_like or Quantity
            The dN/dgamma that is added each second.
        escape, photon_escape : array_like or Quantity
            The rates at which electrons and photons leave, in 1/s.
        cooling, diffusion : array_like or Quantity
            The coefficients C and D of other processes, in erg/s. A negative `cooling` accelerates.
        background : pair of array_like, optional
            The emissivity and the absorption of other processes in each bin.

        Returns
        -------
        Zone
            The named pair N, J after the step.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e8, 1e14, 61), np.geomspace(0.05, 20, 53), 1e3)
        >>> N, J = kernel.step(0, 0, 100.0, injection=kernel.gamma**-3, photon_escape=1.0)
        >>> print(f"{kernel.weights @ N / (100 * kernel.weights @ kernel.gamma**-3):.6f}")
        1.000000
        """
        values = [N, J, injection, escape, photon_escape, cooling, diffusion]
        return advance(self._parts, self._plain_arguments(), dt, values, background)

    def rate_matrix(self, mean_intensity: ArrayLike, cooling: ArrayLike = 0, diffusion: ArrayLike = 0) -> csr_array:
        """Return the matrix R of ``d(dn_dgamma)/dt = R @ dn_dgamma``, for one radiation field.

        It keeps the number of electrons. With the orders 2 and "log", an implicit time step keeps N >= 0.
        `cooling` and `diffusion` are those of other processes, as in `step`, and enter the same flux.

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
        from scipy.sparse import dia_array

        _, radiation = self._radiation(mean_intensity)
        if radiation.ndim != 1:
            raise ValueError(f"mean_intensity must be one radiation field, not of shape {radiation.shape}")
        size, half = self.momentum.size, 4 if self.order == 4 else 1
        band, given = np.empty((size, 2 * half + 1)).T, self._plain_arguments()
        others = [on_grid(given, "cooling", cooling, size), on_grid(given, "diffusion", diffusion, size)]
        if max(it.ndim for it in others) > 1:
            raise ValueError("cooling and diffusion must each be one number, or one for each momentum")
        unconverged(core.kernel_total_rates(*self._parts.values(), ORDERS[self.order], radiation, *others, band))
        return dia_array((band, np.arange(half, -half - 1, -1)), shape=(size, size)).tocsr()

    def at_field(self, B: ArrayLike, *, nu_edges: ArrayLike | None = None) -> Kernel:
        """Return the kernel for another field, without integrating.

        Parameters
        ----------
        B : float or Quantity
            The new field in gauss.
        nu_edges : array_like or Quantity, optional
            The new bins, among which the power is shared out. This kernel's own should be finer, and reach further.
            By default the bins move with the cyclotron frequency, which is exact.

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
        if nu_edges is None:
            edges, power = self._edges * (field / self._field), self._power * (field / self._field)
        else:
            edges = _grid(given, "nu_edges", nu_edges, "Hz", 1 / LARGEST_INPUT, LARGEST_INPUT)
            _check_size(self.momentum, edges)
            power = np.empty((self.momentum.size, edges.size - 1))
            moved = {"new_edges": edges, "new_field": field, "new_power": power.T}
            if unconverged(core.kernel_at_field(**self._parts, field=self._field, **moved)):
                warn(AccuracyWarning(_SHORT))
        kernel = self._from_power(given.result(edges, "Hz"), self.momentum, field, self.order, power)
        kernel._narrow = self._narrow
        if nu_edges is not None:
            first = min(int(np.searchsorted(self._centres, HERTZ_PER_GAUSS * self._field)), self._widths.size - 1)
            slowest = _RESOLVED * self._widths[first] / self._centres[first]
            kernel._narrow = max(self._narrow, int(np.searchsorted(self.momentum, slowest)))
        return kernel

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the kernel to exactly `path`, as a NumPy .npz archive in CGS units.

        Examples
        --------
        >>> import numpy as np
        >>> import pycyclo as pc
        >>> kernel = pc.Kernel(np.geomspace(1e9, 1e12, 31), np.geomspace(0.1, 3, 20), 1e3)
        >>> kernel.save("kernel.npz")
        """
        kernel_file.write_kernel(path, self._edges, self.momentum, self._field, self.order, self._power)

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

        def checked(nu_edges: Array, momentum: Array, B: Array, order: int | str, power: Array) -> Kernel:
            power = Arguments(masks=False).number("power", power, POWER_UNIT)
            return cls._from_power(nu_edges, momentum, B, order, np.ascontiguousarray(power))

        return kernel_file.read_kernel(path, checked)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel._from_power, (self.nu_edges, self.momentum, self._field, self.order, self._power)

    def __repr__(self) -> str:
        return f"<Kernel of {self.momentum.size} momenta and {self._widths.size} bins, B = {self._field:g} G>"
