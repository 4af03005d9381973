"""The emissivity of a simulation snapshot, block by block, on a local Dask cluster. The snapshot here is random."""

from typing import Any

import dask.array as da
from distributed import Client, LocalCluster

import pycyclo as pc


def block_emissivity(field: Any, theta: Any, density: Any, nu: float) -> Any:
    """Return the emissivity of one block of cells."""
    pc.set_threads(1)  # Dask already keeps the cores busy.
    return pc.emissivity(nu, field, pc.Thermal(theta_e=theta, n_e=density))


def snapshot(cells: int) -> tuple[Any, Any, Any]:
    """Return lazy cubes of B, kT/mc^2 and n_e, with some empty cells."""
    rng = da.random.default_rng(0)
    field, theta, density = (10 ** rng.uniform(low, low + 2, (cells,) * 3, chunks=cells // 2) for low in (0, 0, 4))
    return field, theta, da.where(density > 2e4, density, 0.0)


def mean_emissivity(cells: int = 100, nu: float = 230e9) -> float:
    """Return the mean over the snapshot. For many machines, give Client your scheduler's address."""
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster):
        return float(da.map_blocks(block_emissivity, *snapshot(cells), nu=nu, dtype=float).mean().compute())


if __name__ == "__main__":
    print(f"{mean_emissivity():.10e} erg/s/cm^3/Hz/sr")
