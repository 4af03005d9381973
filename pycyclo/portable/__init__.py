"""Thermal electrons in any library that follows the array API standard, such as JAX or PyTorch.

These are the tables that the Fortran uses, in plain array code. Nothing raises or branches on a value, so the functions
can be compiled, mapped and differentiated. The manual says where the tables reach.
"""

from .angled import stokes_coefficients
from .tangled import coefficients

__all__ = ["coefficients", "stokes_coefficients"]
