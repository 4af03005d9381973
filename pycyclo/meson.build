# Relative paths, because meson refuses an absolute one into the checkout, where .venv may be.
# Windows has none that leads to another drive.
numpy_folders = run_command(
  python, '-c', '''import os, pathlib, sys, numpy.f2py
here = pathlib.Path(sys.argv[1]).resolve()
for folder in numpy.get_include(), numpy.f2py.get_include():
    path = pathlib.Path(folder).resolve()
    print(pathlib.Path(os.path.relpath(path, here) if path.drive == here.drive else path).as_posix())''',
  meson.current_source_dir(),
  check: true,
).stdout().strip().splitlines()

package = python.get_install_dir() / 'pycyclo'
derived = custom_target(
  output: ['cyclo_entries.f90', 'old_entries.f90', 'python_entries.f90', 'legacy.py', '_numbers.py'],
  command: [derive_bindings, '@OUTDIR@', 'python'],
  depend_files: binding_sources,
  install: true,
  install_dir: [false, false, false, package, package],
  install_tag: 'python-runtime',
)
python_sources = [derived[0], derived[1], derived[2]]
foreach name : source_names + python_only + ['bindings/processor.c']
  python_sources += files('../fortran' / name.replace('base/cyclo_interrupt', 'bindings/python_interrupt'))
endforeach

# The Fortran keeps no state, so it needs no GIL. f2py can say so from NumPy 2.1, the first for Python without one.
without_gil = python.get_variable('Py_GIL_DISABLED', 0) == 1 ? ['--freethreading-compatible'] : []
# A DLL has no search path of its own, so outside Python it would not find GCC's run-time libraries.
runtime = host_machine.system() == 'windows' and fc.get_id() == 'gcc' ? ['-static'] : []
variants = {'_baseline': []}
if has_avx2
  variants += {'_avx2': avx2_args}
endif
if has_avx512
  variants += {'_avx512': avx512_args}
endif
# Each build is linked twice, and the tables are most of its size. On Linux they all share one copy.
tables = table_library
search_path = ''
if host_machine.system() == 'linux'
  tables = shared_library(
    'cyclo_data', link_whole: table_library, link_language: 'fortran',
    install: true, install_dir: package, install_tag: 'python-runtime',
  )
  search_path = '$ORIGIN'
endif
foreach name, vector_args : variants
  wrapper = custom_target(
    input: [derived[1], derived[2]],
    output: name + 'module.c',
    command: [
      python, '-P', '-m', 'numpy.f2py', '@INPUT@', '-m', name,
      '--build-dir', '@OUTDIR@', '--lower', '--quiet', '--skip-empty-wrappers',
    ] + without_gil,
  )
  routines = static_library(
    'routines' + name, python_sources,
    fortran_args: fortran_args + vector_args,
    link_with: tables,
    include_directories: table_library.private_dir_include(),
    pic: true,
  )
  common = {'link_whole': routines, 'link_language': 'fortran', 'link_args': runtime, 'dependencies': libm}
  common += {'install': true, 'install_rpath': search_path}
  python.extension_module(
    name, wrapper, '../fortran/bindings/host.c', numpy_folders[1] / 'fortranobject.c',
    include_directories: numpy_folders,
    c_args: '-O1',  # f2py's wrappers are long, and gain nothing from more
    subdir: 'pycyclo',
    kwargs: common,
  )
  # The same routines for pycyclo.compiled. Unlike an extension module, this loads in a process without Python.
  shared_module(
    'cyclo' + name, '../fortran/bindings/no_host.c',
    name_prefix: 'lib',
    name_suffix: {'darwin': 'dylib', 'windows': 'dll'}.get(host_machine.system(), 'so'),
    install_dir: package,
    install_tag: 'python-runtime',
    kwargs: common,
  )
endforeach

caches = ['__pycache__']
foreach name : '_aliases approximations bindings cli engine mm03 physics portable readers reference storage tabulate'.split()
  caches += name / '__pycache__'
endforeach
install_subdir(
  '.', install_dir: package, strip_directory: true, install_tag: 'python-runtime',
  exclude_files: 'meson.build',
  exclude_directories: caches,
)

# `pycyclo export` and pycyclo.mm03 read these.
install_data('../LICENSE', install_dir: package / 'fortran', install_tag: 'python-runtime')
install_data(table_files, install_dir: package / 'tables', install_tag: 'python-runtime')
foreach name : source_names + ['sources.txt', 'bindings/cyclo.h.in', 'bindings/CMakeLists.txt.in', 'bindings/fpm.toml.in']
  install_data('..' / 'fortran' / name, install_dir: package / 'fortran' / fs.parent(name), install_tag: 'python-runtime')
endforeach
