embed_table = [python, files('../fortran/embed_table.py')]
embed_sources = files('../pycyclo/storage/fortran_source.py', '../pycyclo/storage/table_file.py')

# Generated targets, unlike included files, are rebuilt when a table changes.
table_files = []
table_modules = []
paper_names = ['line_fits', 'thermal_lines', 'thermal_fits']
own_names = ['gauss', 'bessel', 'bessel_products', 'macdonald', 'airy_kernel']
own_names += ['lines', 'band_edges', 'smooth_power', 'continuous_power', 'closed_power', 'periods']
own_names += ['thermal_sum', 'thermal_stokes']
foreach name : own_names + paper_names
  folder = name in paper_names ? get_option('paper_tables') : ''
  table = files(folder / name + '.txt')
  table_files += table
  table_modules += custom_target(
    input: table,
    output: 'cyclo_@0@_data.f90'.format(name),
    command: [embed_table, '@INPUT@', '@OUTPUT@'],
    depend_files: embed_sources,
  )
endforeach

table_library = static_library('cyclo_tables', table_modules, fortran_args: fortran_args, pic: true)
