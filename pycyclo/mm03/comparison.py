"""Ratios of another code's results to ours, and what they say."""

import warnings
from math import pi
from typing import Any, NamedTuple

import numpy as np

from .. import mm03
from ..constants import HERTZ_PER_GAUSS
from ..engine.containers import Array
from ..errors import PlasmaWarning
from ..physics.coefficients import absorption, emissivity
from ..physics.electron import cross_section, power
from ..physics.populations import Thermal

QUANTITIES = ("power", "cross-section", "emissivity", "absorption")
_FACTORS = {
    "2": 2,
    "pi": pi,
    "4": 4,
    "2 pi": 2 * pi,
    "4 pi": 4 * pi,
    "8 pi": 8 * pi,
    "4 pi^2": 4 * pi**2,
    "8 pi^2": 8 * pi**2,
}


class Points(NamedTuple):
    """Another code's results in CGS units, for one electron per cm^3. The energy is beta or theta."""

    s: Array
    field: Array
    energy: Array
    harmonic: Array
    values: Array
    lines: Any


def _exact(quantity: str, s: Array, field: Any, energy: Any, n: int, everything: bool) -> Any:
    nu, harmonics = s * HERTZ_PER_GAUSS * field, n or (None if everything else range(1, 11))
    if quantity in ("emissivity", "absorption"):
        thermal = emissivity if quantity == "emissivity" else absorption
        return thermal(nu, field, Thermal(theta_e=energy), harmonics=harmonics, rtol=1e-6)
    if everything:
        return (power if quantity == "power" else cross_section)(nu, field, beta=energy, harmonics=harmonics, rtol=1e-6)
    windowed = mm03.power if quantity == "power" else mm03.cross_section
    return windowed(nu, field, beta=energy, harmonics=harmonics, alpha=mm03.WINDOW * energy, rtol=1e-5)


def _fit(quantity: str, s: Array, field: Array, energy: Array, n: int) -> Array:
    """Return the fit, and NaN outside its range."""
    thermal = quantity in ("emissivity", "absorption")
    low, high = (1e-4, 1) if thermal else (0.01, 0.9)
    inside = (energy >= low * (1 - 4e-8)) & (energy <= high * (1 + 4e-8)) & (n <= 10)
    values = np.full(s.size, np.nan)
    if inside.any():
        photon = s[inside] * HERTZ_PER_GAUSS * field[inside], field[inside]
        if thermal:
            values[inside] = mm03.thermal_fit(
                *photon, Thermal(theta_e=energy[inside]), harmonics=n or None, quantity=quantity
            )
        else:
            line = mm03.power_fit if quantity == "power" else mm03.cross_section_fit
            values[inside] = line(*photon, beta=energy[inside], harmonics=n or None)
    return values


def _peaks(quantity: str, s: Array, field: Array, energy: Array, n: int) -> Array:
    """Return the height of harmonic n, or for a sum that of the harmonic nearest to each frequency."""
    thermal = quantity in ("emissivity", "absorption")
    centre = 1 / (1 + energy) if thermal else np.sqrt(1 - energy**2) * (1 + 0.002 * energy)
    orders = np.full(s.size, n) if n else np.clip(np.rint(s / centre), 1, 10)
    heights = np.empty(s.size)
    for order in np.unique(orders):
        rows = orders == order
        cases, inverse = np.unique([field[rows], energy[rows], centre[rows]], axis=1, return_inverse=True)
        heights[rows] = _exact(
            quantity, order * cases[2], cases[0], cases[1], int(order), not thermal and cases[1].max() > 0.999
        )[inverse.ravel()]
    return np.abs(heights)


def compare(quantity: str, points: Points, everything: bool, floor: float) -> dict[str, Array]:
    """Return theirs/ours for "fit" and "exact". It is NaN where there is nothing to judge."""
    ratios = {name: np.full(points.s.size, np.nan) for name in ("fit", "exact")}
    with (
        warnings.catch_warnings(action="ignore", category=PlasmaWarning),
        np.errstate(divide="ignore", invalid="ignore"),
    ):
        for n in map(int, np.unique(points.harmonic)):
            rows = points.harmonic == n
            where, theirs = (points.s[rows], points.field[rows], points.energy[rows]), points.values[rows]
            ours = {"exact": _exact(quantity, *where, n, everything), "fit": _fit(quantity, *where, n)}
            # A point counts if either code puts it above the floor, so a line in the wrong place shows.
            level = 0 if everything and n == 0 else floor * _peaks(quantity, *where, n)
            counts = ((np.abs(ours["exact"]) > level) | (np.abs(theirs) > 10 * level)) & np.isfinite(ours["exact"])
            # The window smears a line a little past its ends, where every fit is 0.
            counts &= ~((theirs == 0) & (ours["fit"] == 0))
            for name, values in ours.items():
                ratios[name][rows] = np.where(counts, theirs / values, np.nan)
    return ratios


def _distance(ratios: Array) -> Array:
    """Return |log ratio|, which is infinite for a zero or a wrong sign."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.abs(np.log(np.maximum(ratios, 0))))


def _constant_factor(ratios: Array, tolerance: float) -> str | None:
    median = float(np.median(ratios))
    if ratios.size < 3 or not 0 < median < np.inf or abs(np.log(median)) <= np.log1p(tolerance):
        return None
    if np.percentile(np.minimum(_distance(ratios / median), 99), 80) > min(0.25, abs(np.log(median)) / 2):
        return None
    named = _FACTORS | {f"1/({name})": 1 / value for name, value in _FACTORS.items()}
    name = min(named, key=lambda key: abs(np.log(named[key] / median)))
    close = f", which is close to {name}" if abs(np.log(named[name] / median)) < 0.1 else ""
    return f"The values differ by a constant factor of {median:.4g}{close}. Check the units and the solid angle."


def report(points: Points, ratios: dict[str, Array], against: str, tolerance: float) -> tuple[list[str], bool]:
    """Return the lines to print, and whether the ratios `against` the fit or the exact value are within tolerance."""
    judged = ratios[against][~np.isnan(ratios[against])]
    if not judged.size:
        raise ValueError(
            f"no point can be compared with the {against} value: all are outside its range or below --floor"
        )
    lines = ["harmonic  against  points     median      worst  where the worst is"]
    for n in np.unique(points.harmonic):
        for name, values in ratios.items():
            rows = np.flatnonzero((points.harmonic == n) & ~np.isnan(values))
            start = f"{int(n) or 'sum':>8}  {name:7} {rows.size:7}"
            if not rows.size:
                lines.append(start)
                continue
            worst = rows[np.argmax(_distance(values[rows]))]
            place = f"line {points.lines[worst]}: nu/nu_b = {points.s[worst]:.6g}, energy {points.energy[worst]:.6g}"
            lines.append(f"{start} {np.median(values[rows]):10.5g} {values[worst]:10.5g}  {place}")
    if factor := _constant_factor(judged, tolerance):
        lines.append(factor)
    failures = int(np.sum(_distance(judged) > np.log1p(tolerance)))
    verdict = f"FAIL: {failures} of {judged.size} ratios" if failures else f"PASS: none of {judged.size} ratios"
    left_out = f"{points.s.size - judged.size} points left out"
    lines.append(f"{verdict} to the {against} value lie past a factor {1 + tolerance:g}; {left_out}.")
    return lines, not failures
