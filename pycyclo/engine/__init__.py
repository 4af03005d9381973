"""Between the public functions and the Fortran: containers, checks of arguments, and threads. None of it is public."""
