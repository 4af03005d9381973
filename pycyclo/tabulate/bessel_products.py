"""The smooth part of the closed sum over harmonics: products of Bessel functions of the first and the second kind."""

from decimal import Decimal, localcontext

import numpy as np
from numpy.polynomial import chebyshev

from ..engine.containers import Array
from ..storage.table_file import Table
from .numerics import chebyshev_coefficients, to_powers

LOWEST_ORDER = 4.5
KNEE = 1.8
#: The patches along the order and along the argument, and the powers that each has of those two.
PATCHES = 4, 16
POWERS = {"coarse": (5, 8), "fine": (12, 12)}
#: Debye's first terms are taken out of the products, which costs up to 25 of these.
_DIGITS = 45
#: Past this a t^3, the next of Debye's terms is all that is left, to 1e-11.
_DEBYE = 1_000_000


def _logarithmic_slopes(a: Decimal, z: Decimal, steps: int) -> tuple[Decimal, Decimal]:
    """Return J'/J and Y'/Y, from Steed's two continued fractions."""
    ratio = real = imaginary = Decimal(0)
    for k in range(steps, 0, -1):
        ratio = 1 / (2 * (a + k) / z - ratio)
        real, imaginary = real + 2 * z, imaginary + 2 * k
        factor = ((k - Decimal("0.5")) ** 2 - a * a) / (real * real + imaginary * imaginary)
        real, imaginary = factor * real, -factor * imaginary
    first, p, q = a / z - ratio, -(imaginary + Decimal("0.5")) / z, 1 + real / z
    return first, p + q * q / (p - first)


def scaled_products(h: float, v: float) -> list[float]:
    """Return the three functions that `bessel_product_table` describes."""
    with localcontext(prec=_DIGITS):
        a, bend = Decimal(h) ** -3, Decimal(KNEE * h)
        tangent = bend * Decimal(v) / (1 - Decimal(v))  # t/x
        x2 = 1 / (1 + tangent**2)
        t, z = tangent * x2.sqrt(), a * x2.sqrt()
        w = t / Decimal(v)
        if a * t**3 > _DEBYE:
            return [1 / (8 * v**6), -1 / (4 * v**5), 1 / (2 * v**3)]
        f, y = _logarithmic_slopes(a, z, int(2 * (60 * a * w).sqrt()) + min(int(1500 / z), 3000) + 50)
        g = 2 / (z * (f - y))
        excess = (g - 1 / (a * t)) / x2
        other = (t * t * excess - g * f * y - t / (a * x2)) / x2
        return [
            float(it)
            for it in (
                t * excess * a**3 * w**6 / (5 - t * t),
                other * a**3 * w**5,
                g * (f + y) / (2 * z) * (a * w) ** 3,
            )
        ]


def product_slab(slab: int) -> Array:
    """Return the Chebyshev coefficients of the patches that share a range of orders, by patch and by function."""
    roots, places = ((1 + chebyshev.chebpts1(count)) / 2 for count in POWERS["fine"])
    roots = (slab + roots) / PATCHES[0] * LOWEST_ORDER ** (-1 / 3)
    values = [[[scaled_products(h, v) for v in (k + places) / PATCHES[1]] for h in roots] for k in range(PATCHES[1])]
    return np.array([[chebyshev_coefficients(it) for it in patch] for patch in np.moveaxis(np.array(values), 3, 1)])


def bessel_product_table(slabs: list[Array]) -> Table:
    """Return the polynomials."""
    about = """What Newberger's rule leaves of a sum over harmonics beside its cotangent,
for a real order a and z = a x <= a.
With t = sqrt(1 - x^2), G = -pi J Y and G' = -pi J' Y' + a/z^2, and without the first terms of Debye's expansion:
    H = (G - 1/(a t))/x^2,    F = (t^2 H - G' + 1/(a (1 + t)))/x^2,    E = a (dG/dz)/(2 z).
With h = a^(-1/3), w = t + c h x and v = t/w, polynomials give t H a^3 w^6/(5 - t^2), F a^3 w^5 and E a^2 w^3,
in two grades: to 2e-5 and 1e-10 of their typical sizes.
product_limits: the lowest order, and c.
product_patches: the numbers of equal patches along h and along v.
product_coarse, product_fine: the patches, with v running fastest. Each has a row for each power of h,
which holds the coefficients of the powers of v for each function in turn.
Both variables run from -1 to 1 across the patch."""
    blocks = {
        f"product_{grade}": np.vstack(
            [np.hstack([to_powers(it[:rows, :columns]) for it in patch]) for patch in np.concatenate(slabs)]
        ).tolist()
        for grade, (rows, columns) in POWERS.items()
    }
    return Table(about, {"product_limits": [LOWEST_ORDER, KNEE], "product_patches": [*PATCHES], **blocks})
