"""What the overloads tell a user's type checker. mypy reads this file, and nothing runs it."""

from typing import TYPE_CHECKING, assert_type

if TYPE_CHECKING:
    import numpy as np

    import pycyclo as pc

    from .hints import Array, Values

    nu, hot = np.ones(3), pc.Thermal(theta_e=1)
    assert_type(pc.cyclotron_frequency(1), np.float64)
    assert_type(pc.emissivity(nu, 1, hot, angle=1, polarization="X"), Array)
    assert_type(pc.emissivity(1e9, 1, hot), Values)
    assert_type(pc.power([1e9], 1, beta=0.5), Array)
    assert_type(pc.coefficients(nu, 1, hot).absorption, Array)
    assert_type(pc.coefficients(nu, 1, hot, angle=1).absorption, dict[str, Array])
    assert_type(pc.free_free(1e9, 1, hot, angle=1).emissivity["O"], Values)
    assert_type(pc.stokes_coefficients(nu, 1, hot, angle=1).rho_V, Array)
    assert_type(pc.slab(nu, 1, hot, length=1, angle=1).intensity["V"], Array)
    assert_type(pc.ray(nu[:, None], 1, hot, 1).left, Array)
    assert_type(pc.mm03.thermal_fit(nu, 1, hot), Array)
    pc.emissivity(nu, 1, hot, angel=1)  # type: ignore[call-overload]
    pc.slab(nu, 1, hot, 1)  # type: ignore[call-overload]
