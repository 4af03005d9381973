"""The brightness temperature and circular polarisation above a sunspot at the centre of the Sun's disc.

Usage: sunspot.py FOLDER. The field is a vertical dipole below the surface. The atmosphere is ionised hydrogen that
varies with height alone. It emits by thermal gyroresonance and by free-free.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import pycyclo as pc
from pycyclo.constants import BOLTZMANN, LIGHT_SPEED

MM = 1e8  # cm
SURFACE_FIELD, DEPTH = 3000.0, 20 * MM  # G on the axis; of the dipole
HEIGHT = MM * np.concatenate([[1.0], np.linspace(2, 2.5, 17), np.geomspace(3, 80, 22)])
# Chromosphere, transition region, corona. Above 2 Mm, the pressure falls with a scale height of 100 Mm.
TEMPERATURE = np.exp(np.interp(HEIGHT / MM, [2, 2.5, 6], np.log([1e4, 1e6, 2e6])))
DENSITY = 1e15 / TEMPERATURE * np.exp(-np.maximum(HEIGHT / MM - 2, 0) / 100)


def dipole(offset: Any, height: Any) -> tuple[Any, Any]:
    """Return the field's strength, and its angle from the vertical, at a distance `offset` from the axis."""
    up = height + DEPTH
    scale = SURFACE_FIELD * DEPTH**3 / (2 * np.hypot(offset, up) ** 5)
    vertical, horizontal = scale * (2 * up**2 - offset**2), scale * 3 * up * np.abs(offset)
    return np.hypot(vertical, horizontal), np.arctan2(horizontal, vertical)


def observe(nu: Any, offset: Any) -> tuple[Any, Any]:
    """Return the brightness temperature and V/I of vertical rays, for `nu` and `offset` broadcast together."""
    nu, offset = np.asarray(nu)[..., None], np.asarray(offset)[..., None]
    field, angle = dipole(offset, HEIGHT)
    gas = pc.Thermal(temperature=TEMPERATURE, n_e=DENSITY)
    medium = {"angle": angle, "plasma_density": DENSITY}
    free_free = pc.free_free(nu, field, gas, **medium)
    light = pc.ray(nu, field, gas, position=HEIGHT, background=free_free, emerge="circular", **medium)
    return light.I * LIGHT_SPEED**2 / (2 * BOLTZMANN * nu[..., 0] ** 2), light.V / light.I


def main(folder: Path) -> None:
    """Write the figure."""
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 2, figsize=(10, 5.5), sharex="col", sharey="row", layout="constrained")
    scan, spectrum = axes.T
    offset, nu = np.linspace(0, 40, 120), np.linspace(2, 20, 100)  # Mm, GHz
    for ghz in (3, 6, 10):
        temperature, circular = observe(1e9 * ghz, MM * offset)
        scan[0].plot(offset, temperature / 1e6, lw=1.2, label=f"{ghz} GHz")
        scan[1].plot(offset, circular, lw=1.2)
    for distance, style in ((3, "k"), (12, "k--")):
        temperature, circular = observe(1e9 * nu, MM * distance)
        spectrum[0].plot(nu, temperature / 1e6, style, lw=1.2, label=f"{distance} Mm from the axis")
        spectrum[1].plot(nu, circular, style, lw=1.2)
    scan[0].set(title="outwards from the axis", ylabel="brightness temperature (MK)")
    scan[1].set(xlabel="distance from the axis (Mm)", ylabel="V/I")
    spectrum[0].set(title="spectra")
    spectrum[1].set(xlabel="frequency (GHz)")
    scan[0].legend()
    spectrum[0].legend()
    figure.savefig(folder / "sunspot.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
