project(
  'pycyclo', 'c', 'fortran',
  version: '1.3.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'b_ndebug=if-release'],
)

fs = import('fs')
# The scripts of the build run with this Python, and not with whichever is first on the PATH.
python = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
fc = meson.get_compiler('fortran')
libm = cc.find_library('m', required: false)

# Never -ffast-math: linking with it makes the whole host process flush subnormals to zero.
fortran_args = []
if fc.get_id() == 'gcc'
  fortran_args += ['-std=f2008', '-frecursive']
  if get_option('checks')
    fortran_args += ['-fcheck=all,no-array-temps', '-finit-real=snan', '-Wall', '-Wextra', '-Wno-compare-reals']
  else
    # The inline string instructions of x86 are slow to start, and the integrators clear and copy many short arrays.
    tuning = ['-fno-trapping-math', '-fno-semantic-interposition', '-mstringop-strategy=libcall']
    fortran_args += fc.get_supported_arguments(tuning)
    add_project_link_arguments(fc.get_supported_link_arguments('-Wl,-Bsymbolic-functions'), language: ['c', 'fortran'])
  endif
elif fc.get_id() in ['intel', 'intel-llvm']
  fortran_args += ['-fp-model', 'precise', '-assume', 'protect_parens', '-recursive']
endif

avx2_args = ['-mavx2', '-mfma', '-mbmi2']
has_avx2 = host_machine.cpu_family() == 'x86_64' and fc.get_id() == 'gcc' and not get_option('checks')
if has_avx2 and host_machine.system() == 'windows'
  # There GCC may spill AVX registers with aligned moves to a stack that it has not aligned.
  avx2_args += '-Wa,-muse-unaligned-vector-move'
  has_avx2 = fc.has_multi_arguments(avx2_args)
endif
# Only the Python package has this build. Windows is left out, for its stack.
avx512_args = avx2_args + ['-mavx512f', '-mavx512vl', '-mavx512dq', '-mavx512bw', '-mprefer-vector-width=512']
has_avx512 = has_avx2 and host_machine.system() == 'linux'

subdir('tables')
subdir('fortran')
if get_option('python')
  subdir('pycyclo')
endif
