"""A polarised image of a hot accretion flow at 230 GHz, IN FLAT SPACE: no lensing, redshift or beaming.

The flow is a thick disc of power laws in radius, with a helical field, around an opaque sphere.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import pycyclo as pc

NU, INCLINATION = 230e9, np.radians(50)
UNIT = 6e11  # GM/c^2 in cm, for 4e6 solar masses
HALF_WIDTH, SPHERE = 10.0, 2.0  # in that unit
CELLS, ROWS = 200, 4  # along a ray, and of pixels in a block


def centres(count: int) -> Any:
    """Return the centres of equal cells across the box."""
    return HALF_WIDTH * (2 * (np.arange(count) + 0.5) / count - 1)


def block(first: int, pixels: int) -> Any:
    """Return I, Q, U and V in some rows of the image. x points right, y up, and z at the observer."""
    y, x, z = np.ix_(centres(pixels)[first : first + ROWS], centres(pixels), centres(CELLS))
    sine, cosine = np.sin(INCLINATION), np.cos(INCLINATION)  # The disc's axis is (0, sine, cosine).
    radius = np.sqrt(x**2 + y**2 + z**2)
    hidden = (radius < SPHERE) | ((x**2 + y**2 < SPHERE**2) & (z < 0))
    density = np.where(hidden, 0, 6e6 * radius**-1.1 * np.exp(-4 * ((y * sine + z * cosine) / radius) ** 2))
    # The field's direction is axis x position, plus a part along the axis.
    bx, by, bz = sine * z - cosine * y, cosine * x + 0.5 * radius * sine, 0.5 * radius * cosine - sine * x
    angle, azimuth = np.arctan2(np.sqrt(bx**2 + by**2), bz), np.arctan2(by, bx)
    electrons = pc.Thermal(theta_e=50 * radius**-0.84, n_e=density)
    return np.array(pc.ray(NU, 80 / radius, electrons, 2 * HALF_WIDTH * UNIT / CELLS, angle=angle, azimuth=azimuth))


def on_cluster(starts: Iterable[int], pixels: int, address: str | None) -> Iterator[Any]:
    """Yield the blocks from a Dask scheduler, or from a local cluster."""
    from distributed import Client

    local = {} if address else {"n_workers": 2, "host": "127.0.0.1", "dashboard_address": None}
    with Client(address, **local) as client:
        client.run(pc.set_threads, 1)  # Dask already keeps the cores busy.
        for future in client.map(block, starts, pixels=pixels):
            yield future.result()


def draw(stokes: Any, path: Path) -> None:
    """Write the figure."""
    import matplotlib.pyplot as plt

    i, q, u, v = stokes
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), sharey=True, layout="constrained")
    bright = np.where(i > 0.01 * i.max(), i, np.nan)
    panels = (
        ("I (erg/s/cm²/Hz/sr) and electric vectors", i, {"cmap": "afmhot"}),
        ("linear polarisation", np.hypot(q, u) / bright, {"vmin": 0}),
        ("V/I", v / bright, {"cmap": "RdBu_r", "norm": plt.matplotlib.colors.CenteredNorm()}),
    )
    for ax, (title, values, style) in zip(axes, panels, strict=True):
        figure.colorbar(ax.imshow(values, origin="lower", extent=[-HALF_WIDTH, HALF_WIDTH] * 2, **style))
        ax.set_title(title, fontsize=10)
        ax.set_xlabel("$GM/c^2$")
    some = slice(None, None, max(len(i) // 20, 1))
    place, ticks = centres(len(i))[some], np.sqrt((q / bright + 1j * (u / bright))[some, some])
    style = {"pivot": "middle", "headaxislength": 0, "headlength": 0, "color": "c", "scale": 20}
    axes[0].quiver(place, place, ticks.real, ticks.imag, **style)
    figure.savefig(path, dpi=90)


def main() -> None:
    """Make the image, block by block."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path(), help="where to write the figure")
    parser.add_argument("--pixels", type=int, default=256, help="on a side")
    parser.add_argument("--dask", nargs="?", const="", metavar="ADDRESS", help="of a scheduler (default: a local one)")
    parser.add_argument("--save", type=Path, metavar="FILE", help="also write I, Q, U and V as .npy")
    options = parser.parse_args()
    starts, began = range(0, options.pixels, ROWS), time.perf_counter()
    if options.dask is None:
        blocks: Iterable[Any] = map(partial(block, pixels=options.pixels), starts)
    else:
        blocks = on_cluster(starts, options.pixels, options.dask or None)
    stokes = np.concatenate(list(tqdm(blocks, total=len(starts), unit="block")), axis=1)
    print(f"{options.pixels} x {options.pixels} rays of {CELLS} cells in {time.perf_counter() - began:.1f} s")
    if options.save:
        np.save(options.save, stokes)
    draw(stokes, options.folder / "flow_image.png")


if __name__ == "__main__":
    main()
