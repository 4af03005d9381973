"""Whole spectra of random non-thermal electrons in a tangled field, against the sum over lines, which shares no table.

Usage: spectra_sweep.py [SEED] [SPECTRA] [RTOL]
"""

import sys
import warnings

import numpy as np

import pycyclo as pc

NU_B = pc.cyclotron_frequency(1.0)
KINDS = "law", "cut", "kappa", "jet", "aged", "noisy", "broken", "bunched", "coarse", "gaps"


def draw(rng: np.random.Generator, kind: str) -> tuple[pc.Population, float]:
    """Return electrons of one kind, and the gamma above which they give little light."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    low, index = 1 + between(0.01, 300), rng.uniform(1.5, 5)
    top = low * between(1.05, 30 if rng.random() < 0.6 else 1e5)
    gamma = np.geomspace(low, top, int(between(30, 300)))
    if kind == "law":
        slope = index if rng.random() < 0.7 else rng.uniform(-10, 30)
        variable, high = str(rng.choice(["gamma", "kinetic", "momentum"])), np.inf if slope > 4 else top
        return pc.PowerLaw(index=slope, gamma_min=low, gamma_max=high, variable=variable), top
    if kind == "cut":
        cut = top * between(0.003, 1)
        return pc.PowerLaw(index=rng.uniform(-3, 4), gamma_min=low, gamma_max=np.inf, gamma_cut=cut), low + 30 * cut
    if kind == "kappa":
        return pc.Kappa(kappa=2 + between(0.1, 300), width=(width := between(1e-3, 100))), 3 + 100 * width
    if kind == "jet":
        p, theta = np.geomspace(between(0.01, 1), top, 70), between(0.02, 3)
        gamma = np.hypot(1, p)
        number = gamma * p * np.exp(-(gamma - 1) / theta) / theta**2 + 1e-3 * gamma**-index * (p / (1 + p)) ** 6
        return pc.Tabulated(gamma, number * np.exp(-5 * gamma / top)), top
    if kind == "aged":
        return pc.Tabulated.from_function(lambda g: g**-index * abs(1 - g / top) ** (index - 1.4), low, top), top
    middle = gamma / gamma[gamma.size // 2]
    numbers = {
        "noisy": gamma**-index * rng.lognormal(0, between(0.003, 0.2), gamma.size),
        "broken": np.minimum(middle**-2, middle ** (-index - 1)),
        "bunched": np.exp(-(np.linspace(-1, 1, gamma.size) ** 2) * between(4, 300)),
        "coarse": gamma**-index * np.exp(-between(1, 300) * gamma / top),
        "gaps": gamma**-index * (np.sin(np.linspace(0, 15, gamma.size)) < 0.5),
    }
    stride = gamma.size // 6 if kind == "coarse" else 1
    return pc.Tabulated(gamma[::stride], numbers[kind][::stride]), top


def errors(
    rng: np.random.Generator, kind: str, count: int, rtol: float
) -> tuple[pc.Population, np.ndarray, np.ndarray]:
    """Return electrons, values of s that reach far into their cut-off, and the worse error of j and alpha over rtol."""
    electrons, top = draw(rng, kind)
    s = np.geomspace(rng.uniform(0.6, 3), 300 * top**2, count)
    found, exact = (np.array(pc.coefficients(s * NU_B, 1.0, electrons, rtol=it)) for it in (rtol, 1e-5))
    # Where slopes of both signs cancel, alpha is judged against that of electrons with the slope 1/gamma.
    floor = 0.1 * exact[0] / (2 * pc.constants.ELECTRON_MASS * (s * NU_B) ** 2 * top)
    sizes = np.maximum(np.abs(exact), [0 * floor, floor]) + 1e-250
    return electrons, s, (np.abs(found - exact) / sizes).max(axis=0) / rtol


def main(seed: int = 0, spectra: int = 200, rtol: float = 1e-4) -> None:
    """Print every miss, and then the spread of the errors."""
    warnings.simplefilter("ignore")
    found: dict[str, list[float]] = {kind: [] for kind in KINDS}
    for k in range(spectra):
        kind = KINDS[k % len(KINDS)]
        _, s, shares = errors(np.random.default_rng([seed, k]), kind, 24, rtol)
        found[kind].extend(shares)
        if not shares.max() <= 1:
            print(f"spectrum {k}, {kind}: {shares.max():.2g} times rtol at s = {s[shares.argmax()]:.6g}")
    for kind, own in found.items():
        print(f"{kind}: median {np.median(own):.2g}, 99% {np.quantile(own, 0.99):.2g}, worst {max(own):.2g} of rtol")


if __name__ == "__main__":
    main(*(kind(it) for kind, it in zip((int, int, float), sys.argv[1:], strict=False)))
