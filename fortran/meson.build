# sources.txt lists the files so that each uses only those before it; `pycyclo export` reads it too.
source_names = fs.read('sources.txt').split()
sources = files(source_names)
python_entries = files(
  'bindings/python.f90',
  'bindings/f77_points.f90',
  'bindings/f77_arrays.f90',
  'bindings/f77_reals.f90',
  'bindings/f77_plasmas.f90',
)
python_sources = files('bindings/python.f90', 'bindings/cyclo_dispatch.f90', 'bindings/cpu.c')
f2py_kinds = files('bindings/f2py_kinds.txt')

if get_option('python')
  subdir_done()
endif

common = {'link_whole': table_library, 'dependencies': libm, 'install': true}
version = {'version': meson.project_version(), 'soversion': '1'}
cyclo = both_libraries('cyclo', sources, fortran_args: fortran_args, kwargs: common + version)
cyclo_dep = declare_dependency(link_with: cyclo, include_directories: 'bindings')

if has_avx2 and host_machine.system() == 'linux'
  subdir('x86-64-v3')
endif

install_headers('bindings/cyclo.h')
module_folder = get_option('includedir') / 'cyclo'
meson.add_install_script(
  'install_modules.py', module_folder,
  cyclo.get_shared_lib().full_path() + '.p', table_library.full_path() + '.p',
)
import('pkgconfig').generate(
  cyclo,
  description: 'Cyclo-synchrotron emission and absorption',
  subdirs: ['.', 'cyclo'],
  libraries_private: fc.get_id() == 'gcc' ? ['-lgfortran'] : [],
)

sweep = executable(
  'sweep', '../tests/fortran/sweep.f90',
  fortran_args: fortran_args + (get_option('checks') ? ['-ffpe-trap=invalid,zero,overflow'] : []),
  link_with: cyclo.get_static_lib(),
  build_by_default: false,
)
test('sweep', sweep, timeout: 300)
