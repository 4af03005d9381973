python = import('python').find_installation(pure: false)

# Relative paths, because meson refuses an absolute one into the checkout, where .venv may be.
numpy_folders = run_command(
  python, '-c', '''import os, sys, numpy.f2py
for folder in numpy.get_include(), numpy.f2py.get_include():
    print(os.path.relpath(os.path.realpath(folder), os.path.realpath(sys.argv[1])))''',
  meson.current_source_dir(),
  check: true,
).stdout().strip().splitlines()

variants = {'_baseline': []}
if has_avx2
  variants += {'_avx2': avx2_args}
endif
foreach name, vector_args : variants
  wrapper = custom_target(
    input: python_entries,
    output: name + 'module.c',
    command: [
      python, '-P', '-m', 'numpy.f2py', '@INPUT@', '-m', name, '--f2cmap', f2py_kinds,
      '--build-dir', '@OUTDIR@', '--lower', '--quiet', '--skip-empty-wrappers',
    ],
  )
  python.extension_module(
    name, wrapper, sources, python_sources, numpy_folders[1] / 'fortranobject.c',
    include_directories: numpy_folders,
    fortran_args: fortran_args + vector_args,
    link_with: table_library,
    link_language: 'fortran',
    dependencies: libm,
    install: true,
    subdir: 'pycyclo',
  )
endforeach

package = python.get_install_dir() / 'pycyclo'
install_subdir(
  '.', install_dir: package, strip_directory: true, install_tag: 'python-runtime',
  exclude_files: 'meson.build',
  exclude_directories: ['__pycache__', 'cli/__pycache__', 'reference/__pycache__', 'storage/__pycache__',
                        'tabulate/__pycache__'],
)

# `pycyclo export` and pycyclo.mm03 read these.
install_data(table_files, install_dir: package / 'tables', install_tag: 'python-runtime')
foreach name : source_names + ['sources.txt', 'bindings/cyclo.h']
  install_data('..' / 'fortran' / name, install_dir: package / 'fortran' / fs.parent(name), install_tag: 'python-runtime')
endforeach
