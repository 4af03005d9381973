/* What the package's plain shared library links in place of host.c: it has no Python to ask, so it never stops. */
void cyclo_poll_python(int *stopped) { *stopped = 0; }
