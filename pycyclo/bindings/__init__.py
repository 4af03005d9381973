"""Every binding, derived from the Fortran's own signatures and the marks in docs/maintainers/method.md.

The build imports this package before pycyclo exists, so it uses the standard library alone.
"""
