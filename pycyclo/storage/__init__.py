"""The files that pycyclo itself writes. The build runs table_file and fortran_source, so those import no NumPy."""
