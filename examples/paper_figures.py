"""Redraw figures 1 to 11 of Marcowith & Malzac (2003) from pycyclo. Usage: paper_figures.py FOLDER."""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import pycyclo as pc
from pycyclo import approximations, mm03
from pycyclo.constants import PAPER_ABSORPTION, PAPER_EMISSION
from pycyclo.mm03 import checks

B = 1e3
NU_B = pc.cyclotron_frequency(B)
TEN = range(1, 11)
FREQUENCY = r"$\nu/\nu_b$"


def two_methods() -> Figure:
    """Draw figure 1."""
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True)
    for ax, n in zip(axes, (1, 5), strict=True):
        for beta in (0.1, 0.5, 0.9):
            low, peak, high = checks.line_limits(n, beta)
            s = np.geomspace(low, high, 3000)[1:-1]
            direct = pc.power(s * NU_B, B, beta=beta, harmonics=n, rtol=1e-8)
            window = mm03.power(s * NU_B, B, beta=beta, harmonics=n, alpha=0.02 * beta, rtol=1e-8)
            difference = np.where(window > 0.01 * window.max(), np.abs(window / direct - 1), np.nan)
            ax.semilogy(s / peak, difference, label=rf"$\beta$ = {beta}")
        ax.set(xlabel=r"$\nu/\nu_\mathrm{peak}$", title=f"harmonic {n}", xlim=(0.4, 3), ylim=(1e-6, 1))
    axes[0].set_ylabel(r"|window / direct $-$ 1|")
    axes[1].legend()
    return figure


def cyclotron_limit() -> Figure:
    """Draw figure 2."""
    figure, ax = plt.subplots(figsize=(5.5, 3.4))
    for beta, marker in ((0.01, "^"), (0.1, "x")):
        exact = pc.harmonic_power(TEN, B, beta=beta, pitch_angle=np.pi / 2)
        ax.semilogy(
            TEN, 1 - exact / approximations.cyclotron_power(TEN, B, beta=beta), marker, label=rf"$\beta$ = {beta}"
        )
    ax.set(xlabel="harmonic", ylabel=r"1 $-$ exact / eq. 4")
    ax.legend()
    return figure


def directed_absorption() -> Figure:
    """Draw figure 3."""
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True)
    s, field = np.linspace(1, 20, 800), 1e7
    for ax, kT in zip(axes, (5, 15, 25), strict=True):
        for degrees in (80, 60, 30):
            both = pc.coefficients(
                s * pc.cyclotron_frequency(field), field, pc.Thermal(kT_keV=kT), angle=np.radians(degrees)
            )
            (line,) = ax.semilogy(s, both.absorption["X"], label=f"{degrees}°, X")
            ax.semilogy(s, both.absorption["O"], ":", color=line.get_color(), label=f"{degrees}°, O")
        ax.set(xlabel=FREQUENCY, title=f"{kT} keV", ylim=(1e-40, 1e-13))
    axes[0].set_ylabel(r"$\alpha/n_e$ (cm$^2$) at 10 MG")
    axes[2].legend(ncols=3, fontsize=8, loc="lower center")
    return figure


def kirchhoff() -> Figure:
    """Draw figure 4."""
    figure, ax = plt.subplots(figsize=(5.5, 3.4))
    s = np.geomspace(1.1, 98.5, 14)
    for kT, marker in ((1, "^"), (10, "s"), (50, "*")):
        ax.loglog(s, [abs(checks.kirchhoff(kT, value)) for value in s], marker, label=f"{kT} keV")
    ax.set(xlabel=FREQUENCY, ylabel=r"$|j/(\alpha B_\nu) - 1|$")
    ax.legend()
    return figure


def panel(axes: Any, s: Any, curves: dict[str, Any], title: str) -> None:
    """Draw a fit, its ten exact harmonics and two more curves, with the ratio of the first two below."""
    for (label, values), style in zip(curves.items(), ("k-", "C1--", "C0-", "C2:"), strict=True):
        axes[0].loglog(s, np.where(values > 0, values, np.nan), style, lw=1, label=label)
    fit, exact, *_ = curves.values()
    axes[0].set(title=title, ylim=(max(exact.max() * 1e-26, exact[np.abs(s - 8) < 1].max() * 1e-5), exact.max() * 10))
    axes[0].legend(fontsize=7)
    # As in the paper, the ratio stops at 1e-4 of the nearest peak.
    nearby = np.array([exact[np.abs(s - value) < 0.5].max() for value in s])
    axes[1].semilogx(s, np.divide(fit, exact, out=np.full(s.size, np.nan), where=exact > 1e-4 * nearby), "k", lw=0.8)
    axes[1].axhspan(0.8, 1.25, color="0.92")
    axes[1].set(xlabel=FREQUENCY, ylabel="fit / exact", ylim=(0.7, 1.35))


def electron_lines(beta: float) -> Figure:
    """Draw one of figures 5 to 8."""
    figure, axes = plt.subplots(2, 2, figsize=(10, 5), sharex=True, height_ratios=(3, 1))
    s = np.geomspace(0.95 * checks.line_limits(1, beta)[0], 10, 2500)
    photon, window = (s * NU_B, B), {"beta": beta, "alpha": mm03.WINDOW * beta}
    fast = beta > 0.2
    published = approximations.ghisellini_svensson_power if fast else approximations.ghisellini_haardt_svensson
    emission = {
        "fit": mm03.power_fit(*photon, beta=beta),
        "ten harmonics": mm03.power(*photon, harmonics=TEN, **window),
        "all harmonics": mm03.power(*photon, **window),
        "Ghisellini & Svensson" if fast else "Ghisellini, Haardt & Svensson": published(*photon, beta=beta),
    }
    absorption = {
        "fit": mm03.cross_section_fit(*photon, beta=beta),
        "ten harmonics": mm03.cross_section(*photon, harmonics=TEN, **window),
        "all harmonics": mm03.cross_section(*photon, **window),
        "Ghisellini & Svensson": approximations.ghisellini_svensson_cross_section(
            *photon, beta=beta, relativistic=fast
        ),
    }
    for column, curves, unit, name in (
        (0, emission, 4 * np.pi * PAPER_EMISSION * B, "emission"),
        (1, absorption, PAPER_ABSORPTION / B, "absorption"),
    ):
        panel(
            axes[:, column], s, {label: values / unit for label, values in curves.items()}, rf"{name}, $\beta$ = {beta}"
        )
    return figure


def thermal_lines(*temperatures: float) -> Figure:
    """Draw one of figures 9 to 11."""
    figure, axes = plt.subplots(2, 3, figsize=(12, 5), sharex=True, height_ratios=(3, 1))
    s = np.geomspace(0.5, 10.5, 4000)
    for column, kT in enumerate(temperatures):
        source = s * NU_B, B, pc.Thermal(kT_keV=kT)
        curves = {
            "fit": mm03.thermal_fit(*source),
            "ten harmonics": pc.emissivity(*source, harmonics=TEN),
            "all harmonics": pc.emissivity(*source),
            "Wardziński & Zdziarski": approximations.petrosian(*source),
        }
        panel(axes[:, column], s, {label: j / (PAPER_EMISSION * B) for label, j in curves.items()}, f"{kT} keV")
    return figure


def main(folder: Path) -> None:
    """Write the figures."""
    folder.mkdir(parents=True, exist_ok=True)
    figures = [two_methods(), cyclotron_limit(), directed_absorption(), kirchhoff()]
    figures += [electron_lines(beta) for beta in (0.1, 0.3, 0.7, 0.9)]
    figures += [thermal_lines(*kT) for kT in ((0.0536, 0.153, 0.511), (1.53, 5.11, 15.3), (51.1, 153, 510.99))]
    for number, figure in enumerate(figures, start=1):
        figure.tight_layout()
        figure.savefig(folder / f"figure_{number:02}.png", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
