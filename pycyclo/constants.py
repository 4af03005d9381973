"""Constants of nature in Gaussian CGS units (CODATA 2022)."""

from math import pi

LIGHT_SPEED = 2.99792458e10
ELECTRON_CHARGE = 1.602176634e-20 * LIGHT_SPEED
ELECTRON_MASS = 9.1093837139e-28
PROTON_MASS_RATIO = 1836.152673426
PLANCK = 6.62607015e-27
BOLTZMANN = 1.380649e-16
KEV = 1.602176634e-9

REST_ENERGY = ELECTRON_MASS * LIGHT_SPEED**2
THOMSON = 8 * pi / 3 * (ELECTRON_CHARGE**2 / REST_ENERGY) ** 2
#: nu_b / B
HERTZ_PER_GAUSS = ELECTRON_CHARGE / (2 * pi * ELECTRON_MASS * LIGHT_SPEED)
#: e^2 nu_b / (c B), the natural unit of power per hertz
POWER_PER_GAUSS = ELECTRON_CHARGE**2 * HERTZ_PER_GAUSS / LIGHT_SPEED
#: The field in which h nu_b = m c^2
CRITICAL_FIELD = REST_ENERGY / (PLANCK * HERTZ_PER_GAUSS)
#: The units of the paper's figures, per electron: this times B for emission, and this over B for absorption
PAPER_EMISSION, PAPER_ABSORPTION = 4 * pi**2 * POWER_PER_GAUSS, pi**2 * ELECTRON_CHARGE
