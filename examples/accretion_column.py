"""The cyclotron light of a stratified accretion column on a white dwarf, beside that of a uniform slab.

Usage: accretion_column.py FOLDER. The column is a cylinder along a uniform field. Below the shock, bremsstrahlung
cools the gas at constant pressure, so T ~ z^(2/5) and n ~ z^(-2/5) at the height z. The star hides nothing.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import pycyclo as pc
from pycyclo.constants import LIGHT_SPEED

B, SHOCK_KEV, SHOCK_DENSITY = 3e7, 15.0, 1e13
HEIGHT, RADIUS = 1e6, 2e6  # cm
WAVELENGTH = np.linspace(3500, 9000, 160)  # angstrom
ANGLES = (40, 60, 80)  # degrees


def rays_through(angle: float, rows: int = 10, columns: int = 3, cells: int = 8) -> tuple[Any, Any, float]:
    """Return z/HEIGHT in the cells of rays across half the column, the cells' lengths, and each ray's area."""
    sine, cosine = np.sin(angle), np.cos(angle)
    half_chord = RADIUS * np.sqrt(1 - ((np.arange(columns) + 0.5) / columns) ** 2)[:, None, None]
    # A ray is named by the height at which it crosses the plane through the axis.
    span = HEIGHT + 2 * half_chord * cosine / sine
    crossing = HEIGHT / 2 + span * ((np.arange(rows)[:, None] + 0.5) / rows - 0.5)
    low, high = (np.clip(crossing + side * half_chord * cosine / sine, 0, HEIGHT) for side in (-1, 1))
    height = (low + (high - low) * (np.arange(cells) + 0.5) / cells) / HEIGHT
    return height, (high - low) / cosine / cells, 2 * RADIUS / columns * span[..., 0] * sine / rows


def column(angle: float) -> tuple[Any, Any]:
    """Return I and V, each times the projected area."""
    height, length, area = rays_through(angle)
    profile = height**0.4
    electrons = pc.Thermal(kT_keV=SHOCK_KEV * profile, n_e=SHOCK_DENSITY / profile)
    light = pc.ray(LIGHT_SPEED / (1e-8 * WAVELENGTH[:, None, None, None]), B, electrons, length, angle=angle)
    return (area * light.I).sum(axis=(1, 2)), (area * light.V).sum(axis=(1, 2))


def slab(angle: float) -> tuple[Any, Any]:
    """Return the same for a slab with the column's number of electrons, their mean kT, and its projected area."""
    area = np.pi * RADIUS**2 * np.cos(angle) + 2 * RADIUS * HEIGHT * np.sin(angle)
    electrons = pc.Thermal(kT_keV=0.6 * SHOCK_KEV, n_e=SHOCK_DENSITY / 0.6)
    light = pc.slab(LIGHT_SPEED / (1e-8 * WAVELENGTH), B, electrons, np.pi * RADIUS**2 * HEIGHT / area, angle=angle)
    return area * light.intensity["I"], area * light.intensity["V"]


def main(folder: Path) -> None:
    """Write the figure."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, len(ANGLES), figsize=(10, 5), sharex=True, sharey="row", layout="constrained")
    for (top, bottom), degrees in zip(axes.T, ANGLES, strict=True):
        for model, label, style in ((column, "stratified column", "C3"), (slab, "uniform slab", "k--")):
            total, circular = model(np.radians(degrees))
            top.plot(WAVELENGTH, total, style, lw=1.2, label=label)
            bottom.plot(WAVELENGTH, circular / total, style, lw=1.2)
        top.set_title(f"{degrees}° from the field")
        bottom.set_xlabel("wavelength (Å)")
    axes[0, 0].set_ylabel("erg/s/Hz/sr")
    axes[1, 0].set_ylabel("V/I")
    axes[0, -1].legend()
    figure.savefig(folder / "accretion_column.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
