"""Draw the default spectrum beside the closed forms and the ten-harmonic sum. Usage: headline.py FOLDER."""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pycyclo as pc
from pycyclo.constants import POWER_PER_GAUSS

B = 1e3
METHODS = {
    "pycyclo": (pc.emissivity, "k"),
    "ten harmonics (the paper)": (pc.mm03.thermal_table, "C1"),
    "Mahadevan, Narayan & Yi": (pc.approximations.mahadevan, "C0"),
    "Petrosian; Wardziński & Zdziarski": (pc.approximations.petrosian, "C2"),
}


def main(folder: Path) -> None:
    """Write the figure."""
    figure, axes = plt.subplots(2, 3, figsize=(11, 5.6), sharex="col", sharey="row", layout="constrained")
    for (top, bottom), kelvin, highest in zip(axes.T, (1e8, 1e9, 4e9), (14, 150, 2000), strict=True):
        s = np.geomspace(0.7, highest, 500)
        source = s * pc.cyclotron_frequency(B), B, pc.Thermal(temperature=kelvin)
        exact = pc.emissivity(*source, rtol=1e-7)
        for label, (method, colour) in METHODS.items():
            if method is pc.approximations.mahadevan and kelvin < 5e8:
                continue  # below its range
            j = method(*source)
            top.loglog(s, j / (POWER_PER_GAUSS * B), colour, lw=1.8 if colour == "k" else 1, label=label)
            bottom.loglog(s, np.abs(j / exact - 1), colour, lw=0.8)
        top.set(title=f"{kelvin:.0e} K, $kT/mc^2$ = {source[2].theta_e:.3g}".replace("e+0", "e"), ylim=(1e-10, 10))
        bottom.set(xlabel=r"$\nu/\nu_b$", ylim=(1e-7, 300))
        bottom.axhline(1e-4, color="0.6", ls="--", lw=0.8)
    axes[0, 0].set_ylabel(r"$j\,/\,(n_e e^2 \nu_b/c)$")
    axes[1, 0].set_ylabel("relative error")
    figure.legend(*axes[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(folder / "headline.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
