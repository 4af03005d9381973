# The same shared library with AVX2. From this folder, glibc's loader prefers it on processors that can run it.
shared_library(
  'cyclo', sources,
  fortran_args: fortran_args + avx2_args,
  install_dir: get_option('libdir') / 'glibc-hwcaps' / 'x86-64-v3',
  kwargs: common + version,
)
