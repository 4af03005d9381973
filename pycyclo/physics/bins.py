"""The light of a population in bins of frequency."""

from __future__ import annotations

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..engine.arguments import Arguments, checked_rtol, require
from ..engine.axes import axes_of, moved
from ..engine.containers import wrap
from ..engine.core import core, numbers
from ..engine.driver import Job, Shared, options_of, pieces, unconverged
from ..hints import Array, ArrayLike
from .populations import Population
from .source import ABSORPTION, EMISSION, UNITS, Source


class Binned(NamedTuple):
    """What `binned` returns. The last axis of each array runs over the bins.

    Attributes
    ----------
    emissivity, absorption : ndarray
        Their means over each bin, in erg/s/cm^3/Hz/sr and in 1/cm.
    photons : ndarray
        The integral of j / (h nu) over each bin, in 1/s/cm^3/sr.
    """

    emissivity: Array
    absorption: Array
    photons: Array


_UNITS = UNITS[EMISSION], UNITS[ABSORPTION], "1 / (s cm3 sr)"


def _integrals(source: Source, edges: Array, rtol: float) -> tuple[list[Array], Any]:
    """Return the three results, and the flags of each cell."""
    if not all(part._has_distribution or part._isotropic for part in source.electrons.components):
        raise ValueError("binned takes Monoenergetic electrons only if they are isotropic")
    shape, points = source.given.shape, [source.field, *source.electrons._arguments()]
    results = [np.empty((prod(shape), edges.shape[-1] - 1)) for _ in _UNITS]
    status = np.zeros(prod(shape), np.intc)

    def fill(start: int, stop: int) -> None:
        for cell in range(start, stop):
            field, kind, parameters, density = pieces(points, shape, cell, cell + 1)
            own = np.asarray(field).item(), kind, parameters[:, 0], np.asarray(density).item()
            rows = [result[cell] for result in results]
            status[cell] = core.binned(Shared(edges).rows(shape, cell, cell + 1)[0], *own, *rows, *settings)

    settings = options_of(rtol)
    Job(fill, prod(shape), 1, prod(shape)).finish()
    flags = numbers.FLAG_UNCONVERGED * unconverged(status) + numbers.FLAG_PLANCK * np.isinf(results[1]).any(axis=-1)
    return [it.reshape(*shape, edges.shape[-1] - 1) for it in results], flags.reshape(shape)


def binned(nu_edges: ArrayLike, B: ArrayLike, electrons: Population, *, rtol: float = 1e-4) -> Binned:
    """Return a population's light in bins of frequency, for a tangled field in vacuum.

    No line is missed, however narrow it is and however wide the bin.

    Parameters
    ----------
    nu_edges : array_like or Quantity
        The rising edges of the bins in Hz, from 0 up, along the last axis. The other axes broadcast with `B` and
        with the population's parameters.
    B : array_like or Quantity
        The field in gauss.
    electrons : Population
        Any, but `Monoenergetic` only if it is isotropic.
    rtol : float
        The relative accuracy of each bin. From 1e-4 up, a cool Maxwellian gives 0 in bins below 1e-32 n_e e^2 nu_b/c,
        which is 30 decades below its first line. A tighter `rtol` computes those too.

    Returns
    -------
    Binned
        The mean emissivity, the mean absorption and the rate of photons.

    See Also
    --------
    total_power, Kernel

    Examples
    --------
    >>> import numpy as np
    >>> import pycyclo as pc
    >>> cool, edges = pc.Thermal(theta_e=1e-3), np.geomspace(1e8, 1e12, 5)
    >>> light = pc.binned(edges, 1e3, cool)
    >>> print(f"{4 * np.pi * light.emissivity @ np.diff(edges) / pc.total_power(1e3, cool):.4f}")
    1.0000
    """
    alone = Arguments(masks=False)
    edges = alone.number("nu_edges", nu_edges, "Hz")
    if edges.ndim == 0 or edges.shape[-1] < 2:
        raise ValueError(f"nu_edges must have two values or more along its last axis, not the shape {edges.shape}")
    require("nu_edges", edges, np.diff(edges, prepend=-1) > 0, "strictly rising")
    # The limits of the theory are judged at the middle of the first bin, and the classical one also at the top.
    source = Source((edges[..., 0] + edges[..., 1]) / 2, B, electrons, None, name="nu_edges, less its last axis,")
    source.given.include("the cells of nu_edges", edges.shape[:-1], moved(axes_of(nu_edges), -1))
    limits, source.nu = source.limits(), edges[..., -1]
    results, flags = _integrals(source, edges, checked_rtol(rtol))
    source.report(flags | limits | source.limits() & numbers.LIMIT_CLASSICAL)
    mask: Any = None if source.given.mask is None else np.asarray(source.given.mask)[..., None]
    has_units = alone.has_units or source.given.has_units
    return Binned(*(wrap(it, mask, unit if has_units else None) for it, unit in zip(results, _UNITS, strict=True)))
