"""Seeing and forcing the routes of fortran/cell, for the tests and the benchmarks. None of this is public."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .containers import Array
from .core import core
from .driver import barred_routes, pieces

#: By their numbers. "none" stands where no route kept the tolerance.
ROUTES = (
    *("none", "angled table", "cold plasma", "line series", "contour", "saddle", "kappa mixture", "airy series"),
    *("quick sum", "ellipse sum", "continuous", "gyration sum", "closed sum"),
    *("tangled table", "shared nodes", "period table", "sampled periods", "few lines", "line sum", "rough lines"),
    "angled nodes",
)
TASKS = {"eight": 1, "modes": 2, "tangled": 3, "one mode": 4}


class Trace(NamedTuple):
    """What the choosers return for each cell, in the units of fortran/waves/cyclo_estimate.f90."""

    #: I, Q, V, O and X along the first axis.
    emission: Array
    absorption: Array
    rho: Array
    #: The names of the routes that gave j and alpha, and rho. Where several share the electrons, it is the first.
    route: Any
    faraday_route: Any
    #: A bit for each route that gave a part of j and alpha.
    bits: Any

    def used(self, name: str) -> Any:
        """Return where a route gave a part of any result."""
        return (self.bits & 1 << ROUTES.index(name) > 0) | (self.faraday_route == name)


@contextmanager
def without(*names: str) -> Iterator[None]:
    """Keep the public calls from taking some routes."""
    token = barred_routes.set(sum(1 << ROUTES.index(name) for name in names))
    try:
        yield
    finally:
        barred_routes.reset(token)


def trace(
    s: Any,
    electrons: Any,
    angle: Any = 0.0,
    *,
    task: str = "eight",
    rtol: float = 1e-4,
    only: Iterable[str] | None = None,
    without: Iterable[str] = (),
) -> Trace:
    """Return the results at s = nu/nu_b and their routes, for one population of electrons that has a distribution.

    The routes in `only` are tried wherever they apply, promising or not. Those in `without` are never tried.
    """
    if len(electrons.components) > 1 or not electrons._has_distribution:
        raise TypeError("trace takes one population that has a distribution: no sum, and no Monoenergetic")
    allowed = sum(1 << ROUTES.index(name) for name in set(ROUTES if only is None else only) - set(without))
    kind, parameters, _ = electrons._arguments()
    shape = np.broadcast_shapes(np.shape(s), np.shape(angle), electrons._shape)
    values = np.empty((int(np.prod(shape)), 14))
    own = pieces([np.asarray(s, float), np.asarray(angle, float), parameters], shape, 0, len(values))
    cells = dict(zip(("s", "angle", "parameters"), own, strict=True))
    fixed = {"kind": kind, "task": TASKS[task], "rtol": rtol, "allowed": allowed, "forced": only is not None}
    core.route(**cells, **fixed, values=values.T, status=np.empty(1, np.intc))
    columns = values.T.reshape(-1, *shape)
    bits, faraday = columns[12:].astype(int)
    first = np.log2(np.maximum(bits & -bits, 1)).astype(int)
    route, faraday_route = np.array(ROUTES)[[first, faraday]]
    return Trace(columns[:5], columns[5:10], columns[10:12], route, faraday_route, bits)
