"""The frequencies of a spectrum, and the work on them in pieces, behind a progress bar."""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from ..constants import HERTZ_PER_GAUSS, LIGHT_SPEED
from ..engine.arguments import Arguments
from ..engine.containers import Array
from ..errors import PycycloWarning, warn
from ..physics.population_base import PARTICLES, Population
from .electrons import flag

MOST_POINTS = 1_000_000
_ANGSTROM_HERTZ = 1e8 * LIGHT_SPEED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options."""
    grid = parser.add_argument_group("points, in logarithmic steps (the default range spans the emission)")
    grid.add_argument("--points", type=int, default=400, help=f"how many, up to {MOST_POINTS} (default 400)")
    grid.add_argument("--nu-min", type=float, metavar="HZ", help="the lowest frequency")
    grid.add_argument("--nu-max", type=float, metavar="HZ", help="the highest frequency")
    grid.add_argument("--wavelength", action="store_true", help="write against wavelength; results stay per hertz")
    grid.add_argument(
        "--wavelength-min", type=float, metavar="ANGSTROM", help="the shortest wavelength; implies --wavelength"
    )
    grid.add_argument(
        "--wavelength-max", type=float, metavar="ANGSTROM", help="the longest wavelength; implies --wavelength"
    )
    grid.add_argument("--rtol", type=float, default=1e-4, help="relative accuracy, down to 1e-9 (default 1e-4)")


def _limit(options: argparse.Namespace, frequency: str, wavelength: str) -> float | None:
    """Return one end of the range in Hz, if either option gives it."""
    given = {name: value for name in (frequency, wavelength) if (value := getattr(options, name)) is not None}
    if len(given) == 2:
        raise ValueError(f"{flag(frequency)} and {flag(wavelength)} give the same end of the range; keep one")
    for name, value in given.items():
        number = float(Arguments().number(flag(name), value, "", 1e-30, 1e40))
        return number if name == frequency else _ANGSTROM_HERTZ / number
    return None


def _natural_range(field: Any, electrons: Population) -> tuple[float, float]:
    lows, highs = [], []
    for part in electrons.components:
        nu_b = HERTZ_PER_GAUSS * field / PARTICLES[part.particle].mass
        nu_b, slow, fast, density = np.broadcast_arrays(nu_b, *part._energy_range(), part._density)
        filled = nu_b * density > 0
        counted = filled if filled.any() else nu_b > 0
        # Not whole multiples of nu_b, at which a single energy could be infinite.
        lows += (0.499 * nu_b * np.maximum(1, 0.01 * slow**2))[counted].tolist()
        highs += (nu_b * (5.01 + 30 * fast + 10 * fast**2))[counted].tolist()
    if not lows:
        raise ValueError("B = 0 has no natural range of frequencies; give --nu-min and --nu-max")
    return min(lows), min(max(highs), 1e60)


def frequencies(options: argparse.Namespace, field: Any, electrons: Population) -> Array:
    """Return the rising frequencies in Hz, given a checked field."""
    if not 1 <= options.points <= MOST_POINTS:
        raise ValueError(f"--points must be from 1 to {MOST_POINTS}, not {options.points}")
    low, high = _limit(options, "nu_min", "wavelength_max"), _limit(options, "nu_max", "wavelength_min")
    if low is None or high is None:
        natural = _natural_range(field, electrons)
        low = low or min(natural[0], (high or np.inf) / 10)
        high = high or max(natural[1], 10 * low)
    if low > high:
        raise ValueError(f"the range is empty: it runs from {low:g} Hz down to {high:g} Hz")
    return np.geomspace(low, high, options.points)


def _join(caught: list[tuple[int, Any]], nu: Array, starts: list[int]) -> None:
    """Repeat the warnings of the pieces that begin at `starts`, each once, with its count over all frequencies."""
    causes: dict[str, dict[int, PycycloWarning]] = {}
    for piece, warning in caught:
        if getattr(warning, "index", ()):
            causes.setdefault(warning.cause, {}).setdefault(piece, warning)
        else:
            warn(warning)
    for cause, found in causes.items():
        piece, first = min(found.items())
        total = first.total // len(nu[starts[piece] : starts[piece + 1]]) * nu.size
        count, row = sum(it.count for it in found.values()), starts[piece] + first.index[0]
        warn(first.about(cause, count, total, (row, *first.index[1:]), f"{nu[row]:.4g} Hz"))


def tabulate(options: argparse.Namespace, nu: Array, compute: Callable[[Array], dict[str, Any]]) -> dict[str, Array]:
    """Return a column of frequencies or wavelengths, and the columns that `compute` gives."""
    by_wavelength = options.wavelength or options.wavelength_min or options.wavelength_max
    nu = nu[::-1] if by_wavelength else nu
    pieces: list[dict[str, Any]] = []
    starts, count, caught = [0], 8, []
    with tqdm(total=nu.size, unit="point", delay=1, disable=None) as bar:
        while (done := starts[-1]) < nu.size:
            start = time.perf_counter()
            with warnings.catch_warnings(record=True) as new:
                warnings.simplefilter("always")
                pieces.append(compute(nu[done : done + count]))
            caught += [(len(starts) - 1, it.message) for it in new]
            bar.update(min(count, nu.size - done))
            starts.append(done + count)
            count *= 2 if time.perf_counter() - start < 0.2 else 1
    _join(caught, nu, starts)
    first = {"wavelength": _ANGSTROM_HERTZ / nu} if by_wavelength else {"frequency": nu}
    return first | {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
