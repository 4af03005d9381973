"""Files that pycyclo writes and reads. The build runs these modules, so they use the standard library alone."""
