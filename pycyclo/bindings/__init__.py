"""Every binding, derived from the Fortran's own signatures. docs/maintainers/method.md gives the marks that ask for one.

The build imports this package before pycyclo exists, so it uses the standard library alone.
"""
