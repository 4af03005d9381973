# sources.txt lists the files so that each uses only those before it; `pycyclo export` reads it too.
source_names = fs.read('sources.txt').split()
sources = files(source_names)
derive_bindings = [python, files('derive_bindings.py')]
python_only = ['bindings/cyclo_probes.f90', 'bindings/cyclo_python_cells.f90', 'bindings/cyclo_python_rays.f90']
binding_sources = sources + files(python_only, 'sources.txt', 'bindings/cyclo.h.in')
foreach name : ['declarations', 'forms', 'fortran', 'glossary', 'library', 'signatures']
  binding_sources += files('../pycyclo/bindings' / name + '.py')
endforeach

if get_option('python')
  subdir_done()
endif

derived = custom_target(
  output: ['cyclo_entries.f90', 'old_entries.f90', 'cyclo.h'],
  command: [derive_bindings, '@OUTDIR@'],
  depend_files: binding_sources,
  install: true,
  install_dir: [false, false, get_option('includedir')],
)
sources += [derived[0], derived[1]]

common = {'link_whole': table_library, 'link_language': 'fortran', 'dependencies': libm, 'install': true}
version = {'version': meson.project_version(), 'soversion': '1'}
cyclo = both_libraries('cyclo', sources, fortran_args: fortran_args, kwargs: common + version)
cyclo_dep = declare_dependency(link_with: cyclo, include_directories: '.', sources: derived[2])

if has_avx2 and host_machine.system() == 'linux'
  subdir('x86-64-v3')
endif

module_folder = get_option('includedir') / 'cyclo'
meson.add_install_script(
  python, files('install_modules.py'), module_folder,
  cyclo.get_shared_lib().full_path() + '.p', table_library.full_path() + '.p',
)
import('pkgconfig').generate(
  cyclo,
  description: 'Cyclo-synchrotron emission and absorption',
  subdirs: ['.', 'cyclo'],
  libraries_private: fc.get_id() == 'gcc' ? ['-lgfortran'] : [],
)

cmake_values = {
  'VERSION': meson.project_version(),
  'HEADERS': fs.relative_to(get_option('prefix') / get_option('includedir'), get_option('prefix') / get_option('libdir')),
}
foreach name : ['cycloConfig.cmake', 'cycloConfigVersion.cmake']
  configure_file(
    input: 'bindings' / name + '.in', output: name, configuration: cmake_values,
    install_dir: get_option('libdir') / 'cmake' / 'cyclo',
  )
endforeach

sweep = executable(
  'sweep', '../tests/builds/sweep.f90',
  fortran_args: fortran_args + (fc.get_id() == 'gcc' ? ['-ffpe-trap=invalid,zero,overflow'] : []),
  link_with: cyclo.get_static_lib(),
  build_by_default: false,
)
test('sweep', sweep, timeout: 300)
